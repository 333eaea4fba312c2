"""Cost scaling with partial augmentation, global updates and price refinement (Goldberg, 1997 and 2008).

A flow is ε-optimal if no edge with room has a reduced cost below -ε. Each phase divides ε and restores a flow by
pushing along edges of negative reduced cost. With costs multiplied by nodes + 1, a 1-optimal flow is optimal.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, Ints, Mask, indices, ints, u32, u64
from ipmflow._engines.classical.push_relabel import require_feasible
from ipmflow._engines.classical.shortest_paths import Pseudoflow, saturate_negative
from ipmflow._engines.contract import Hints, Network, Solution
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.prices import Buckets, new_buckets, refine_prices, update_prices
from ipmflow._graph.residual import arc_flows, edge_costs, origin, push, residual_graph
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.integers import magnitude, reduced_costs

_FIRST_STEP_BITS, _STEP_BITS = 7, 4
_LONGEST_PATH = 4
_FAR = 2**62


class Queue(NamedTuple):
    """The nodes with excess, first in first out, and each node's next edge to try."""

    ring: Indices
    waiting: Mask
    current: Indices
    path: Indices


def min_cost(network: Network, run: Run, hints: Hints) -> Solution:
    tail, head, capacity, cost, supply = network
    nodes = len(supply)
    graph = residual_graph(nodes, tail, head, capacity, ints(len(tail)))
    excess, base, epsilon = supply.copy(), ints(nodes), magnitude(cost)
    # Potentials fall by some multiple of nodes · ε. Where that could overflow, the unmultiplied costs go first,
    # down to ε = 1; after that, a reduced cost far above `nodes` cannot matter.
    if 64 * (nodes + 1) ** 2 * epsilon > _FAR:
        _scale(network, Pseudoflow(graph, edge_costs(graph, cost), excess, base), epsilon, run)
        cost, epsilon = np.clip(reduced_costs(tail, head, cost, base), -8 * nodes, 8 * nodes), 1
    state = Pseudoflow(graph, edge_costs(graph, cost * (nodes + 1)), excess, ints(nodes))
    run.snapshot = lambda: (None if excess.any() else arc_flows(graph, capacity), base + state.potential // (nodes + 1))
    _scale(network, state, epsilon * (nodes + 1), run)
    return Solution(arc_flows(graph, capacity), base + _whole_potentials(state))


def _scale(network: Network, state: Pseudoflow, epsilon: int, run: Run) -> None:
    nodes = len(state.excess)
    queue = Queue(indices(nodes + 1), np.zeros(nodes, bool), indices(nodes), indices(_LONGEST_PATH + 1))
    buckets = new_buckets(nodes)
    # No feasible network lets a potential fall this far. An infeasible one may also strand some excess.
    floor = -8 * (nodes + 1) * max(epsilon, 1)
    bits = max(epsilon.bit_length() - _FIRST_STEP_BITS, 0)
    _restore_flow(network, state, queue, buckets, bits, floor, run)
    while bits > 0:
        bits = max(bits - _STEP_BITS, 0)
        # Price refinement only pays once ε is well below one unit of the original costs.
        if (16 << bits) > nodes or not refine_prices(state.graph, state.cost, state.potential, bits, buckets):
            _restore_flow(network, state, queue, buckets, bits, floor, run)


def _restore_flow(
    network: Network, state: Pseudoflow, queue: Queue, buckets: Buckets, bits: int, floor: int, run: Run
) -> None:
    nodes = len(state.excess)
    run.edge_updates += saturate_negative(state, 1)
    active = np.flatnonzero(state.excess > 0)
    queue.ring[: len(active)], queue.current[:] = active, state.graph.first[:-1]
    queue.waiting[active] = True
    front, back, until_update, feasible = 0, len(active), nodes // 2, False
    while front != back:
        if until_update <= 0:
            stranded = update_prices(*state, bits, buckets)
            if not feasible and (stranded or state.potential.min() < floor):
                require_feasible(network, run)
                feasible = True
            queue.current[:], until_update = state.graph.first[:-1], 2 * nodes
        front, back, relabels, pushes = _discharge(
            state, queue, front, back, 1 << bits, min(until_update + 1, SLICE // 16)
        )
        until_update -= relabels
        run.iterations += relabels
        run.edge_updates += pushes
        run.report()


def _whole_potentials(state: Pseudoflow) -> Ints:
    """Divide by nodes + 1 after a shift that leaves no remainder 0, so that a reduced cost of -1 becomes 0."""
    multiple = len(state.potential) + 1
    unused = np.ones(multiple, bool)
    unused[state.potential % multiple] = False
    return (state.potential - np.argmax(unused)) // multiple


@inner_kernel
def _enqueue(queue: Queue, back: int, node: int, excess: int) -> int:
    if excess <= 0 or queue.waiting[node]:
        return back
    queue.ring[back], queue.waiting[node] = node, True
    return back + 1 if back + 1 < len(queue.ring) else 0


@kernel
def _discharge(
    state: Pseudoflow, queue: Queue, front: int, back: int, epsilon: int, budget: int
) -> tuple[int, int, int, int]:
    graph, cost, excess, potential = state
    ring, waiting, current, path = queue
    relabels = pushes = 0
    while front != back and relabels < budget and pushes < SLICE:
        start = ring[front]
        if excess[start] <= 0:
            waiting[start] = False
            front = front + 1 if front + 1 < len(ring) else 0
            continue
        tip, length = start, 0
        while length < _LONGEST_PATH and excess[tip] >= 0:
            # The highest potential that tip could have and still push along an edge.
            price, best, found = potential[tip], -_FAR, NONE
            for edge in range(u64(current[tip]), u64(graph.first[tip + 1])):
                offer = potential[graph.target[edge]] - cost[edge] if graph.room[edge] > 0 else -_FAR
                if offer > price:
                    found = u32(edge)
                    break
                best = max(best, offer)
            if found != NONE:
                current[tip] = path[length] = found
                tip, length = graph.target[found], length + 1
                continue
            for edge in range(u64(graph.first[tip]), u64(current[tip])):
                best = max(best, potential[graph.target[edge]] - cost[edge] if graph.room[edge] > 0 else -_FAR)
            if length > 0:
                best = max(best, potential[origin(graph, path[length - 1])] + cost[path[length - 1]])
            elif best == -_FAR:
                return front, back, 2 * len(excess), pushes  # A dead end, which the next global update finds.
            potential[tip], current[tip] = min(best, price) - epsilon, graph.first[tip]
            relabels += 1
            if length > 0:
                length -= 1
                tip = origin(graph, path[length])
            elif relabels >= budget:
                break
        node = start
        for step in range(length):
            edge = path[step]
            other, amount = graph.target[edge], min(excess[node], graph.room[edge])
            push(graph, edge, amount)
            excess[node] -= amount
            excess[other] += amount
            back, node = _enqueue(queue, back, node, excess[node]), other
        back = _enqueue(queue, back, node, excess[node])
        pushes += length
    return front, back, relabels, pushes
