"""Infinite capacities become finite ones that no optimum needs to fill. Lower bounds must be gone by now."""

import numpy as np

from ipmflow._arrays import Integers, Mask, ints
from ipmflow._engines.contract import NO_HINTS, CutNetwork, CutSolution, Endless, Network, Overloaded, Solution
from ipmflow._graph.search import only, reachable, shortest_path
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task, nothing_so_far


def cap_by_supplies(task: Task[MinCostInstance]) -> Solution:
    """Some optimal flow is made of paths from the supplies, and of negative cycles that each hold a capped arc.

    As it fills no arc that was cut down, no optimal potentials give such an arc a negative reduced cost.
    """
    arcs, cost, supply = task.problem
    if integers.total(supply):
        raise Overloaded(np.ones(arcs.nodes, np.int8))
    pays, any_uncapped = integers.is_negative(cost), arcs.uncapped.any()
    limiting = ~arcs.uncapped if any_uncapped and (pays & arcs.uncapped).any() else pays
    enough = integers.total(np.maximum(supply, 0)) + integers.total(arcs.capacity[limiting]) + 1
    room = _at_most(arcs, enough)
    solution = task.solve(Network(arcs.tail, arcs.head, room, cost, supply), task.hints)
    if any_uncapped and len(full := np.flatnonzero(arcs.uncapped & (solution.flow == room))):
        reduced = integers.reduced_signs(arcs.tail[full], arcs.head[full], cost[full], solution.potential)
        if (reduced < 0).any():
            raise Endless(_negative_cycle(task))
    return solution


def cap_by_a_cut(task: Task[MaxFlowInstance]) -> CutSolution:
    """No minimum cut holds an arc that is wider than another whole cut."""
    arcs, source, sink = task.problem
    nodes, tail, head, _, capacity, uncapped = arcs
    if uncapped.any():
        capacity = _at_most(arcs, integers.total(capacity[_finite_cut(task.problem)]) + 1)
    return task.solve(CutNetwork(nodes, tail, head, integers.narrow(capacity), source, sink), task.hints)


def _finite_cut(instance: MaxFlowInstance) -> Mask:
    """The arcs of a cut that has no uncapped one."""
    (nodes, tail, head, _, _, uncapped), source, sink = instance
    for ends, terminal in ((tail, source), (head, sink)):
        if not ((at_terminal := ends == terminal) & uncapped).any():
            return at_terminal
    side = reachable(tail, head, uncapped, np.zeros_like(uncapped), only(source, nodes))
    if (path := shortest_path(nodes, tail, head, uncapped, source, sink) if side[sink] else None) is not None:
        raise Endless(path)
    return side.take(tail) > side.take(head)


def _at_most(arcs: Arcs, enough: int) -> Integers:
    room = arcs.capacity
    if arcs.uncapped.any():
        room = np.where(arcs.uncapped, integers.filled(1, enough), room)
    return integers.at_most(room, enough) if integers.magnitude(room) > enough else integers.narrow(room)


def _negative_cycle(task: Task[MinCostInstance]) -> Integers:
    """In a cheapest circulation of single units, each cycle through an arc of negative reduced cost is negative."""
    arcs, cost, _ = task.problem
    units = Network(arcs.tail, arcs.head, arcs.uncapped.astype(np.int64), cost, ints(arcs.nodes))
    flow, potential = task.solve(units, NO_HINTS, Back(best=nothing_so_far))
    used = flow > 0
    arc = int(np.argmax(used & (integers.reduced_costs(arcs.tail, arcs.head, cost, potential) < 0)))
    way_back = shortest_path(arcs.nodes, arcs.tail, arcs.head, used, arcs.head[arc], arcs.tail[arc])
    return np.append(arc, [] if way_back is None else way_back).astype(np.int64)
