"""Capacity scaling (Edmonds and Karp, 1972): large augmentations first, halving the least size allowed."""

from ipmflow._classical.shortest_paths import Pseudoflow, augment, finished, pseudoflow
from ipmflow._engine.network import Hints, Network, Solution
from ipmflow._engine.run import Run
from ipmflow._graph.residual import edges_of, push
from ipmflow._jit import kernel
from ipmflow._numbers.integers import magnitude


def min_cost(network: Network, run: Run, hints: Hints) -> Solution:
    return from_start(network, hints.start, run)


def from_start(network: Network, start: Solution | None, run: Run) -> Solution:
    state = pseudoflow(network, start)
    largest = min(magnitude(state.excess), magnitude(network.capacity))
    for bits in reversed(range(largest.bit_length())):
        run.edge_updates += _saturate_negative(state, 1 << bits)
        augment(state, 1 << bits, run)
    return finished(network, state, run)


@kernel
def _saturate_negative(state: Pseudoflow, least: int) -> int:
    """The edges that the last phase ignored as too narrow may have a negative reduced cost by now."""
    graph, cost, excess, potential = state
    updates = 0
    for node in range(len(excess)):
        for edge in edges_of(graph, node):
            other, room = graph.target[edge], graph.room[edge]
            if room >= least and cost[edge] + potential[node] - potential[other] < 0:
                push(graph, edge, room)
                excess[node] -= room
                excess[other] += room
                updates += 1
    return updates
