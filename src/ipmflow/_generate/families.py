"""Seeded families of networks. Every min-cost network is feasible by construction."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any, Literal, overload

import numpy as np
from numpy.random import Generator

from ipmflow._arrays import Ints
from ipmflow._model.errors import bad_argument
from ipmflow._model.limits import size_fault
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem


def _two_way_grid(*sides: int) -> tuple[Ints, Ints]:
    """Arcs both ways between the neighbours of a grid with any number of axes."""
    node = np.arange(math.prod(sides))
    strides = [math.prod(sides[axis + 1 :]) for axis in range(len(sides))]
    lesser = [node[node // stride % side < side - 1] for stride, side in zip(strides, sides)]
    greater = [nodes + stride for nodes, stride in zip(lesser, strides)]
    return np.concatenate(lesser + greater), np.concatenate(greater + lesser)


def _terminals(nodes: int, pairs: int, amount: int, random: Generator) -> Ints:
    supply = np.zeros(nodes, np.int64)
    supply[random.permutation(nodes)[: 2 * pairs]] = np.repeat([amount, -amount], pairs)
    return supply


def _random_arcs(nodes: int, arcs: int, random: Generator) -> MinCostProblem:
    pairs, ring = max(math.isqrt(nodes) // 2, 1), random.permutation(nodes)
    tail = random.integers(nodes, size=arcs - nodes)
    head = (tail + random.integers(1, nodes, arcs - nodes)) % nodes
    return MinCostProblem(
        np.append(tail, ring),
        np.append(head, np.roll(ring, 1)),
        cost=np.append(random.integers(1, 5000, arcs - nodes), np.full(nodes, 8000)),
        capacity=np.append(random.integers(1, 500, arcs - nodes), np.full(nodes, 800 * pairs)),
        supply=_terminals(nodes, pairs, 800, random),
    )


def expander(arcs: int, random: Generator) -> MinCostProblem:
    """Random arcs, eight a node, over a dear ring; few sources and sinks."""
    return _random_arcs(arcs // 8, arcs, random)


def thicket(arcs: int, random: Generator) -> MinCostProblem:
    """Like expander, with four times the square root of the arcs as nodes."""
    return _random_arcs(min(4 * math.isqrt(arcs), arcs // 4), arcs, random)


def streets(arcs: int, random: Generator) -> MinCostProblem:
    """A street grid with narrow and wide roads, and a few depots and customers."""
    side = round(math.sqrt(arcs / 4) + 0.5)
    tail, head = _two_way_grid(side, side)
    capacity = random.choice([30, 50, 200], len(tail))
    cost = np.tile(random.integers(20, 1000, len(tail) // 2), 2)
    return MinCostProblem(
        tail, head, cost=cost, capacity=capacity, supply=_terminals(side**2, side // 3 + 1, 30, random)
    )


def terrain(arcs: int, random: Generator) -> MinCostProblem:
    """Levelling rolling ground on a grid: every node is a source or a sink."""
    side = round(math.sqrt(arcs / 4) + 0.5)
    tail, head = _two_way_grid(side, side)
    row, column = np.divmod(np.arange(side**2), side)
    waves = (np.sin(a * row / side + b * column / side + phase) for a, b, phase in random.uniform(-7, 7, (5, 3)))
    earth = np.rint(8 * sum(waves) + random.normal(0, 3, side**2)).astype(np.int64)
    earth -= earth.sum() // len(earth)
    earth[: earth.sum()] -= 1
    return MinCostProblem(tail, head, cost=random.integers(10, 60, len(tail)), supply=earth)


def pipeline(arcs: int, random: Generator) -> MinCostProblem:
    """A long bundle of lanes with narrow express arcs, heavily loaded from end to end."""
    lanes = max(round((arcs / 6) ** (1 / 3)), 2)
    nodes = max(arcs // 6 // lanes, 2) * lanes
    tail = np.repeat(np.arange(nodes - lanes), 6)
    stride = np.tile([1, 1, 1, 2, 3, 4], nodes - lanes)
    straight = np.arange(len(tail)) % 6 == 0
    lane = (tail + np.where(straight, 0, random.integers(-2, 3, len(tail)))) % lanes
    head = np.minimum(tail // lanes + stride, nodes // lanes - 1) * lanes + lane
    supply = np.repeat([600, 0, -600], [lanes, nodes - 2 * lanes, lanes])
    capacity = np.where(straight, 600, random.integers(1, 1 + 200 // stride))
    return MinCostProblem(
        tail, head, cost=random.integers(1, 2000, len(tail)) + 1000 * straight, capacity=capacity, supply=supply
    )


def matching(arcs: int, random: Generator) -> MinCostProblem:
    """An assignment of workers to jobs, twelve offers each."""
    workers = arcs // 12
    tail = np.repeat(np.arange(workers), 12)
    job = random.integers(workers, size=len(tail))
    job[::12] = random.permutation(workers)
    cost = random.integers(1, 100_000, len(tail))
    return MinCostProblem(tail, workers + job, cost=cost, capacity=1, supply=np.repeat([1, -1], workers))


def layers(arcs: int, random: Generator) -> MaxFlowProblem:
    """Max flow through layers of nodes, each with four arcs into the next layer."""
    width = math.isqrt(arcs // 4)
    nodes, ends = width**2, np.arange(width)
    tail = np.repeat(np.arange(nodes - width), 4)
    head = tail - tail % width + width + random.integers(width, size=len(tail))
    return MaxFlowProblem(
        np.concatenate([np.full(width, nodes), tail, nodes - 1 - ends]),
        np.concatenate([ends, head, np.full(width, nodes + 1)]),
        capacity=np.pad(random.integers(1, 1000, len(tail)), width, constant_values=4000),
        source=nodes,
        sink=nodes + 1,
    )


def voxels(arcs: int, random: Generator) -> MaxFlowProblem:
    """Max flow that cuts a noisy volume into two smooth parts."""
    side = max(round((arcs / 7) ** (1 / 3)), 2)
    tail, head = _two_way_grid(side, side, side)
    voxel = np.arange(side**3)
    bright = np.rint(12 * np.sin(6 * voxel / len(voxel)) + random.normal(0, 50, len(voxel))).astype(np.int64)
    source, sink = len(voxel), len(voxel) + 1
    return MaxFlowProblem(
        np.append(tail, np.where(bright > 0, source, voxel)),
        np.append(head, np.where(bright > 0, voxel, sink)),
        capacity=np.append(random.integers(5, 30, len(tail)), np.abs(bright)),
        source=source,
        sink=sink,
    )


def dag(arcs: int, random: Generator) -> MaxFlowProblem:
    """The study's first kind: max flow on a random acyclic graph with capacities from 1 to 50."""
    nodes = math.ceil(2.33 * math.sqrt(arcs))
    tail, head = np.triu_indices(nodes, 1)
    # The path through all the nodes is always there, so that the source reaches the sink.
    chosen = np.sort(np.argsort(random.random(len(tail)) * (head > tail + 1))[:arcs])
    return MaxFlowProblem(
        tail[chosen], head[chosen], capacity=random.integers(1, 51, len(chosen)), source=0, sink=nodes - 1
    )


