"""The families that the benchmarks solve, as the plain arrays that every solver is given."""

from typing import Any

import numpy as np

import ipmflow

Arrays = dict[str, Any]

KINDS = {
    "Min cost": ("expander", "thicket", "streets", "terrain", "pipeline", "matching", "tracking", "storage"),
    "Max flow": ("layers", "voxels", "photo", "pit"),
    "Quadratic": ("busy streets", "busy terrain"),
}
KIND_OF = {family: kind for kind, families in KINDS.items() for family in families}


def network(family: str, arcs: int) -> Arrays:
    """A busy family is its namesake with congestion: ten units on an arc double their cost, give or take."""
    arrays = as_arrays(ipmflow.generate(family.removeprefix("busy "), arcs))
    if KIND_OF[family] == "Quadratic":
        narrowness = np.random.default_rng(0).uniform(0.05, 0.15, len(arrays["cost"]))
        arrays["quadratic"] = np.ceil(arrays["cost"] * narrowness).astype(np.int64)
    return arrays


def as_arrays(problem: Any) -> Arrays:
    """Sorted by their ends and with finite capacities, as LEMON's binding needs them. No cycle may be negative."""
    order = np.lexsort((problem.head, problem.tail))
    arrays = {name: getattr(problem, name)[order] for name in ("tail", "head", "capacity")}
    if isinstance(problem, ipmflow.MaxFlowProblem):
        return arrays | {"source": problem.source, "sink": problem.sink}
    capacity = np.minimum(arrays["capacity"], np.abs(problem.supply).sum()).astype(np.int64)
    return arrays | {"capacity": capacity, "cost": problem.cost[order], "supply": problem.supply.copy()}
