"""The exact checks that every answer passes before it is returned. They share no logic with any engine."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Integers, Mask
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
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


def feasible_cost(instance: MinCostInstance, flow: Integers) -> int:
    """Prove that a flow meets the bounds and supplies. Returns its cost."""
    outflow = _outflow_within_bounds(instance.arcs, flow)
    _no_node(outflow != instance.supply, "has a net outflow that is not its supply")
    return integers.dot(instance.cost, flow)


def least_cost(instance: MinCostInstance, flow: Integers, potential: Integers) -> int:
    """Prove by complementary slackness that a flow is cheapest. Returns its cost."""
    arcs, objective = instance.arcs, feasible_cost(instance, flow)
    reduced = integers.reduced_costs(arcs.tail, arcs.head, instance.cost, potential)
    _no_arc((reduced > 0) & (flow != arcs.lower), "has a positive reduced cost, yet is above its lower bound")
    _no_arc((reduced < 0) & ((flow != arcs.capacity) | arcs.uncapped), "has a negative reduced cost, yet is not full")
    return objective


def dual_bound(instance: MinCostInstance, potential: Integers) -> int | None:
    """The lower bound on the cost that any potentials give, or None if theirs is -inf."""
    arcs = instance.arcs
    reduced = integers.reduced_costs(arcs.tail, arcs.head, instance.cost, potential)
    if (arcs.uncapped & (reduced < 0)).any():
        return None
    best_flow = np.where(reduced < 0, arcs.capacity, arcs.lower)
    return integers.dot(reduced, best_flow) - integers.dot(potential, instance.supply)


def feasible_value(instance: MaxFlowInstance, flow: Integers) -> int:
    """Prove that a flow meets the bounds and is conserved between source and sink. Returns its value."""
    outflow = _outflow_within_bounds(instance.arcs, flow)
    unbalanced = outflow != 0
    unbalanced[instance.source] = unbalanced[instance.sink] = False
    _no_node(unbalanced, "does not pass on what it receives")
    return int(outflow[instance.source])


def greatest_value(instance: MaxFlowInstance, flow: Integers, source_side: Mask) -> int:
    """Prove by a cut of the same value that a flow is maximum. Returns its value."""
    arcs, value = instance.arcs, feasible_value(instance, flow)
    if not source_side[instance.source] or source_side[instance.sink]:
        raise Unproven("the cut does not part the source from the sink")
    leaving, entering = crossing(arcs, source_side)
    _no_arc(leaving & ((flow != arcs.capacity) | arcs.uncapped), "leaves the cut, yet is not full")
    _no_arc(entering & (flow != arcs.lower), "enters the cut, yet is above its lower bound")
    return value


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


def overload(arcs: Arcs, supply: Integers, inside: Mask) -> Overload:
    """Prove that no feasible flow exists, from one node set."""
    leaving, entering = crossing(arcs, inside)
    surplus = integers.total(supply[inside])
    for sends, need, along, against in ((True, surplus, leaving, entering), (False, -surplus, entering, leaving)):
        room = integers.total(arcs.capacity[along]) - integers.total(arcs.lower[against])
        if need > room and not arcs.uncapped[along].any():
            return Overload(sends, need, room, np.flatnonzero(along | (against & (arcs.lower != 0))))
    raise Unproven("the boundary of the node set can carry its supply")


def endless_cycle(instance: MinCostInstance, cycle: Integers) -> int:
    """Prove that a cycle is uncapped and negative. Returns its cost."""
    arcs = instance.arcs
    cost = integers.total(instance.cost[cycle])
    if cost >= 0:
        raise Unproven("the cycle's cost is not negative")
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
