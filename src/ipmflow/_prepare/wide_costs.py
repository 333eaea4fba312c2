"""Costs too large for an engine: solve with their leading bits, then refine on the exact reduced costs.

After a round in units of u, optimal potentials lie within 2 * nodes * u of the present ones. So an arc whose
reduced cost is well beyond that keeps its flow for good, and the rest have smaller numbers than before.
"""

import numpy as np

from ipmflow._arrays import Integers, ints
from ipmflow._engine.network import Engine, Hints, Network, Overloaded, Solution
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._graph.potentials import forest_potentials, tightest
from ipmflow._numbers import integers


def solve_narrow_flows(network: Network, engine: Engine, run: Run, hints: Hints) -> Solution:
    """Solve a clean network whose capacities suit the engine and whose costs may have any size."""
    nodes = len(network.supply)
    limit = max(2**engine.cost_bits // (nodes + 2), 32 * nodes)
    if (size := integers.magnitude(network.cost)) > limit:
        return _refine(network, engine, run, hints.start, size, limit)
    return _call(engine, network._replace(cost=integers.narrow(network.cost)), run, _usable(hints, engine))


def _usable(hints: Hints, engine: Engine) -> Hints:
    if hints.start is not None and integers.magnitude(hints.start.potential) > 2 ** (engine.cost_bits + 2):
        return hints._replace(start=None)
    return hints


def _call(engine: Engine, network: Network, run: Run, hints: Hints) -> Solution:
    assert engine.min_cost is not None
    if len(network.tail) == 0:
        if network.supply.any():
            raise Overloaded(np.sign(network.supply).astype(np.int8))
        return Solution(ints(0), ints(len(network.supply)))
    try:
        return engine.min_cost(network, run, hints)
    finally:
        run.snapshot = None


def _refine(network: Network, engine: Engine, run: Run, start: Solution | None, size: int, limit: int) -> Solution:
    tail, head, capacity, cost, supply = network
    nodes, objective_scale = len(supply), run.objective_scale
    flow: Integers | None = None
    potential, undecided = ints(nodes), np.arange(len(tail))
    while True:
        bits = (size // limit).bit_length()
        coarse = Network(tail, head, capacity, integers.leading_bits(cost, bits, limit), supply)
        hints = _usable(Hints(start and start._replace(potential=integers.shift_down(start.potential, bits))), engine)
        run.objective_scale = max(objective_scale >> bits, 1)
        try:
            step = _call(engine, coarse, run, hints)
        except OutOfTime as stop:
            stop.flow, stop.potential = (stop.flow, None) if flow is None else (flow, potential)
            raise
        finally:
            run.objective_scale = objective_scale
        flow = step.flow if flow is None else integers.assign(flow, undecided, step.flow)
        reduced = integers.reduced_costs(tail, head, coarse.cost, step.potential)
        if bits and (change := _proof_of(Network(tail, head, capacity, cost, supply), step, reduced, bits)) is not None:
            return Solution(flow, integers.add(potential, change))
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
