"""The exact checks that every answer passes before it is returned. They share no logic with any engine."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Integers, Ints, Mask, ints
from ipmflow._graph.union_find import components
from ipmflow._jit import kernel
from ipmflow._model.instance import Arcs, ConvexInstance, MaxFlowInstance, MinCostInstance, RatioInstance
from ipmflow._numbers import integers


class Unproven(Exception):
    """A claim does not hold. `arc` or `node` is the first place where it fails."""

    def __init__(self, fault: str, *, arc: int | None = None, node: int | None = None) -> None:
        super().__init__(fault)
        self.arc, self.node = arc, node


def _no_arc(faulty: Mask, fault: str) -> None:
    if faulty.any():
        raise Unproven(fault, arc=int(np.argmax(faulty)))


def _no_node(faulty: Mask, fault: str) -> None:
    if faulty.any():
        raise Unproven(fault, node=int(np.argmax(faulty)))


def _outflow_within_bounds(arcs: Arcs, flow: Integers) -> Integers:
    _no_arc(flow < arcs.lower, "carries less than its lower bound")
    _no_arc((flow > arcs.capacity) & ~arcs.uncapped, "carries more than its capacity")
    return integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, flow)


def feasible_cost(instance: MinCostInstance | ConvexInstance, flow: Integers) -> int:
    """Prove that a flow meets the bounds and supplies. Returns its cost."""
    outflow = _outflow_within_bounds(instance.arcs, flow)
    _no_node(outflow != instance.supply, "has a net outflow that is not its supply")
    if isinstance(instance, MinCostInstance):
        return integers.dot(instance.cost, flow)
    _no_arc(integers.round_down(flow, instance.unit) != flow, "carries no multiple of the unit")
    return integers.dot(integers.add(instance.cost, integers.multiply(instance.quadratic, flow)), flow)


def least_cost(instance: MinCostInstance | ConvexInstance, flow: Integers, potential: Integers) -> int:
    """Prove by complementary slackness that a flow is cheapest. Returns its cost."""
    arcs, objective = instance.arcs, feasible_cost(instance, flow)
    if isinstance(instance, ConvexInstance):
        _no_unit_pays(instance, flow, potential)
        return objective
    reduced = integers.reduced_signs(arcs.tail, arcs.head, instance.cost, potential)
    _no_arc((reduced > 0) & (flow != arcs.lower), "has a positive reduced cost, yet is above its lower bound")
    _no_arc((reduced < 0) & ((flow != arcs.capacity) | arcs.uncapped), "has a negative reduced cost, yet is not full")
    return objective


def _no_unit_pays(instance: ConvexInstance, flow: Integers, potential: Integers) -> None:
    """Costs are convex, so no larger change pays either."""
    arcs, cost, _, quadratic, unit = instance
    reduced, twice = integers.reduced_costs(arcs.tail, arcs.head, cost, potential), integers.times(flow, 2)
    more, less = (
        integers.add(reduced, integers.multiply(quadratic, integers.add(twice, integers.filled(1, step))))
        for step in (unit, -unit)
    )
    _no_arc((more < 0) & ((flow != arcs.capacity) | arcs.uncapped), "would pay for one unit more, yet is not full")
    _no_arc((less > 0) & (flow != arcs.lower), "would pay for one unit less, yet is above its lower bound")


def dual_bound(instance: MinCostInstance | ConvexInstance, potential: Integers) -> int | None:
    """The lower bound on the cost that any potentials give, or None if theirs is -inf."""
    arcs = instance.arcs
    reduced = integers.reduced_costs(arcs.tail, arcs.head, instance.cost, potential)
    bent = np.flatnonzero(instance.quadratic) if isinstance(instance, ConvexInstance) else ints(0)
    if np.delete(arcs.uncapped & (reduced < 0), bent).any():
        return None
    best_flow, bound = np.where(reduced < 0, arcs.capacity, arcs.lower), -integers.dot(potential, instance.supply)
    if isinstance(instance, ConvexInstance):
        quadratic = instance.quadratic[bent]
        vertex = integers.subtract(quadratic, reduced[bent]) // integers.times(quadratic, 2)
        vertex = np.maximum(
            np.where(arcs.uncapped[bent], vertex, np.minimum(vertex, arcs.capacity[bent])), arcs.lower[bent]
        )
        best_flow = integers.assign(best_flow, bent, vertex)
        bound += integers.dot(integers.multiply(quadratic, vertex), vertex)
    return bound + integers.dot(reduced, best_flow)


def feasible_value(instance: MaxFlowInstance, flow: Integers) -> int:
    """Prove that a flow meets the bounds and is conserved between source and sink. Returns its value."""
    outflow = _outflow_within_bounds(instance.arcs, flow)
    unbalanced = outflow != 0
    unbalanced[instance.source] = unbalanced[instance.sink] = False
    _no_node(unbalanced, "does not pass on what it receives")
    return int(outflow[instance.source])


def greatest_value(instance: MaxFlowInstance, flow: Integers, source_side: Mask) -> int:
    """Prove by a cut of the same value that a flow is maximum. Returns its value."""
    value = feasible_value(instance, flow)
    _filled_cut(instance, flow, source_side)
    return value


def least_cut(instance: MaxFlowInstance, pseudoflow: Integers, source_side: Mask) -> int:
    """Prove that a cut is minimum. Returns its capacity.

    The pseudoflow fills the cut and sends nothing back, and only nodes on the source side get more than they send, and
    only those beyond get less. Taking those differences off their paths from the source and to the sink leaves a flow
    that fills the cut. Lower bounds could forbid that, so with them the flow must be conserved as it is.
    """
    arcs, source, sink = instance
    numbers = pseudoflow, arcs.capacity, arcs.lower
    if all(array.dtype != object for array in numbers) and source_side[source] and not source_side[sink]:
        inflow = ints(arcs.nodes)
        holds, value, rough_total = _tally(arcs, pseudoflow, source_side, inflow)
        inflow[source] = inflow[sink] = 0
        if holds and rough_total < 2**42 and not np.where(source_side, inflow < 0, inflow > 0).any():
            return value
    return _least_cut_of_any_size(instance, pseudoflow, source_side)


@kernel
def _tally(arcs: Arcs, flow: Ints, source_side: Mask, inflow: Ints) -> tuple[bool, int, int]:
    """Whether each arc has no lower bound and carries what it should, the flow across the cut, and all the
    flow in units of 2**20, rounded up, which shows whether any sum could have wrapped.
    """
    holds, value, rough_total = True, 0, 0
    for arc in range(len(flow)):
        tail, head, amount, uncapped = arcs.tail[arc], arcs.head[arc], flow[arc], arcs.uncapped[arc]
        leaves, enters = source_side[tail] > source_side[head], source_side[head] > source_side[tail]
        holds &= (arcs.lower[arc] == 0) & (amount >= 0) & (uncapped | (amount <= arcs.capacity[arc]))
        holds &= not ((leaves & (uncapped | (amount != arcs.capacity[arc]))) | (enters & (amount != 0)))
        value, rough_total = value + amount * leaves, min(rough_total + (amount >> 20) + 1, 2**42)
        inflow[tail] -= amount
        inflow[head] += amount
    return holds, value, rough_total


def _least_cut_of_any_size(instance: MaxFlowInstance, pseudoflow: Integers, source_side: Mask) -> int:
    arcs = instance.arcs
    if arcs.lower.any():
        return greatest_value(instance, pseudoflow, source_side)
    outflow = _outflow_within_bounds(arcs, pseudoflow)
    outflow[instance.source] = outflow[instance.sink] = 0
    _no_node(np.where(source_side, outflow > 0, outflow < 0), "does not pass on what it receives")
    return integers.total(pseudoflow[_filled_cut(instance, pseudoflow, source_side)])


def _filled_cut(instance: MaxFlowInstance, flow: Integers, source_side: Mask) -> Mask:
    """Prove that no more could cross a cut. Returns the arcs that leave it."""
    arcs = instance.arcs
    if not source_side[instance.source] or source_side[instance.sink]:
        raise Unproven("the cut does not part the source from the sink")
    leaving, entering = crossing(arcs, source_side)
    _no_arc(leaving & ((flow != arcs.capacity) | arcs.uncapped), "leaves the cut, yet is not full")
    _no_arc(entering & (flow != arcs.lower), "enters the cut, yet is above its lower bound")
    return leaving


def crossing(arcs: Arcs, inside: Mask) -> tuple[Mask, Mask]:
    """The arcs that leave a node set, and those that enter it."""
    from_inside, to_inside = inside.take(arcs.tail), inside.take(arcs.head)
    return from_inside > to_inside, to_inside > from_inside


class Overload(NamedTuple):
    """A node set must send (or take) `need`, and its boundary carries at most `room`, net of lower bounds."""

    sends: bool
    need: int
    room: int
    bottleneck: Integers


def overload(arcs: Arcs, least: Integers, most: Integers, inside: Mask) -> Overload:
    """Prove from one node set that no flow gives every node a net outflow between `least` and `most`."""
    leaving, entering = crossing(arcs, inside)
    to_send, to_take = integers.total(least[inside]), -integers.total(most[inside])
    for sends, need, along, against in ((True, to_send, leaving, entering), (False, to_take, entering, leaving)):
        room = integers.total(arcs.capacity[along]) - integers.total(arcs.lower[against])
        if need > room and not arcs.uncapped[along].any():
            return Overload(sends, need, room, np.flatnonzero(along | (against & (arcs.lower != 0))))
    raise Unproven("the boundary of the node set can carry its supply")


def amount_out_of_reach(arcs: Arcs, supply: Integers, amount: int, inside: Mask) -> Overload:
    """Prove from one node set that `amount` cannot be shipped within the limits `supply`.

    If it `sends`, then `room` is the most that can be. Otherwise `need` is the least that the lower bounds force.
    """
    leaving, entering = crossing(arcs, inside)
    room = integers.total(arcs.capacity[leaving]) - integers.total(arcs.lower[entering])
    bottleneck = np.flatnonzero(leaving | (entering & (arcs.lower != 0)))
    most = room + integers.total(np.maximum(supply[~inside], 0)) - integers.total(np.minimum(supply[inside], 0))
    if not arcs.uncapped[leaving].any() and amount < -room:
        return Overload(False, -room, amount, bottleneck)
    if not arcs.uncapped[leaving].any() and amount > most >= 0:
        return Overload(True, amount, most, bottleneck)
    raise Unproven("the boundary of the node set can carry the amount")


def endless_cycle(instance: MinCostInstance | ConvexInstance, cycle: Integers) -> int:
    """Prove that a cycle is uncapped and negative. Returns its cost."""
    arcs = instance.arcs
    cost = integers.total(instance.cost[cycle])
    if cost >= 0:
        raise Unproven("the cycle's cost is not negative")
    if isinstance(instance, ConvexInstance) and instance.quadratic[cycle].any():
        raise Unproven("the cycle has a quadratic cost")
    _require_uncapped_walk(arcs, cycle, arcs.tail[cycle[0]], arcs.tail[cycle[0]])
    return cost


def endless_path(instance: MaxFlowInstance, path: Integers) -> None:
    """Prove that a path from source to sink is uncapped."""
    _require_uncapped_walk(instance.arcs, path, instance.source, instance.sink)


def _require_uncapped_walk(arcs: Arcs, walk: Integers, start: int, end: int) -> None:
    if not np.array_equal(np.append(arcs.tail[walk], end), np.append(start, arcs.head[walk])):
        raise Unproven("the arcs do not join up in order")
    if not arcs.uncapped[walk].all():
        raise Unproven("has a capacity", arc=int(walk[np.argmin(arcs.uncapped[walk])]))


def cycle_totals(instance: RatioInstance, arcs: Integers, direction: Integers) -> tuple[int, int]:
    """Prove that arcs, each taken once, form a cycle. Returns its cost and time."""
    forwards = direction > 0
    starts = np.where(forwards, instance.tail[arcs], instance.head[arcs])
    ends = np.where(forwards, instance.head[arcs], instance.tail[arcs])
    if len(arcs) == 0 or len(np.unique(arcs)) < len(arcs) or (ends != np.roll(starts, -1)).any():
        raise Unproven("the arcs are not a cycle in order")
    if instance.directed and not forwards.all():
        raise Unproven("is taken backwards", arc=int(arcs[np.argmin(forwards)]))
    return integers.dot(instance.cost[arcs], direction), integers.total(instance.time[arcs])


def no_ratio_below(instance: RatioInstance, cost: int, time: int, potential: Integers) -> None:
    """Prove that no cycle has a ratio below cost / time. With time 0, that no cycle takes any time."""
    paid, earned = integers.times(instance.cost, time), integers.times(instance.time, cost)
    ways = [(instance.tail, instance.head, paid), (instance.head, instance.tail, integers.negate(paid))]
    for start, end, price in ways[: 1 if instance.directed else 2]:
        reduced = integers.reduced_costs(start, end, integers.subtract(price, earned), potential)
        _no_arc(reduced < 0, "has a negative reduced cost at this ratio")


def no_timed_cycle(instance: RatioInstance) -> None:
    """Prove that, ignoring direction, the arcs that take time form a forest once the others are contracted."""
    free = instance.time == 0
    arc_sets = (instance.tail[free], instance.head[free]), (instance.tail, instance.head)
    before, after = (len(np.unique(components(instance.nodes, *ends))) for ends in arc_sets)
    if before - after != (~free).sum():
        raise Unproven("some cycle takes time")
