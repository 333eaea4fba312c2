"""The expander hierarchy: a level for each arc, built from the bottom by promoting the arcs of sparse cuts."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.random import Generator

from ipmflow._arrays import Ints, indices, ints, sliced
from ipmflow._engines.run import Run
from ipmflow._engines.weighted.arcs import Arcs, totals
from ipmflow._engines.weighted.game import Piece, sparse_cut
from ipmflow._engines.weighted.order import order_of, positions, strong_components
from ipmflow._engines.weighted.routine import Work
from ipmflow._graph.search import grouped

# 1 / φ. The proofs ask for some power of log n, under which no graph that fits in memory would have a sparse cut.
_FIRST_CONGESTION = 16
# A piece that loses only a sliver to a cut goes on with its game, or shaving many slivers would cost a game each.
_SHARE_THAT_INHERITS = 0.9
# Each unit of volume is on a cut's smaller side at most 50 times, so the congestion stops doubling by 2^8, and its
# product with any volume stays within int64.
_CAPACITY_BITS = 48


def hierarchy_weights(nodes: int, arcs: Arcs, random: Generator, run: Run, work: Work) -> Ints:
    """Each arc weighs the distance between its ends in the hierarchy's order."""
    level = arc_levels(nodes, arcs, random, run, work)
    levels = int(level.max()) + 1
    work.levels = max(work.levels, levels)
    position = positions(order_of(nodes, arcs, level, levels))
    return np.abs(position[arcs.tail] - position[arcs.head])


def arc_levels(nodes: int, arcs: Arcs, random: Generator, run: Run, work: Work) -> Ints:
    surplus_bits = max(int(arcs.capacity.sum()).bit_length() - _CAPACITY_BITS, 0)
    capacity = -(-arcs.capacity >> surplus_bits)  # Rounded up, so that no arc vanishes.
    level, congestion = ints(len(capacity)), _FIRST_CONGESTION
    for building in count():
        position = positions(order_of(nodes, arcs, level, building)).astype(np.uint32)
        in_order = Arcs(position[arcs.tail], position[arcs.head], capacity)
        whole = Piece(nodes, in_order, np.arange(len(level)), level == building)
        own_capacity, stack = capacity[whole.terminal].sum(), list(_strong_pieces(whole))
        while stack:
            piece = stack.pop()
            crossing = sparse_cut(piece, congestion, random, run, work)
            if crossing is not None:
                level[piece.numbers[crossing]] = building + 1
                kept = sliced(piece.arcs, ~crossing), piece.numbers[~crossing], piece.terminal[~crossing]
                stack += _strong_pieces(Piece(piece.nodes, *kept, piece.matched, piece.rounds))
        promoted = capacity[level > building].sum()
        if promoted == 0:
            break
        if 2 * promoted > own_capacity:
            congestion *= 2
    return level


def _strong_pieces(whole: Piece) -> Iterator[Piece]:
    """The strong components that hold terminal arcs. Their nodes keep their order."""
    tail, head, capacity = whole.arcs
    component = strong_components(whole.nodes, tail, head)
    components, home = int(component.max()) + 1, component[tail]
    home[home != component[head]] = components  # One more group, for the arcs between components.
    first_node, by_component = grouped(component, components)
    first_arc, by_home = grouped(home, components + 1)
    renamed = indices(whole.nodes)
    renamed[by_component] = np.arange(whole.nodes) - first_node[component[by_component]]
    held = totals(home, capacity * whole.terminal, components + 1)
    enough_to_inherit = _SHARE_THAT_INHERITS * held.sum()
    for part in np.flatnonzero(held[:-1]):
        own = by_home[first_arc[part] : first_arc[part + 1]]
        arcs = Arcs(renamed[tail[own]], renamed[head[own]], capacity[own])
        piece = Piece(int(first_node[part + 1] - first_node[part]), arcs, whole.numbers[own], whole.terminal[own])
        if held[part] >= enough_to_inherit:
            inside = (component[whole.matched.tail] == part) & (component[whole.matched.head] == part)
            one, other, amount = sliced(whole.matched, inside)
            piece.matched, piece.rounds = Arcs(renamed[one], renamed[other], amount), whole.rounds
        yield piece
