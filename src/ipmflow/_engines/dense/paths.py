"""Assignment by shortest augmenting paths (Jonker and Volgenant, 1987), in floats, a whole row at a time.

Invariant: each assigned row holds a column for which cost - price is least. With more columns than rows, prices are
at most 0, and those of free columns are 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, u32, u64
from ipmflow._engines.dense.grid import capped
from ipmflow._engines.run import Run
from ipmflow._jit import inner_kernel, kernel, shared_kernel
from ipmflow._model.dense import Tree
from ipmflow._numbers.limbs import Limbs
from ipmflow._numbers.ordinals import from_ordinal, ordinal

_WORK_AN_ENTRY, _ENTRIES_A_SCAN = 0.5, 60
# On random costs a search scans about columns / free columns rows. Far beyond that, the simplex method is quicker.
_PATIENCE, _ENTRIES_ALWAYS_SPARED = 4.0, 200_000


class _State(NamedTuple):
    """By column, but for `held`, by row, and `settled`, which lists columns in the order that a search reached them.

    A settled column's `open_price` is -inf, so that no scan improves on it. A `tag` is the column, plus `held_bit`
    if it is held.
    """

    price: Floats
    open_price: Floats
    distance: Floats
    reached_at: Floats
    tag: Ints
    via: Indices
    holder: Indices
    held: Indices
    settled: Indices
    held_bit: int
    ceiling: float


def assign(cost: Floats, ceiling: float, amount: Limbs, run: Run) -> Tree | None:
    """Every node has the same `amount`. None if the paths grow long, or a row has none."""
    rows, columns = cost.shape
    room = np.empty((4, columns)), np.empty(columns, np.int64), np.empty((4, columns), np.uint32)
    links, carries = np.empty((2, rows + columns), np.uint32), np.zeros((rows + columns, 1), np.int64)
    run.snapshot = lambda: (_so_far(room[2][2, :rows], columns, amount), None)
    done = scanned = 0
    a_slice = run.slice(_WORK_AN_ENTRY * (columns + _ENTRIES_A_SCAN))
    while True:
        done, scanned, paths, changes = _assign_rows(cost, ceiling, *room, done, scanned, a_slice, links, carries)
        run.iterations += paths
        run.edge_updates += changes
        run.report()
        if not 0 <= done < rows:
            return Tree(links[0], links[1], carries * amount) if done == rows else None


def _so_far(held: Indices, columns: int, amount: Limbs) -> Tree:
    """Only its entries in use mean anything."""
    nodes = len(held) + columns
    parent = np.append(np.where(held == NONE, nodes, len(held) + held), np.full(columns, nodes)).astype(np.uint32)
    return Tree(parent, np.arange(nodes, dtype=np.uint32)[::-1], np.tile(amount, (nodes, 1)))


@kernel
def _assign_rows(
    cost: Floats,
    ceiling: float,
    floats: Floats,
    tag: Ints,
    links: Indices,
    done: int,
    scanned: int,
    budget: int,
    tree_links: Indices,
    carries: Ints,
) -> tuple[int, int, int, int]:
    """Returns the rows done, or -1 to give up; the scans so far; and this slice's paths and changes."""
    rows, columns = cost.shape
    held_bit = 1
    while held_bit < columns:
        held_bit *= 2
    lists = links[0], links[1], links[2], links[3]
    state = _State(floats[0], floats[1], floats[2], floats[3], tag, *lists, held_bit, ceiling)
    if done == 0:
        _begin(cost, state)
    stop, paths, changes = scanned + budget, 0, 0
    while done < rows and scanned < stop:
        if state.held[done] == NONE:
            scans, free = _search(cost, state, done)
            scanned, paths = scanned + scans, paths + 1
            expected = columns * math.log(columns / (columns - done - 0.5)) + math.sqrt(columns)
            if free < 0 or scanned > _PATIENCE * expected + _ENTRIES_ALWAYS_SPARED / (columns + _ENTRIES_A_SCAN):
                return -1, scanned, paths, changes
            changes += _augment(state, done, free)
        done += 1
    if done == rows:
        _grow_tree(cost, state, Tree(tree_links[0], tree_links[1], carries))
    return done, scanned, paths, changes


