"""Time every method beside OR-Tools and LEMON, and write the tables and the plot of docs/performance.md."""

import argparse
import contextlib
import math
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp
from report import DOCS, machine, publish, table

import ipmflow
from ipmflow._engines.table import ENGINES

FAMILIES = ("expander", "thicket", "streets", "terrain", "pipeline", "matching", "layers", "voxels")
AT_EVERY_SIZE = ("auto", "newton-ipm")
Arrays = dict[str, Any]
Solver = Callable[[Arrays], int]


def as_arrays(problem: Any) -> Arrays:
    """Sorted by their ends and with finite capacities, as LEMON's binding needs them."""
    order = np.lexsort((problem.head, problem.tail))
    arrays = {name: getattr(problem, name)[order] for name in ("tail", "head", "capacity")}
    if isinstance(problem, ipmflow.MaxFlowProblem):
        return arrays | {"source": problem.source, "sink": problem.sink}
    capacity = np.minimum(arrays["capacity"], np.abs(problem.supply).sum()).astype(np.int64)
    return arrays | {"capacity": capacity, "cost": problem.cost[order], "supply": problem.supply.copy()}


def ours(method: str, arrays: Arrays) -> int:
    return (ipmflow.min_cost_flow if "cost" in arrays else ipmflow.max_flow)(**arrays, method=method).objective


def or_tools(arrays: Arrays) -> int:
    ends = arrays["tail"], arrays["head"]
    if "source" in arrays:
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(*ends, arrays["capacity"])
        solver.solve(arrays["source"], arrays["sink"])
        return solver.optimal_flow()
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(*ends, arrays["capacity"], arrays["cost"])
    solver.set_nodes_supplies(np.arange(len(arrays["supply"])), arrays["supply"])
    solver.solve()
    return solver.optimal_cost()


def lemon(function: Callable[..., Any], arrays: Arrays) -> int:
    return int(function(*(arrays[name] for name in ("supply", "tail", "head", "capacity", "cost"))) @ arrays["cost"])


OURS: dict[str, Solver] = {name: partial(ours, name) for name in ENGINES}
PEERS: dict[str, Solver] = {
    "OR-Tools": or_tools,
    "LEMON simplex": partial(lemon, pylmcf_cpp.lmcf),
    "LEMON cost scaling": partial(lemon, pylmcf_cpp.lmcf_cost_scaling),
}


def applies(name: str, arrays: Arrays) -> bool:
    if name in ENGINES:
        return "cost" not in arrays or "min_cost" in ENGINES[name].solves
    return "cost" in arrays or not name.startswith("LEMON")


def repeat(solver: Solver, arrays: Arrays, pipe: Connection) -> None:
    began = time.perf_counter()
    for _ in range(5):
        start = time.perf_counter()
        objective = solver(arrays)
        pipe.send((time.perf_counter() - start, objective))
        if time.perf_counter() - began > 1:
            break


def timed(solver: Solver, arrays: Arrays, limit: float, objectives: set[int]) -> float:
    """The best of up to five runs in a forked process, which is the only way to stop a peer."""
    reader, writer = multiprocessing.Pipe(duplex=False)
    worker = multiprocessing.get_context("fork").Process(target=repeat, args=(solver, arrays, writer))
    worker.start()
    writer.close()
    runs = []
    with contextlib.suppress(EOFError):
        while reader.poll(limit):
            runs.append(reader.recv())
    seconds, objective = min(runs, default=(math.inf, None))
    worker.kill()
    worker.join()
    if not runs and worker.exitcode == 1:
        sys.exit("a solver failed")
    objectives |= {objective} - {None}
    if len(objectives) > 1:
        sys.exit(f"the solvers disagree: {objectives}")
    return seconds


def measure(powers: list[int], all_at: int, limit: float) -> dict[tuple[str, str, int], float]:
    times = {}
    for family in FAMILIES:
        for power in powers:
            arrays, objectives = as_arrays(ipmflow.generate(family, 2**power)), set()
            for name, solver in (OURS | PEERS).items():
                leading = name in AT_EVERY_SIZE or name in PEERS
                if applies(name, arrays) and (leading or power == all_at):
                    # Load the compiled code before the fork.
                    solver(as_arrays(ipmflow.generate(family, 20_000 if leading else 60)))
                    times[family, name, power] = timed(solver, arrays, limit if leading else limit / 10, objectives)
            print(f"{family} at 2^{power}", file=sys.stderr)
    return times


def draw(times: dict[tuple[str, str, int], float], powers: list[int]) -> None:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    for axes, family in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, FAMILIES):
        for at, name in enumerate((*AT_EVERY_SIZE, *PEERS)):
            seconds = [times.get((family, name, power), math.nan) for power in powers]
            style = {"linewidth": 2.5, "zorder": 3} if name == "auto" else {"linestyle": "--" if name in PEERS else "-"}
            axes.loglog(2.0 ** np.array(powers), seconds, marker="o", markersize=3, color=f"C{at}", label=name, **style)
        axes.set_title(family)
        axes.grid(alpha=0.3)
    figure.supxlabel("arcs")
    figure.supylabel("seconds")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(DOCS / "performance.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--powers", type=int, nargs="+", default=[11, 14, 17, 20], help="sizes, as powers of two")
    parser.add_argument("--seconds", type=float, default=10, help="for one solve; a tenth of it for the other methods")
    options = parser.parse_args()
    powers, limit = options.powers, options.seconds
    times = measure(powers, powers[0], limit)

    def rows(names: Any, power: int) -> str:
        def cell(family: str, name: str) -> str:
            seconds = times.get((family, name, power))
            most = limit if name in AT_EVERY_SIZE or name in PEERS else limit / 10
            return "" if seconds is None else f"> {most:g}" if seconds == math.inf else f"{seconds:#.3g}"

        header = [f"Seconds at 2^{power} arcs", *FAMILIES]
        return table(header, [[name, *(cell(family, name) for family in FAMILIES)] for name in names])

    leading = [rows([*AT_EVERY_SIZE, *PEERS], power) for power in powers[:-3:-1]]
    publish("performance.md", "compare", "\n\n".join([*leading, rows(OURS | PEERS, powers[0]), f"On {machine()}."]))
    draw(times, powers)


if __name__ == "__main__":
    main()
