"""Measure the three oracles of the cycle method, and write the tables of docs/dynamic-structure.md.

It reaches into the package's private parts, to watch the oracles while a real solve runs.
"""

import argparse
import itertools
import sys
import time
from typing import Any
from unittest import mock

import numpy as np
from report import machine, publish, table

import ipmflow
from ipmflow._engines.cycles import loop
from ipmflow._engines.cycles.oracles import dynamic
from ipmflow._engines.cycles.oracles.one_by_one import HowardOracle
from ipmflow._engines.dynamic.chain import NO_CYCLE, best_cycle
from ipmflow._engines.dynamic.mirror import lift
from ipmflow._engines.run import Run
from ipmflow._graph.short_tree import tree_potentials

FAMILIES = ("terrain", "streets", "expander")
ORACLES = ("howard", "trees", "dynamic")
BATCHES_A_SAMPLE = {"trees": 12, "dynamic": 4}


def tree_ratio(oracle: Any, point: Any, gradient: Any, length: Any) -> float:
    """The best ratio among the cycles that the oracle's tree closes."""
    tree, tail, head = oracle.tree, point.network.tail, point.network.head
    potential = np.empty(len(point.potential))
    tree_potentials(tree, tail, gradient, potential)
    one, other, total = tree.position[tail], tree.position[head], length.copy()
    while len(apart := np.flatnonzero(one != other)):
        lower, other[apart] = np.maximum(one[apart], other[apart]), np.minimum(one[apart], other[apart])
        total[apart] += length[tree.arc[lower]]
        one[apart] = tree.parent[lower]
    return float(np.max(np.abs(gradient + potential[tail] - potential[head]) / total))


def dynamic_ratio(oracle: Any, point: Any, gradient: Any, length: Any) -> float:
    """The true ratio of the cycle that the structure offers now, after a batch of updates and with stale data."""
    if (edge := best_cycle(oracle.chain, 0.0)) == NO_CYCLE:
        return 0.0
    survey, cost, _ = dynamic.survey_cycle(oracle.mirror, lift(oracle.chain, oracle.mirror, edge))
    slope = point.weight / point.gap * cost + point.alpha * (survey.resistance - survey.push)
    return -slope / (survey.resistance + survey.push)


def measure(problem: Any, name: str, limit: float) -> dict[str, Any] | None:
    """One solve, paused now and then to find the exact optimum. The pauses do not count as its time."""
    made: list[Any] = []
    found: list[float] = []
    calls, paused, make = itertools.count(1), [], loop._oracle

    def watched(settings: Any, point: Any, run: Any) -> Any:
        made[:] = make(settings, point, run), point
        return made[0]

    def sample(_: ipmflow.Progress) -> None:
        (oracle, point), started = made, time.perf_counter()
        if name in BATCHES_A_SAMPLE and next(calls) % BATCHES_A_SAMPLE[name] == 0 and point.gap > 0:
            gradient, length = point.gradients_and_lengths(point.gap)
            arcs, direction = HowardOracle(point, Run()).cycle(gradient, length)
            best = -(gradient[arcs] @ direction) / length[arcs].sum()
            found.append((tree_ratio if name == "trees" else dynamic_ratio)(oracle, point, gradient, length) / best)
            paused.append(time.perf_counter() - started)

    with mock.patch.object(loop, "_oracle", watched):
        try:
            method = ipmflow.CycleIPM(oracle=name, step="line-search")
            result = ipmflow.solve(problem, method=method, time_limit=limit, progress=sample)
        except ipmflow.TimeLimitError:
            return None
    (oracle, point), steps = made, result.stats.iterations
    row = {"steps": steps, "seconds": result.stats.seconds - sum(paused), "quality": np.median(found or [1])}
    arcs = len(point.network.tail)
    # Each batch also passes over all the arcs, to grow a tree and to refresh the gradients.
    touched = 3 * arcs * len(result.history)
    if name == "howard":
        touched = arcs * (3 * steps + 2 * oracle.howard.rounds)
    elif name == "trees":
        touched += result.stats.edge_updates
    else:
        levels = oracle.chain.levels
        touched += levels["work"].sum() + oracle.mirror.nodes["arcs"][0]
        row |= {"levels": levels["cycles"][:-1] / steps, "detected": levels["detected"][0] / steps}
    return row | {"work": touched / steps, "cycle": result.stats.edge_updates / steps}


def exponent(rows: dict[int, Any], key: str) -> str:
    points = [(power, np.log2(row[key])) for power, row in rows.items() if row]
    return f"{np.polyfit(*zip(*points), 1)[0]:.2f}" if len(points) > 1 else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--powers", type=int, nargs="+", default=list(range(10, 16)), help="sizes, as powers of two")
    parser.add_argument("--seconds", type=float, default=60, help="for one solve; a quarter of it for Howard's oracle")
    options = parser.parse_args()
    lines, details = [], []
    for family in FAMILIES:
        for name in ORACLES:
            rows: dict[int, Any] = {}
            measure(ipmflow.generate(family, 200), name, options.seconds)
            for power in options.powers:
                limit = options.seconds / (4 if name == "howard" else 1)
                # A solve at twice the size takes about four times as long.
                hopeless = rows and (not rows[power - 1] or rows[power - 1]["seconds"] > limit / 4)
                rows[power] = None if hopeless else measure(ipmflow.generate(family, 2**power), name, limit)
                print(family, name, power, rows[power], file=sys.stderr)
            largest = max((power for power, row in rows.items() if row), default=None)
            if largest is None:
                continue
            row, fits = rows[largest], [exponent(rows, key) for key in ("steps", "work", "seconds")]
            figures = f"{row['quality']:.2f}", f"{row['steps']:,}", f"{row['work']:,.0f}", f"{row['seconds']:.1f}"
            lines.append([family, name, f"2^{largest}", *figures, *fits])
            for power, row in rows.items() if name == "dynamic" else ():
                if row and power in (options.powers[0], largest):
                    shares = " / ".join(f"{share:.0%}" for share in row["levels"])
                    details.append(
                        [
                            family,
                            f"2^{power}",
                            shares,
                            f"{row['cycle']:.0f}",
                            f"{row['detected']:.1f}",
                            f"{row['work']:,.0f}",
                        ]
                    )
    header = ["Family", "Oracle", "Largest", "Ratio / best", "Steps", "Work a step", "Seconds"]
    header += ["Exponent: steps", "work a step", "time"]
    second = ["Family", "Arcs", "Cycles from levels 0 / 1 / 2", "Arcs a cycle", "Detected a step", "Work a step"]
    publish("dynamic-structure.md", "oracles", f"{table(header, lines)}\n\n{table(second, details)}\n\nOn {machine()}.")


if __name__ == "__main__":
    main()
