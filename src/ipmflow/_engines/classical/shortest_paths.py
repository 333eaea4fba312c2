"""Successive shortest paths for minimum-cost flow (Edmonds and Karp, 1972).

Invariant: no edge with room has a negative reduced cost. Each augmentation searches from one node with excess,
by Dijkstra's algorithm, only as far as the nearest deficit.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, Ints, i64, indices, ints, u32
from ipmflow._engines.classical.push_relabel import require_feasible
from ipmflow._engines.contract import Hints, Network, Solution
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.heap import Heap, heap_clear, heap_lower, heap_pop, new_heap
from ipmflow._graph.residual import Residual, arc_flows, augment_path, edge_costs, edges_of, push, residual_graph
from ipmflow._jit import kernel
from ipmflow._numbers.integers import net_outflow, reduced_costs

_FAR = 2**62


class Pseudoflow(NamedTuple):
    """A flow within its bounds, with what each node still has to send."""

    graph: Residual
    cost: Ints
    excess: Ints
    potential: Ints


class Search(NamedTuple):
    heap: Heap
    distance: Ints
    entry: Indices
    seen: Indices
    level: Indices  # A stack of nodes at the present distance, which need not pass through the heap.


def min_cost(network: Network, run: Run, hints: Hints) -> Solution:
    state = pseudoflow(network, hints.start)
    augment(state, 1, run)
    return finished(network, state, run)


def pseudoflow(network: Network, start: Solution | None) -> Pseudoflow:
    """The flow nearest to `start` that its potentials prove cheapest for the amounts that it moves."""
    tail, head, capacity, cost, supply = network
    flow, potential = start or (ints(len(tail)), ints(len(supply)))
    reduced = reduced_costs(tail, head, cost, potential)
    flow = np.where(reduced == 0, flow, capacity * (reduced < 0))
    graph = residual_graph(len(supply), tail, head, capacity, flow)
    excess = supply - net_outflow(len(supply), tail, head, flow)
    return Pseudoflow(graph, edge_costs(graph, cost), excess, potential.copy())


def finished(network: Network, state: Pseudoflow, run: Run) -> Solution:
    if state.excess.any():
        require_feasible(network, run)
    return Solution(arc_flows(state.graph, network.capacity), state.potential)


def augment(state: Pseudoflow, least: int, run: Run) -> None:
    """Augment along paths that carry at least `least` until none is left."""
    nodes = len(state.excess)
    search = Search(new_heap(nodes), np.full(nodes, _FAR), indices(nodes), indices(nodes), indices(nodes))
    # Inputs often list nodes by place, and working across the map pushes every shortfall ahead of it.
    starts = np.random.default_rng(run.seed).permutation(np.flatnonzero(state.excess >= least))
    while len(starts):
        done, augmentations, updates = _augment(state, search, starts, least, SLICE // 2)
        starts = starts[done:]
        run.iterations += augmentations
        run.edge_updates += updates
        run.report()


@kernel
def _augment(state: Pseudoflow, search: Search, starts: Ints, least: int, budget: int) -> tuple[int, int, int]:
    graph, cost, excess, potential = state
    heap, distance, entry, seen, level = search
    done = augmentations = updates = 0
    while done < len(starts) and budget > 0:
        start = u32(starts[done])
        if excess[start] < least:
            done += 1
            continue
        distance[start], seen[0], level[0] = 0, start, start
        size, count, stacked, present = 0, 1, 1, 0
        end, reach = NONE, _FAR
        while present < reach and (stacked > 0 or (size > 0 and heap.key[0] < reach)):
            if stacked > 0:
                stacked -= 1
                node = level[stacked]
            else:
                node, size = heap_pop(heap, size), size - 1
                present = distance[node]
            base = present + potential[node]
            budget -= 4 + i64(graph.first[node + 1]) - i64(graph.first[node])
            for edge in edges_of(graph, node):
                other = graph.target[edge]
                length = base + cost[edge] - potential[other]
                if (graph.room[edge] >= least) & (length < min(distance[other], reach)):
                    if distance[other] == _FAR:
                        seen[count] = other
                        count += 1
                    distance[other], entry[other] = length, edge
                    if excess[other] <= -least:
                        end, reach = other, length
                    elif length == present and heap.place[other] == NONE:
                        level[stacked] = other
                        stacked += 1
                    else:
                        size = heap_lower(heap, size, other, length)
        heap_clear(heap, size)
        for at in range(count):
            if end != NONE:
                potential[seen[at]] += min(distance[seen[at]] - reach, 0)
            distance[seen[at]] = _FAR
        if end == NONE:
            done += 1
            continue
        amount, edges = augment_path(graph, entry, start, end, min(excess[start], -excess[end]))
        updates += edges
        excess[start] -= amount
        excess[end] += amount
        augmentations += 1
    return done, augmentations, updates


@kernel
def saturate_negative(state: Pseudoflow, least: int) -> int:
    """Fill each edge of negative reduced cost that has at least `least` room. Returns how many there were."""
    graph, cost, excess, potential = state
    updates = 0
    for node in range(len(excess)):
        for edge in edges_of(graph, node):
            other, room = graph.target[edge], graph.room[edge]
            if (room >= least) & (cost[edge] + potential[node] - potential[other] < 0):
                push(graph, edge, room)
                excess[node] -= room
                excess[other] += room
                updates += 1
    return updates