@inner_kernel
def _begin(cost: Floats, state: _State) -> None:
    """In a square matrix every column gets used, so each may start at the price of its least entry."""
    rows, columns = cost.shape
    price, via = state.price, state.via
    for column in range(u64(columns)):
        price[column], via[column], state.tag[column] = state.ceiling, NONE, column
        state.holder[column] = state.held[column] = NONE
    for row in range(rows if rows == columns else 0):
        entries = cost[row]
        for column in range(u64(columns)):
            lower = entries[column] < price[column]
            price[column], via[column] = entries[column] if lower else price[column], u32(row) if lower else via[column]
    # If many columns tie as the dearest, each search would go through them all. With equal prices it ends at once.
    highest, ties = _highest(price), 0
    for column in range(u64(columns)):
        ties += price[column] == highest
    for column in range(columns):
        if rows < columns or ties > 2 + columns // 64:
            price[column] = 0.0
        elif via[column] != NONE and state.held[via[column]] == NONE:
            state.holder[column], state.held[via[column]] = via[column], column
            state.tag[column] += state.held_bit
        state.open_price[column] = price[column]


@inner_kernel
def _highest(price: Floats) -> float:
    highest = price[0]
    for value in price:
        highest = max(highest, value)
    return highest


@shared_kernel
def _scan(entries: Floats, state: _State, row: int, base: float) -> int:
    """Shorten the distances through one row. Returns about the nearest column, a free one if it ties, or -1."""
    open_price, distance, via, tag = state.open_price, state.distance, state.via, state.tag
    tags, best = 2 * state.held_bit - 1, ordinal(math.inf)
    for column in range(u64(len(entries))):
        through, known = capped(entries[column], state.ceiling) - open_price[column] + base, distance[column]
        shorter = through < known
        distance[column], via[column] = through if shorter else known, u32(row) if shorter else via[column]
        best = min(best, max(ordinal(through if shorter else known), 0) & ~tags | tag[column])
    return best & (state.held_bit - 1) if best < ordinal(math.inf) else -1


@inner_kernel
def _settle(cost: Floats, state: _State, column: int) -> int:
    """Go on from a column through the row that holds it."""
    row, reached_at = state.holder[column], state.distance[column]
    state.reached_at[column], state.distance[column], state.open_price[column] = reached_at, math.inf, -math.inf
    base = reached_at - (min(cost[row, column], state.ceiling) - state.price[column])
    return _scan(cost[row], state, i64(row), base)


@inner_kernel
def _search(cost: Floats, state: _State, row: int) -> tuple[int, int]:
    """Dijkstra's algorithm from a row to a free column, which it returns after the number of scans. Updates prices."""
    entries, price, distance = cost[row], state.price, state.distance
    least = ordinal(math.inf)
    for column in range(u64(len(entries))):
        distance[column] = math.inf
        least = min(least, _signed_ordinal(ordinal(capped(entries[column], state.ceiling) - price[column])))
    if least == ordinal(math.inf):
        return 1, -1
    base = -from_ordinal(_signed_ordinal(least))
    nearest, count = _scan(entries, state, row, base), 0
    while nearest >= 0 and state.holder[nearest] != NONE:
        state.settled[count], count = nearest, count + 1
        nearest = _settle(cost, state, nearest)
    for settled in state.settled[: count if nearest >= 0 else 0]:
        price[settled] -= max(distance[nearest] - state.reached_at[settled], 0.0)
        state.open_price[settled] = price[settled]
    return count + 1, nearest


@inner_kernel
def _signed_ordinal(bits: int) -> int:
    """Puts the negative floats in order too. It is its own inverse."""
    return bits ^ (bits >> 63 & 2**63 - 1)


@inner_kernel
def _augment(state: _State, row: int, free: int) -> int:
    state.tag[free] += state.held_bit
    column, changes = u32(free), -1
    while column != NONE:
        taker = state.via[column]
        state.holder[column], changes = taker, changes + 2
        state.held[taker], column = column, state.held[taker]
    return changes


@inner_kernel
def _grow_tree(cost: Floats, state: _State, tree: Tree) -> None:
    """One more search, from the root, finds the tight entries that hold the prices in place."""
    rows, columns = cost.shape
    root, count, nearest = rows + columns, 0, i64(state.held[0])
    highest = _highest(state.price)
    for column in range(columns):
        state.distance[column], state.via[column] = highest - state.price[column], root
        if state.holder[column] == NONE:
            state.distance[column], state.open_price[column] = math.inf, -math.inf
            tree.parent[rows + column], tree.flow[rows + column, 0], tree.order[count] = root, 1, rows + column
            count += 1
        elif state.distance[column] < state.distance[nearest] or state.holder[nearest] == NONE:
            nearest = column
    while nearest >= 0:
        row = state.holder[nearest]
        tree.parent[rows + nearest], tree.parent[row], tree.flow[row, 0] = state.via[nearest], rows + nearest, 1
        tree.order[count], tree.order[count + 1], count = rows + nearest, row, count + 2
        nearest = _settle(cost, state, nearest)
