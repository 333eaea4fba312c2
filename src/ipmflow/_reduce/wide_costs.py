"""Costs too large for an engine: solve with their leading bits, then refine on the exact reduced costs.

After a round in units of u, optimal potentials lie within 2 * nodes * u of the present ones. So an arc whose
reduced cost is well beyond that keeps its flow for good, and the rest have smaller numbers than before.
"""

from functools import partial

import numpy as np

from ipmflow._arrays import Integers, ints
from ipmflow._engines.contract import Hints, Network, Solution
from ipmflow._engines.run import Best
from ipmflow._graph.potentials import forest_potentials, tightest
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task


def narrow_costs(task: Task[Network]) -> Solution:
    network = task.problem
    nodes = len(network.supply)
    limit = max(2**task.engine.cost_bits // (nodes + 2), 32 * nodes)
    if (size := integers.magnitude(network.cost)) > limit:
        return _refine(task, size, limit)
    return task.solve(network._replace(cost=integers.narrow(network.cost)), task.hints)


def _refine(task: Task[Network], size: int, limit: int) -> Solution:
    (tail, head, capacity, cost, supply), start, run = task.problem, task.hints.start, task.run
    nodes, objective_scale = len(supply), run.objective_scale
    flow: Integers | None = None
    potential, undecided = ints(nodes), np.arange(len(tail))
    while True:
        bits = (size // limit).bit_length()
        coarse = Network(tail, head, capacity, integers.leading_bits(cost, bits, limit), supply)
        hints = Hints(start and start._replace(potential=integers.shift_down(start.potential, bits)))
        run.objective_scale = max(objective_scale >> bits, 1)
        try:
            step = task.solve(coarse, hints, Back(best=partial(_so_far, flow, potential, bits)))
        finally:
            run.objective_scale = objective_scale
        reduced = integers.reduced_costs(tail, head, coarse.cost, step.potential)
        # Only in the first round: an engine's own potentials may stray too far for the arcs that were set aside.
        if flow is None and (proof := _proof_of(task.problem, step, reduced, bits)) is not None:
            return Solution(step.flow, proof)
        flow = step.flow if flow is None else integers.assign(flow, undecided, step.flow)
        change = tightest(tail, head, reduced, step.flow < capacity, step.flow > 0, step.potential)
        exact_change = integers.times(change, 2**bits)
        potential = integers.add(potential, exact_change)
        if bits == 0:
            return Solution(flow, potential)
        close = np.abs(integers.reduced_costs(tail, head, coarse.cost, change)) <= 6 * nodes
        undecided, tail, head, capacity = undecided[close], tail[close], head[close], capacity[close]
        cost = integers.reduced_costs(tail, head, cost[close], exact_change)
        supply, size = integers.net_outflow(nodes, tail, head, step.flow[close]), integers.magnitude(cost)
        start = Solution(step.flow[close], ints(nodes))


def _so_far(flow: Integers | None, potential: Integers, bits: int, coarse: Best) -> Best:
    """The last round's answer, or in the first round the engine's own."""
    if flow is not None:
        return Best(flow, potential)
    return Best(coarse.flow, None if coarse.potential is None else integers.times(coarse.potential, 2**bits))


def _proof_of(network: Network, coarse: Solution, reduced: Integers, bits: int) -> Integers | None:
    """The coarse flow is usually optimal as it is. Then exact potentials on its tight arcs are likely to show it."""
    nodes = len(network.supply)
    close = np.flatnonzero(np.abs(reduced) <= 2 * nodes + 2)
    tail, head, flow, capacity = network.tail[close], network.head[close], coarse.flow[close], network.capacity[close]
    base = integers.times(coarse.potential, 2**bits)
    exact = integers.reduced_costs(tail, head, network.cost[close], base)
    tight = reduced[close] == 0
    change = forest_potentials(nodes, tail[tight], head[tight], exact[tight], ((flow == 0) | (flow == capacity))[tight])
    signs = integers.reduced_signs(tail, head, exact, change)
    if ((signs > 0) & (flow > 0)).any() or ((signs < 0) & (flow < capacity)).any():
        return None
    return integers.add(base, change)
