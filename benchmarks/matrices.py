"""Time dense cost matrices beside SciPy and POT, for docs/performance.md."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ot
from figures import best
from report import machine, publish, table
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import ipmflow

SIDES = 32, 256, 2048
Random = np.random.Generator


def random_costs(random: Random, side: int) -> tuple[Any, ...]:
    return (random.random((side, side)),)


def detections(random: Random, side: int) -> tuple[Any, ...]:
    """Points in one frame and the next, with a large cost for pairs too far apart."""
    before = random.random((side, 2))
    after = random.permutation(before) + random.normal(scale=0.3 / math.sqrt(side), size=before.shape)
    distance = cdist(before, after)
    return (np.where(distance < 1 / math.sqrt(side), distance, 1e5),)


def candidates(random: Random, side: int) -> tuple[Any, ...]:
    """Each of a few posts takes one of many applicants."""
    return (cdist(random.random((side // 4, 6)), random.random((side * 4, 6))),)


def colours(random: Random, side: int) -> tuple[Any, ...]:
    """One palette to another."""
    palettes = random.beta(2, 5, (side, 3)), random.beta(5, 3, (side, 3))
    return cdist(*palettes, "sqeuclidean"), *random.dirichlet(np.ones(side), 2)


def pixels(random: Random, side: int) -> tuple[Any, ...]:
    """Histograms on a grid, with weights over a hundred orders of magnitude."""
    width = round(math.sqrt(side))
    places, weights = np.argwhere(np.ones((width, width))) / width, 10.0 ** (-100 * random.random((2, width**2)) ** 4)
    return cdist(places, places), *(weights / weights.sum(axis=1, keepdims=True))


def line(random: Random, side: int) -> tuple[Any, ...]:
    """Distances on a line, where most plans tie but for the last digit."""
    return np.abs(random.random((side, 1)) - random.random(side) ** 2), *random.dirichlet(np.ones(side), 2)


FAMILIES = random_costs, detections, candidates, colours, pixels, line


def solvers(cost: Any, *weights: Any) -> list[Callable[[], Any]]:
    """Ours, then the peer's. Each gives the optimum."""
    if weights:
        return [lambda: ipmflow.transport(cost, *weights).objective, partial(ot.emd2, *weights, cost, numItermax=10**9)]
    return [lambda: ipmflow.assignment(cost).objective, lambda: cost[linear_sum_assignment(cost)].sum()]


def cell(family: Callable[[Random, int], tuple[Any, ...]], side: int) -> str:
    ours, theirs = solvers(*family(np.random.default_rng(0), side))
    if not math.isclose(ours(), theirs(), rel_tol=1e-7):
        raise SystemExit(f"the optima differ on {family.__name__} at {side}")
    times = [1000 * best(solver, max(3, 10_000 // side)) for solver in (ours, theirs)]
    return " / ".join(f"{time:.3g}" if time < 100 else f"{time:.0f}" for time in times)


def main() -> None:
    rows = [[f"{side} x {side}", *(cell(family, side) for family in FAMILIES)] for side in SIDES]
    titles = [family.__name__.replace("_", " ") for family in FAMILIES]
    publish("performance.md", "matrices", f"{table(['Milliseconds, ours / theirs', *titles], rows)}\n\nOn {machine()}.")


if __name__ == "__main__":
    main()
