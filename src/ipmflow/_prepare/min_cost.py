"""Any integer min-cost instance, solved through a clean network."""

import numpy as np

from ipmflow._arrays import Integers, ints
from ipmflow._engine.network import NO_HINTS, Endless, Engine, Hints, Network, Overloaded, Solution
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._graph.search import shortest_path
from ipmflow._model.instance import Arcs, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._prepare.wide_flows import solve_network


def solve_min_cost(instance: MinCostInstance, engine: Engine, run: Run, hints: Hints = NO_HINTS) -> Solution:
    """Raises Overloaded or Endless with the proof, and infeasible wins."""
    arcs, cost, supply = instance
    if integers.total(supply):
        raise Overloaded(np.ones(arcs.nodes, np.int8))
    shifted = bool(arcs.lower.any())
    room = arcs.capacity
    if shifted:
        room = integers.subtract(room, arcs.lower)
        supply = integers.subtract(supply, integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, arcs.lower))
    room = _finite_room(arcs, room, cost, supply)

    # A loop is full if it pays and empty if not, and an arc without room has no choice.
    live = (arcs.tail != arcs.head) & (room > 0)
    network, settled = Network(arcs.tail, arcs.head, room, cost, supply), None
    if not live.all():
        network = Network(arcs.tail[live], arcs.head[live], room[live], integers.narrow(cost[live]), supply)
        settled = room * ((cost < 0) & ~live)

    def restored(flow: Integers) -> Integers:
        flow = flow if settled is None else integers.assign(settled, live, flow)
        return integers.add(flow, arcs.lower) if shifted else flow

    if hints.optimum is not None:
        hints = hints._replace(optimum=hints.optimum - integers.dot(cost, restored(ints(len(network.tail)))))
    if hints.start is not None:
        above_lower = integers.subtract(hints.start.flow, arcs.lower) if shifted else hints.start.flow
        within = integers.narrow(np.minimum(np.maximum(above_lower, 0), room))
        hints = hints._replace(start=Solution(within if settled is None else within[live], hints.start.potential))
    try:
        flow, potential = solve_network(network, engine, run, hints)
    except OutOfTime as stop:
        stop.flow = None if stop.flow is None else restored(stop.flow)
        raise
    if arcs.uncapped.any():
        reduced = integers.reduced_signs(arcs.tail, arcs.head, cost, potential)
        if (arcs.uncapped & (reduced < 0)).any():
            raise Endless(_negative_cycle(instance, engine, run))
    return Solution(restored(flow), potential)


def _finite_room(arcs: Arcs, room: Integers, cost: Integers, supply: Integers) -> Integers:
    """Cut infinite and needlessly large capacities down to one more than some optimal flow ever uses.

    That flow is made of paths from the supplies, and of negative cycles that each hold a capped arc.
    As it fills no arc that was cut down, no optimal potentials give such an arc a negative reduced cost.
    """
    pays = integers.is_negative(cost)
    limiting = ~arcs.uncapped if (pays & arcs.uncapped).any() else pays
    enough = integers.total(np.maximum(supply, 0)) + integers.total(room[limiting]) + 1
    if arcs.uncapped.any():
        room = integers.assign(room, arcs.uncapped, integers.filled(1, enough))
    return integers.at_most(room, enough) if integers.magnitude(room) > enough else integers.narrow(room)


def _negative_cycle(instance: MinCostInstance, engine: Engine, run: Run) -> Integers:
    """In a cheapest circulation of single units, each cycle through an arc of negative reduced cost is negative."""
    arcs, cost, _ = instance
    no_arc = np.zeros(len(cost), bool)
    units = arcs._replace(lower=ints(len(cost)), capacity=arcs.uncapped.astype(np.int64), uncapped=no_arc)
    try:
        flow, potential = solve_min_cost(MinCostInstance(units, cost, ints(arcs.nodes)), engine, run)
    except OutOfTime:
        raise OutOfTime from None
    used = flow > 0
    arc = int(np.argmax(used & (integers.reduced_costs(arcs.tail, arcs.head, cost, potential) < 0)))
    way_back = shortest_path(arcs.nodes, arcs.tail, arcs.head, used, arcs.head[arc], arcs.tail[arc])
    return np.append(arc, [] if way_back is None else way_back).astype(np.int64)
