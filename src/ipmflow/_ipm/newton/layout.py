"""Arcs sorted by their ends, merged into Laplacian edges, and dealt out to the threads."""

import numpy as np

from ipmflow._arrays import Indices, indices
from ipmflow._engine.network import Network
from ipmflow._graph.search import grouped
from ipmflow._ipm.newton.point import Point, blank_point
from ipmflow._jit import kernel


def sorted_arcs(network: Network) -> Indices:
    """An order that puts arcs with the same two ends next to each other."""
    nodes = len(network.supply)
    by_greater = grouped(np.maximum(network.tail, network.head), nodes)[1]
    return by_greater.take(grouped(np.minimum(network.tail, network.head).take(by_greater), nodes)[1])


def lay_out(network: Network, arcs: Indices, shares: int) -> tuple[list[Point], Indices, Indices]:
    """Blank points for `arcs`, and the two ends of each edge. No edge has arcs in two shares."""
    tail, head, edge, one, other = (indices(len(arcs)) for _ in range(5))
    edges = _merge(network.tail, network.head, arcs, tail, head, edge, one, other)
    cuts = np.searchsorted(edge, edge[np.arange(1, shares) * len(arcs) // shares])
    pieces = zip(*(np.split(array, cuts) for array in (arcs, tail, head, edge)))
    return [blank_point(len(network.supply), *piece) for piece in pieces], one[:edges], other[:edges]


@kernel
def _merge(
    all_tails: Indices,
    all_heads: Indices,
    arcs: Indices,
    tail: Indices,
    head: Indices,
    edge: Indices,
    one: Indices,
    other: Indices,
) -> int:
    edges = 0
    for i in range(len(arcs)):
        tail[i], head[i] = all_tails[arcs[i]], all_heads[arcs[i]]
        lesser, greater = min(tail[i], head[i]), max(tail[i], head[i])
        edges += edges == 0 or one[edges - 1] != lesser or other[edges - 1] != greater
        edge[i], one[edges - 1], other[edges - 1] = edges - 1, lesser, greater
    return edges
