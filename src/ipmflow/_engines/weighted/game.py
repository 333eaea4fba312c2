"""The cut-matching game: find a sparse cut of a strongly connected piece, or fail to for enough rounds.

The cut player halves the volume along a random walk on the matchings so far. The matching player, which is the
weighted routine, routes each half to the other with bounded congestion. Where it cannot, it has met a sparse cut.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from ipmflow._arrays import Indices, Ints, Mask, indices, ints
from ipmflow._engines.run import Run
from ipmflow._engines.weighted.arcs import Arcs, totals
from ipmflow._engines.weighted.matching import matched_by, mix, no_pairs
from ipmflow._engines.weighted.order import positions
from ipmflow._engines.weighted.routine import Router, Work
from ipmflow._graph.heap import Heap, heap_lower, heap_pop, new_heap
from ipmflow._graph.residual import Residual, edges_of
from ipmflow._jit import kernel

# With unit weights an expander's paths have few arcs. The height doubles if that proves too little.
_FIRST_UNIT_HEIGHT = 2
_FAR = 2**62


@dataclass
class Piece:
    """A strongly connected part of the graph, with its nodes numbered in the order of the lower levels.

    `numbers` are its arcs' places in the whole graph. The `terminal` arcs are those of the level being built.
    """

    nodes: int
    arcs: Arcs
    numbers: Ints
    terminal: Mask
    matched: Arcs = field(default_factory=no_pairs)
    rounds: int = 0

    def volumes(self) -> Ints:
        amount = self.arcs.capacity * self.terminal
        return totals(self.arcs.tail, amount, self.nodes) + totals(self.arcs.head, amount, self.nodes)


def sparse_cut(piece: Piece, congestion: int, random: Generator, run: Run, work: Work) -> Mask | None:
    """The arcs of a cut whose capacity times `congestion` is below the volume of either side, or None.

    The rounds that are played out are recorded in the piece.
    """
    (tail, head, capacity), volume = piece.arcs, piece.volumes()
    if piece.terminal.all():
        weight, height = np.ones(len(tail), np.int64), _FIRST_UNIT_HEIGHT
    else:
        weight, height = np.where(piece.terminal, piece.nodes, np.abs(tail.astype(np.int64) - head)), piece.nodes
    router = Router(piece.nodes, Arcs(tail, head, congestion * capacity), weight, run, work)
    while piece.rounds <= (piece.nodes - 1).bit_length():
        halves, matchings = _bisection(piece.matched, volume, random), [piece.matched]
        for excess in (halves, -halves):
            router.start(excess)
            while not router.route(height):
                crossing = _sparsest_prefix(piece, volume, _nearest_first(piece, router), congestion)
                if crossing is not None:
                    return crossing
                height *= 2
            matchings.append(matched_by(piece.arcs, router.flow(), excess, run.check))
        piece.matched = Arcs(*map(np.concatenate, zip(*matchings)))
        piece.rounds += 1
    return None


def _bisection(matched: Arcs, volume: Ints, random: Generator) -> Ints:
    """Half of the volume as supply and half as demand, split where the matchings have mixed least."""
    value = random.standard_normal(len(volume)) / np.sqrt(np.maximum(volume, 1))
    mix(matched, volume, value)
    order = np.argsort(value)
    before = ints(len(volume))
    before[order] = np.cumsum(volume[order]) - volume[order]
    supply = np.clip(volume.sum() // 2 - before, 0, volume)
    return supply - (volume - supply)


def _nearest_first(piece: Piece, router: Router) -> Indices:
    """The nodes by residual distance from the supply that is left. Lower arcs that go forward have no length."""
    state, order = router.state, indices(piece.nodes)
    length = state.weight.copy()
    length[state.graph.edge_of_arc[~piece.terminal & (piece.arcs.tail < piece.arcs.head)]] = 0
    _settle(state.graph, length, np.where(state.excess > 0, 0, _FAR), new_heap(piece.nodes), order)
    return order


@kernel
def _settle(graph: Residual, length: Indices, distance: Ints, heap: Heap, order: Indices) -> None:
    size = 0
    for node in range(len(order)):
        size = heap_lower(heap, size, node, distance[node])
    for at in range(len(order)):
        order[at] = heap_pop(heap, size)
        size -= 1
        for edge in edges_of(graph, order[at]):
            other, offered = graph.target[edge], distance[order[at]] + length[edge]
            if graph.room[edge] > 0 and offered < distance[other]:
                distance[other], size = offered, heap_lower(heap, size, other, offered)


def _sparsest_prefix(piece: Piece, volume: Ints, order: Indices, congestion: int) -> Mask | None:
    """The lighter direction of the best cut between a prefix of `order` and the rest, if that cut is sparse."""
    position = positions(order)
    start, end = position[piece.arcs.tail], position[piece.arcs.head]

    def spanning(low: Ints, high: Ints) -> Ints:
        amount = piece.arcs.capacity * (low < high)
        return np.cumsum(totals(low, amount, piece.nodes) - totals(high, amount, piece.nodes))

    leaving, entering, inside = spanning(start, end), spanning(end, start), np.cumsum(volume[order])
    surplus = congestion * np.minimum(leaving, entering) - np.minimum(inside, inside[-1] - inside)
    last = surplus.argmin()
    if surplus[last] >= 0:
        return None
    return (start <= last) & (last < end) if leaving[last] <= entering[last] else (end <= last) & (last < start)
