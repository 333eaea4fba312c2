"""The primal network simplex method, with block pricing and strongly feasible trees (Cunningham, 1976).

Invariant: every node can send flow to the root along the tree. That rules out cycling among degenerate pivots.
On dense networks only the cheapest arcs are priced at first, and the others are brought in as they become eligible.
"""

import math

import numpy as np

from ipmflow._arrays import NONE, Indices, Ints, i64, indices, ints, u64
from ipmflow._engines.classical.push_relabel import require_feasible
from ipmflow._engines.classical.simplex_basis import PLENTY, Basis, first_basis, read_flow, set_column, turn
from ipmflow._engines.contract import Hints, Network, Solution
from ipmflow._engines.run import SLICE, Run
from ipmflow._engines.sifting import price_in, shortlist
from ipmflow._graph.threaded_tree import regraft
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.ordinals import ordinal

_PLACE_BITS = 16
_PRICED_A_MOVED_NODE = 4
_POOL = 64


class TooMuchWork(Exception):
    """The work that `auto` allowed is spent."""


def min_cost(network: Network, run: Run, hints: Hints, most_work: float = math.inf) -> Solution:
    arcs = len(network.tail)
    start = hints.start or Solution(ints(arcs), ints(len(network.supply)))
    if hints.start is not None:
        start = start._replace(flow=start.flow.copy())
    basis, count, inner = first_basis(network, start, shortlist(network).listed | (start.flow > 0))
    if len(inner):
        _pivot_to_bounds(basis, inner, start.flow)

    def outcome() -> Solution:
        flow = ints(arcs)
        read_flow(basis, count, network.tail, flow)
        return Solution(flow, basis.potential[:-1].copy())

    run.snapshot = outcome
    at, priced, pool = 0, -1, indices(_POOL, 0)
    while priced < count:
        optimal = False
        while not optimal:
            at, optimal, pivots, updates = _pivot_many(basis, count, at, pool, SLICE)
            run.iterations += pivots
            run.edge_updates += updates
            run.report()
            most_work -= SLICE * (not optimal)
            if most_work < 0:
                raise TooMuchWork
        priced = count
        if count < arcs:
            count = _add_columns(basis, network, count, price_in(network, basis.listed, basis.potential, 0))
    tree = basis.tree
    if np.minimum(tree.up, tree.down)[:-1][tree.arc[:-1] == NONE].any():
        require_feasible(network, run)
    return outcome()


@kernel
def _add_columns(basis: Basis, network: Network, count: int, arcs: Indices) -> int:
    for at in range(len(arcs)):
        set_column(basis.columns, count + at, network, arcs[at])
    return count + len(arcs)


@inner_kernel
def _most_eligible(basis: Basis, first: int, stop: int) -> int:
    """A column of the block whose reduced cost is about the most negative, or -1."""
    start, end, cost = basis.columns.start, basis.columns.end, basis.columns.cost
    # The gain as a float, with the place in its lowest bits: one vectorised maximum finds both.
    best, places = 0, (1 << _PLACE_BITS) - 1
    for column in range(u64(first), u64(stop)):
        gain = float(basis.potential[end[column]] - basis.potential[start[column]] - cost[column])
        best = max(best, (ordinal(gain) & ~places) | (i64(column) - first))
    return first + (best & places) if best > places else -1


@kernel
def _pivot_many(basis: Basis, count: int, at: int, pool: Indices, budget: int) -> tuple[int, bool, int, int]:
    """The best column of each chunk joins a `pool`, where it stays a candidate for some pivots.

    The larger the subtrees that pivots move, the more columns it pays to price for each.
    """
    columns, potential = basis.columns, basis.potential
    pivots = updates = slot = 0
    usual_move, least_chunk = 0.1 * math.sqrt(count), min(int(math.sqrt(count)) + 8, 128)
    while budget > 0:
        block, priced, found = min(_PRICED_A_MOVED_NODE * usual_move, 3 * math.sqrt(count)), 0, False
        while priced < count and not (found and priced >= block):
            stop = min(at + max(int(block) // 3 + 1, least_chunk), count)
            column, priced, at = _most_eligible(basis, at, stop), priced + stop - at, 0 if stop == count else stop
            if column >= 0:
                pool[slot], slot, found = column, (slot + 1) % len(pool), True
        if not found:
            return at, True, pivots, updates
        entering, least = pool[0], 0
        for column in pool:
            reduced = columns.cost[column] + potential[columns.start[column]] - potential[columns.end[column]]
            entering, least = (column, reduced) if reduced < least else (entering, least)
        length, moved, changed = _pivot(basis, entering, 0)
        usual_move += (moved - usual_move) / 256
        budget -= length + moved + priced // 4 + len(pool)
        pivots, updates = pivots + 1, updates + length * changed
    return at, False, pivots, updates


@kernel
def _pivot_to_bounds(basis: Basis, inner: Indices, flow: Ints) -> None:
    """A starting flow may leave arcs between their bounds outside the tree. Pivot each in, or to a bound."""
    columns, potential = basis.columns, basis.potential
    for column in inner:
        start, end, used = columns.start[column], columns.end[column], flow[columns.arc[column]]
        if columns.cost[column] + potential[start] - potential[end] > 0:
            turn(columns, column)
            used = columns.room[column] - used
        _pivot(basis, column, used)


@inner_kernel
def _pivot(basis: Basis, entering: int, used: int) -> tuple[int, int, bool]:
    """Send flow down the tree to the column's start, along it, and up from its end.

    Returns the length of that cycle, the nodes whose potentials moved, and whether any flow did.
    """
    columns, tree, potential, _ = basis
    parent, depth, up, down = tree.parent, tree.depth, tree.up, tree.down
    start, end, room = columns.start[entering], columns.end[entering], columns.room[entering] - used
    # Of the arcs that block, the last one after the apex must leave.
    one, other, length = start, end, 1
    down_room = up_room = PLENTY + PLENTY // 2
    down_cut = up_cut = start
    lead = i64(depth[one]) - i64(depth[other])
    # Most pivots are degenerate, and the first empty arc on the way up from `start` settles them.
    while one != other and down_room > 0:
        length += 1 + (lead == 0)
        if lead >= 0:
            if down[one] < down_room:
                down_room, down_cut = down[one], one
            one = parent[one]
        if lead <= 0:
            if up[other] <= up_room:
                up_room, up_cut = up[other], other
            other = parent[other]
        lead -= (lead > 0) - (lead < 0)
    apex, amount = one, min(room, down_room, up_room)
    if amount > 0:
        for node, upwards in ((start, -amount), (end, amount)):
            while node != apex:
                up[node], down[node], node = up[node] - upwards, down[node] + upwards, parent[node]

    reduced = columns.cost[entering] + potential[start] - potential[end]
    if up_room == amount:
        cut, inside, outside, shift, open_end = up_cut, end, start, reduced, parent[up_cut]
        room_up, room_down = used + amount, room - amount
    elif room == amount:
        turn(columns, entering)
        return length, 0, True
    else:
        cut, inside, outside, shift, open_end = down_cut, start, end, -reduced, down_cut
        room_up, room_down = room - amount, used + amount
    if tree.arc[cut] != NONE and columns.start[tree.arc[cut]] != open_end:
        turn(columns, tree.arc[cut])
    regraft(tree, cut, inside, outside, entering, room_up, room_down)

    moved, node, stop = 0, inside, tree.after[tree.last[inside]]
    while node != stop:
        potential[node] += shift
        depth[node] = depth[parent[node]] + 1
        moved, node = moved + 1, tree.after[node]
    return length, moved, amount > 0