def complete(arcs: int, random: Generator) -> MaxFlowProblem:
    """The study's second kind: max flow with an arc from every node to every other."""
    nodes = round(math.sqrt(arcs) + 0.5)
    tail, head = np.nonzero(~np.eye(nodes, dtype=bool))
    return MaxFlowProblem(tail, head, capacity=random.integers(1, 51, len(tail)), source=0, sink=nodes - 1)


def spine(arcs: int, random: Generator) -> MaxFlowProblem:
    """Max flow with an arc from every node to every later one, and most of the capacity on the longest path.

    Shortest augmenting paths are at their worst here: they fill the shortcuts first.
    """
    nodes = round(math.sqrt(2 * arcs) + 0.5)
    tail, head = np.triu_indices(nodes, 1)
    capacity = np.where(head == tail + 1, 6 * nodes**2, random.integers(1, 101, len(tail)))
    return MaxFlowProblem(tail, head, capacity=capacity, source=0, sink=nodes - 1)


FAMILIES: dict[str, Callable[[int, Generator], Any]] = {
    family.__name__: family
    for family in (expander, thicket, streets, terrain, pipeline, matching, layers, voxels, dag, complete, spine)
}
_LEAST_ARCS = 16


_MinCostFamily = Literal["expander", "thicket", "streets", "terrain", "pipeline", "matching"]
_MaxFlowFamily = Literal["layers", "voxels", "dag", "complete", "spine"]


@overload
def generate(family: _MinCostFamily, arcs: int, seed: int = 0) -> MinCostProblem: ...
@overload
def generate(family: _MaxFlowFamily, arcs: int, seed: int = 0) -> MaxFlowProblem: ...
@overload
def generate(family: str, arcs: int, seed: int = 0) -> Any: ...
def generate(family: str, arcs: int, seed: int = 0) -> Any:
    """A seeded problem with about `arcs` arcs.

    Parameters
    ----------
    family
        Min cost: expander, thicket, streets, terrain, pipeline or matching.
        Max flow: layers, voxels, dag, complete or spine.

    Examples
    --------
    >>> generate("complete", 90)
    MaxFlowProblem(nodes=10, arcs=90)
    """
    if family not in FAMILIES:
        raise bad_argument("family", None, f"is {family!r}; choose one of {', '.join(FAMILIES)}")
    if not isinstance(arcs, Integral) or arcs < _LEAST_ARCS:
        raise bad_argument("arcs", None, f"is {arcs!r}; give a whole number, {_LEAST_ARCS} or more")
    if not isinstance(seed, Integral) or seed < 0:
        raise bad_argument("seed", None, f"is {seed!r}; give a whole number, 0 or more")
    if fault := size_fault(0, int(arcs)):
        raise bad_argument("arcs", None, f"is too large: {fault}")
    return FAMILIES[family](int(arcs), np.random.default_rng(seed))
