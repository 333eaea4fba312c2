"""Choosing among the potentials that prove one flow cheapest."""

import numpy as np

from ipmflow._arrays import NONE, Indices, Integers, Ints, Mask, joined
from ipmflow._graph.heap import Heap, heap_lower, heap_pop, new_heap
from ipmflow._graph.search import breadth_first, grouped
from ipmflow._graph.union_find import closing_arcs
from ipmflow._jit import kernel
from ipmflow._numbers.integers import path_sums


def tightest(tail: Indices, head: Indices, reduced: Ints, forward: Mask, backward: Mask, potential: Ints) -> Ints:
    """The greatest potentials that are at most 0 and prove the same: distances in the residual graph.

    `reduced` are the reduced costs under `potential`; `forward` and `backward` say where there is room.
    """
    starts, ends = joined(tail[forward], head[backward]), joined(head[forward], tail[backward])
    length = np.concatenate([reduced[forward], -reduced[backward]])
    return lowered(starts, ends, length, -potential) + potential


def lowered(tail: Indices, head: Indices, cost: Ints, potential: Ints) -> Ints:
    """The greatest potentials, up to the given ones, that leave no negative reduced cost. No cost may be negative."""
    distance = potential.copy()
    _dijkstra(*grouped(tail, len(potential)), head, cost, distance, new_heap(len(potential)))
    return distance


@kernel
def _dijkstra(first: Indices, order: Indices, end: Indices, length: Ints, distance: Ints, heap: Heap) -> None:
    size = 0
    for node in range(len(distance)):
        size = heap_lower(heap, size, node, distance[node])
    while size > 0:
        node = heap_pop(heap, size)
        size -= 1
        for at in range(first[node], first[node + 1]):
            edge = order[at]
            if distance[node] + length[edge] < distance[end[edge]]:
                distance[end[edge]] = distance[node] + length[edge]
                size = heap_lower(heap, size, end[edge], distance[end[edge]])


def forest_potentials(nodes: int, tail: Indices, head: Indices, cost: Integers, preference: Ints) -> Integers:
    """Potentials that cancel the cost on a spanning forest, which takes arcs of least `preference` first."""
    order = np.argsort(preference, kind="stable")
    arcs = order[~closing_arcs(nodes, tail[order], head[order])]
    start, end = joined(tail[arcs], head[arcs]), joined(head[arcs], tail[arcs])
    found, entry = breadth_first(nodes, start, end)
    found = found[entry[found] != NONE]
    edges = entry[found]
    backwards = edges >= len(arcs)
    return path_sums(nodes, found, start[edges], 1 - 2 * backwards, cost[np.tile(arcs, 2)[edges]])
