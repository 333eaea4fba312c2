"""The simplex method's basis, and a good one to start from.

An extra root node joins the tree together by artificial arcs. A unit that passes through it costs more than any path.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, Ints, Mask, indices, ints, u32
from ipmflow._engine.network import Network, Solution
from ipmflow._graph.heap import Heap, heap_lower, heap_pop, new_heap
from ipmflow._graph.search import grouped
from ipmflow._graph.threaded_tree import ThreadedTree, blank_tree, thread
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.integers import magnitude, net_outflow

PLENTY = 2**62


class Columns(NamedTuple):
    """The arcs being priced, each turned the way that its flow can change: from `start` to `end`, by up to `room`.

    A column is eligible exactly if its reduced cost is negative. Tree arcs have 0, so pricing needs no state array.
    """

    start: Indices
    end: Indices
    cost: Ints
    room: Ints
    arc: Indices


class Basis(NamedTuple):
    columns: Columns
    tree: ThreadedTree
    potential: Ints
    listed: Mask  # By arc: whether it is among the columns. The others are empty.


def first_basis(network: Network, start: Solution, listed: Mask) -> tuple[Basis, int, Indices]:
    """A shortest-path forest towards the unmet demands, in the residual graph of `start`.

    Also returns the number of columns, and those that are neither in the tree nor at a bound.
    """
    tail, head, _, cost, supply = network
    nodes, arcs = len(supply), len(tail)
    columns = Columns(indices(arcs), indices(arcs), np.empty(arcs, np.int64), np.empty(arcs, np.int64), indices(arcs))
    inner = indices(arcs)
    count, inners = _list_columns(network, start.flow, listed, max(int(listed.sum()) // nodes, 3), columns, inner)
    basis = Basis(columns, blank_tree(nodes + 1), ints(nodes + 1), listed)
    excess = supply - net_outflow(nodes, tail, head, start.flow)
    # An inner column can be followed either way, so it is listed at both of its ends.
    column_of = np.concatenate([np.arange(count, dtype=np.uint32), inner[:inners]])
    first, entries = grouped(np.concatenate([columns.end[:count], columns.start[inner[:inners]]]), nodes)
    order, scratch = indices(nodes), (new_heap(nodes), np.full(nodes, PLENTY))
    _grow_forest(basis, first, column_of.take(entries), start, excess, nodes * magnitude(cost) + 1, order, *scratch)
    thread(basis.tree, order)
    inner, tree_arc = inner[:inners], basis.tree.arc
    return basis, count, inner[(tree_arc[columns.start[inner]] != inner) & (tree_arc[columns.end[inner]] != inner)]


@inner_kernel
def set_column(columns: Columns, column: int, network: Network, arc: int) -> None:
    columns.start[column], columns.end[column] = network.tail[arc], network.head[arc]
    columns.cost[column], columns.room[column], columns.arc[column] = network.cost[arc], network.capacity[arc], arc


@inner_kernel
def turn(columns: Columns, column: int) -> None:
    columns.start[column], columns.end[column] = columns.end[column], columns.start[column]
    columns.cost[column] = -columns.cost[column]


@kernel
def _list_columns(
    network: Network, flow: Ints, listed: Mask, stride: int, columns: Columns, inner: Indices
) -> tuple[int, int]:
    """Neighbours in the input go far apart, so that each block of columns samples many nodes."""
    count = inners = 0
    for arc in range(len(listed)):
        inner[u32(count)] = arc
        count += listed[arc]
    rows, longer = divmod(count, stride)
    row = lane = 0
    for at in range(count):
        arc, column = inner[at], u32(lane * rows + min(lane, longer) + row)
        set_column(columns, column, network, arc)
        if flow[arc] == network.capacity[arc]:
            turn(columns, column)
        elif flow[arc] > 0:
            inner[inners] = column
            inners += 1
        row, lane = (row + 1, 0) if lane + 1 == stride else (row, lane + 1)
    return count, inners


@kernel
def _grow_forest(
    basis: Basis,
    first: Indices,
    entries: Indices,
    start: Solution,
    excess: Ints,
    penalty: int,
    order: Indices,
    heap: Heap,
    distance: Ints,
) -> None:
    """Every tree arc has room towards the root, which makes the tree strongly feasible."""
    columns, tree, potential, _ = basis
    root = len(excess)
    size = done = 0
    for node in range(root):
        tree.parent[node], tree.arc[node] = root, NONE
        if excess[node] < 0:
            tree.up[node], tree.down[node], distance[node] = -excess[node], PLENTY, 0
            size = heap_lower(heap, size, node, 0)
        else:
            tree.up[node], tree.down[node], potential[node] = PLENTY, excess[node], -penalty
            distance[node] = -1 if excess[node] > 0 else PLENTY
    while size > 0:
        node = order[done] = heap_pop(heap, size)
        size, done = size - 1, done + 1
        for at in range(first[node], first[node + 1]):
            column = entries[at]
            along = columns.end[column] == node
            other, cost = (
                (columns.start[column], columns.cost[column]) if along else (columns.end[column], -columns.cost[column])
            )
            length = distance[node] + max(cost + start.potential[other] - start.potential[node], 0)
            if length < distance[other]:
                distance[other], potential[other] = length, potential[node] - cost
                tree.parent[other], tree.arc[other] = node, column
                size = heap_lower(heap, size, other, length)
    for node in range(root):
        column = tree.arc[node]
        if column != NONE:
            room, used = columns.room[column], start.flow[columns.arc[column]] % columns.room[column]
            tree.up[node], tree.down[node] = (
                (room - used, used) if columns.start[column] == node else (used, room - used)
            )
        elif excess[node] >= 0:
            order[done] = node
            done += 1


@kernel
def read_flow(basis: Basis, count: int, tail: Indices, flow: Ints) -> None:
    columns, tree = basis.columns, basis.tree
    for column in range(count):
        if columns.start[column] != tail[columns.arc[column]]:
            flow[columns.arc[column]] = columns.room[column]
    for node in range(len(tree.arc) - 1):
        if tree.arc[node] != NONE:
            arc = columns.arc[tree.arc[node]]
            flow[arc] = tree.down[node] if tail[arc] == node else tree.up[node]
