"""Push-relabel with highest-label selection, global relabelling and gaps (Cherkassky and Goldberg, 1997).

`route` moves as much as it can from the nodes with excess to those with a deficit. A node's label never
exceeds its distance, in edges with room, to the nearest deficit; the label `nodes` says that there is no way.
"""

from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, Ints, Mask, i64, indices, ints, u32, u64
from ipmflow._engines.contract import CutNetwork, CutSolution, Hints, Network, Overloaded
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.residual import Residual, arc_flows, edges_of, paired_graph, push
from ipmflow._graph.search import reachable
from ipmflow._jit import inner_kernel, kernel

_RELABEL_WORK = 12
_WORK = 3.0


class Levels(NamedTuple):
    """Nodes by label: a ring of all of them, for gaps, and a stack of those with excess.

    The ring of label d starts at the sentinel `nodes + d`.
    """

    label: Indices
    current: Indices
    after: Indices
    before: Indices
    top_active: Indices
    next_active: Indices


def max_flow(network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    nodes, tail, head, capacity, source, sink = network
    graph = paired_graph(nodes, tail, head, capacity)
    offered, wanted = ints(nodes), ints(nodes)
    _detach_terminals(graph, source, sink, offered, wanted)
    excess = offered - wanted
    if hints.start is not None:
        _load_inner_flow(tail, head, source, sink, hints.start.flow, graph, excess)
        _settle_each_side(graph, excess, hints.start.potential == 0, run)
    source_side = route(graph, excess, run, counted=True)
    # What found no way to the sink goes back to the nodes that the source gave it to.
    received, returned = wanted - np.maximum(-excess, 0), np.maximum(excess, 0) - offered
    route(graph, returned, run, counted=True)
    if (received < 0).any():  # A starting flow can leave a node sending more than it gets; the sink then gets less.
        _pull(graph, received, run)
    flow = arc_flows(graph, capacity)
    run.edge_updates += _fill_terminal_arcs(tail, head, capacity, source, sink, -returned, received, flow)
    source_side[source], source_side[sink] = True, False
    return CutSolution(flow, source_side)


def _settle_each_side(graph: Residual, excess: Ints, source_side: Mask, run: Run) -> None:
    """Fill the earlier cut, and mend each side by itself. Only what changed has to move, not the source's surplus."""
    on_source_side = source_side.take(graph.target)
    across = np.flatnonzero(on_source_side.take(graph.reverse) > on_source_side)
    back = graph.reverse[across]
    np.add.at(excess, graph.target[across], graph.room[across])
    np.subtract.at(excess, graph.target[back], graph.room[across])
    room_back, graph.room[across], graph.room[back] = graph.room[across] + graph.room[back], 0, 0
    near, far = excess * source_side, excess * ~source_side
    if (near < 0).any():
        _pull(graph, near, run)
    if (far > 0).any():
        route(graph, far, run, counted=True)
    excess[:], graph.room[back] = near + far, room_back


def _pull(graph: Residual, excess: Ints, run: Run) -> None:
    """As `route`, but it is the deficits that travel."""
    backwards, wanted = graph._replace(room=graph.room.take(graph.reverse)), -excess
    route(backwards, wanted, run, counted=True)
    graph.room[:], excess[:] = backwards.room.take(graph.reverse), -wanted


def require_feasible(network: Network, run: Run) -> Ints:
    """Return a feasible flow, or raise the proof that there is none."""
    tail, head, capacity, _, supply = network
    graph, excess = paired_graph(len(supply), tail, head, capacity), supply.copy()
    stranded = route(graph, excess, run)
    flow = arc_flows(graph, capacity)
    if excess.any():
        overfull = reachable(tail, head, flow < capacity, flow > 0, excess > 0)
        raise Overloaded(overfull.astype(np.int8) - ~stranded)
    return flow


def route(graph: Residual, excess: Ints, run: Run, counted: bool = False) -> Mask:
    """Update `graph` and `excess` in place. Returns the nodes that have no way to a deficit.

    The work goes into the run's stats only if `counted`.
    """
    nodes = len(excess)
    levels = Levels(*(indices(size) for size in (nodes, nodes + 1, 2 * nodes + 1, 2 * nodes + 1, nodes + 1, nodes)))
    # Once the graph outgrows the cache, a global search slows down more than the local work does.
    period = (10 * nodes + len(graph.target)) * (2 if nodes < 60_000 else 5)
    while True:
        highest_active, highest = _relabel_all(graph, excess, levels)
        run.spend(_WORK * len(graph.target))
        if highest_active < 0:
            return levels.label == nodes
        work_left = period
        while work_left > 0 and highest_active >= 0:
            highest_active, highest, work, relabels, pushes = _discharge(
                graph, excess, levels, highest_active, highest, min(work_left, run.slice(_WORK))
            )
            work_left -= work
            if counted:
                run.iterations += relabels
                run.edge_updates += pushes
                run.report()
            run.spend(_WORK * (work + pushes))


@inner_kernel
def _enter(levels: Levels, node: Any, label: Any) -> None:
    ring = u32(len(levels.label) + label)
    levels.label[node] = label
    levels.after[node], levels.before[node] = levels.after[ring], ring
    levels.before[levels.after[ring]] = node
    levels.after[ring] = node


@inner_kernel
def _activate(levels: Levels, node: Any, label: Any) -> None:
    levels.next_active[node] = levels.top_active[label]
    levels.top_active[label] = node


@inner_kernel
def _empty_level(levels: Levels, label: int) -> None:
    ring = u32(len(levels.label) + label)
    levels.after[ring] = levels.before[ring] = ring
    levels.top_active[label] = NONE


@kernel
def _relabel_all(graph: Residual, excess: Ints, levels: Levels) -> tuple[int, int]:
    """Exact labels by a search back from the deficits. Returns the highest active label and the highest label."""
    nodes, label, queue = len(excess), levels.label, levels.current
    size = 0
    for node in range(nodes):
        label[node] = 0 if excess[node] < 0 else nodes
        queue[size] = node
        size += excess[node] < 0
    highest_active, highest, done = -1, -1, 0
    while done < size:
        node = queue[done]
        done += 1
        distance = label[node]
        if distance > highest:
            highest += 1
            _empty_level(levels, highest)
        _enter(levels, node, distance)
        if excess[node] > 0:
            _activate(levels, node, distance)
            highest_active = highest
        for edge in edges_of(graph, node):
            other = graph.target[edge]
            found = (label[other] == nodes) & (graph.room[graph.reverse[edge]] > 0)
            label[other] -= found * (nodes - distance - 1)  # No branch: it would be mispredicted half the time.
            queue[u32(size)] = other
            size += found
    for node in range(nodes):
        levels.current[node] = graph.first[node]
    return highest_active, highest


@kernel
def _discharge(
    graph: Residual, excess: Ints, levels: Levels, highest_active: int, highest: int, budget: int
) -> tuple[int, int, int, int, int]:
    nodes, label = len(excess), levels.label
    work = relabels = pushes = 0
    while highest_active >= 0 and work < budget and pushes < SLICE:
        node = levels.top_active[highest_active]
        if node == NONE:
            highest_active -= 1
            continue
        levels.top_active[highest_active] = levels.next_active[node]
        left, height = excess[node], highest_active
        while True:
            for edge in range(u64(levels.current[node]), u64(graph.first[node + 1])):
                other = graph.target[edge]
                if (graph.room[edge] > 0) & (label[other] + 1 == height):
                    amount = min(left, graph.room[edge])
                    push(graph, edge, amount)
                    pushes += 1
                    if excess[other] <= 0 < excess[other] + amount:
                        _activate(levels, other, u32(height - 1))
                    excess[other] += amount
                    left -= amount
                    if left == 0:
                        levels.current[node] = edge
                        break
            if left == 0:
                highest_active = height
                break

            relabels += 1
            after, before = levels.after[node], levels.before[node]
            levels.after[before], levels.before[after] = after, before
            if after == before:  # A gap: nothing at or above this label has a way down.
                label[node] = nodes
                for above in range(height + 1, highest + 1):
                    member = levels.after[nodes + above]
                    while member < nodes:
                        label[member] = nodes
                        member = levels.after[member]
                highest = highest_active = height - 1
                break
            # Label and edge share one word, so that a branch-free minimum finds both.
            lowest = nodes << 32
            for edge in edges_of(graph, node):
                word = (i64(label[graph.target[edge]]) << 32) | i64(edge)
                lowest = min(lowest, word if graph.room[edge] > 0 else lowest)
            work += _RELABEL_WORK + i64(graph.first[node + 1]) - i64(graph.first[node])
            if (lowest >> 32) + 1 >= nodes:
                label[node] = nodes
                highest_active = height
                break
            height, levels.current[node] = (lowest >> 32) + 1, lowest & 0xFFFFFFFF
            if height > highest:
                highest = height
                _empty_level(levels, height)
            _enter(levels, node, height)
        excess[node] = left
    return highest_active, highest, work, relabels, pushes


@kernel
def _detach_terminals(graph: Residual, source: int, sink: int, offered: Ints, wanted: Ints) -> None:
    """Turn the arcs out of the source into excess and those into the sink into deficits."""
    for terminal in (source, sink):
        for edge in edges_of(graph, terminal):
            other, back = graph.target[edge], graph.reverse[edge]
            if other != source and other != sink:
                if terminal == source:
                    offered[other] += graph.room[edge]
                else:
                    wanted[other] += graph.room[back]
            graph.room[edge] = graph.room[back] = 0


@kernel
def _load_inner_flow(
    tail: Indices, head: Indices, source: int, sink: int, flow: Ints, graph: Residual, excess: Ints
) -> None:
    for arc in range(len(tail)):
        if flow[arc] and tail[arc] != source and tail[arc] != sink and head[arc] != source and head[arc] != sink:
            push(graph, graph.edge_of_arc[arc], flow[arc])
            excess[tail[arc]] -= flow[arc]
            excess[head[arc]] += flow[arc]


@kernel
def _fill_terminal_arcs(
    tail: Indices, head: Indices, capacity: Ints, source: int, sink: int, sent: Ints, received: Ints, flow: Ints
) -> int:
    """Returns how many of them carry flow."""
    used = 0
    for arc in range(len(tail)):
        if head[arc] == source or tail[arc] == sink:
            flow[arc] = 0
        elif tail[arc] == source and head[arc] != sink:
            flow[arc] = min(capacity[arc], sent[head[arc]])
            sent[head[arc]] -= flow[arc]
        elif head[arc] == sink and tail[arc] != source:
            flow[arc] = min(capacity[arc], received[tail[arc]])
            received[tail[arc]] -= flow[arc]
        used += (flow[arc] > 0) & ((tail[arc] == source) | (head[arc] == sink))
    return used
