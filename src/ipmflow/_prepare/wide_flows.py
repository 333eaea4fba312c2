"""Capacities and supplies too large for an engine: solve in coarse units, then route the exact remainder.

The flow always agrees with the potentials, so an optimum lies within the unrouted amount of it on every arc.
Each coarse problem is rounded outwards. It is therefore infeasible only if the exact one is, by the same cut.
"""

import numpy as np

from ipmflow._arrays import Integers, indices, ints, joined
from ipmflow._engine.network import NO_HINTS, Engine, Hints, Network, Overloaded, Solution
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._numbers import integers
from ipmflow._prepare.wide_costs import solve_narrow_flows


def flow_limit(engine: Engine, nodes: int, arcs: int) -> int:
    """The largest capacity to give an engine. The floor makes every round of refinement gain some bits."""
    size = nodes + arcs + 1
    return max(min(2**engine.flow_bits, 2**60 // size), 16 * size)


def solve_network(network: Network, engine: Engine, run: Run, hints: Hints) -> Solution:
    """Solve a clean network whose numbers may have any size."""
    limit = flow_limit(engine, len(network.supply), len(network.tail))
    if max(integers.magnitude(network.capacity), integers.magnitude(network.supply)) <= limit:
        return solve_narrow_flows(network._replace(capacity=integers.narrow(network.capacity)), engine, run, hints)
    try:
        return _refine(network, engine, run, limit)
    except OutOfTime:
        raise OutOfTime from None  # A coarse problem's flow is not one of this network.


def _refine(network: Network, engine: Engine, run: Run, limit: int) -> Solution:
    tail, head, capacity, cost, supply = network
    nodes = len(supply)
    flow, potential = integers.narrow(capacity * (cost < 0)), ints(nodes)
    while (excess := integers.subtract(supply, integers.net_outflow(nodes, tail, head, flow))).any():
        unrouted = integers.total(np.maximum(excess, 0))
        bits = (unrouted // (limit // 4)).bit_length()
        reach = (unrouted >> bits) + nodes + 2
        down, up = (_round_up(room, bits, reach) for room in (flow, integers.subtract(capacity, flow)))
        # A hub tops up, by at most one unit, each node whose excess was rounded down.
        whole = integers.shift_down(excess, bits)
        ragged = np.flatnonzero(integers.times(whole, 2**bits) != excess)
        coarse = Network(
            joined(tail, indices(len(ragged), nodes)),
            joined(head, ragged),
            np.concatenate([down + up, np.ones_like(ragged)]),
            np.concatenate([integers.reduced_costs(tail, head, cost, potential), np.zeros_like(ragged)]),
            np.append(whole + integers.net_outflow(nodes, tail, head, down), -whole.sum()),
        )
        try:
            step = solve_narrow_flows(coarse, engine, run, NO_HINTS)
        except Overloaded as proof:
            raise Overloaded(proof.sides[:nodes]) from None
        moved = integers.add(flow, integers.times(step.flow[: len(tail)] - down, 2**bits))
        flow = integers.narrow(np.minimum(np.maximum(moved, 0), capacity))
        potential = integers.add(potential, step.potential[:nodes])
    return Solution(flow, potential)


def _round_up(values: Integers, bits: int, limit: int) -> Integers:
    return integers.at_most(integers.negate(integers.shift_down(integers.negate(values), bits)), limit)
