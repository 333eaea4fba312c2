"""Lower bounds: send them first, and solve for the rest."""

import numpy as np

from ipmflow._arrays import Integers, indices, ints, joined, u32
from ipmflow._engines.contract import NO_HINTS, CutSolution, Hints, Overloaded, Solution
from ipmflow._engines.run import Best
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task, nothing_so_far
from ipmflow._reduce.conservation import with_whole_flows


def shift_lower_bounds(task: Task[MinCostInstance]) -> Solution:
    (arcs, cost, supply), (start, optimum, _) = task.problem, task.hints
    if not arcs.lower.any():
        return task.pass_on()
    sent = integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, arcs.lower)
    hints = Hints(
        start and start._replace(flow=integers.subtract(start.flow, arcs.lower)),
        None if optimum is None else optimum - integers.dot(cost, arcs.lower),
    )
    rest = MinCostInstance(_room_above(arcs, arcs.lower), cost, integers.subtract(supply, sent))
    return task.solve(rest, hints, Back(flow=lambda flow: integers.add(flow, arcs.lower)))


def meet_lower_bounds(task: Task[MaxFlowInstance]) -> CutSolution:
    """Find a feasible flow, and then the most that its residual graph can add."""
    arcs, count = task.problem.arcs, len(task.problem.arcs.tail)
    if not arcs.lower.any():
        return task.pass_on()
    task = with_whole_flows(task)
    feasible = _feasible_flow(task)
    residual = _room_above(arcs, feasible).extended(arcs.head, arcs.tail, integers.subtract(feasible, arcs.lower))
    back = Back(
        flow=lambda step: integers.add(feasible, integers.subtract(step[:count], step[count:])),
        best=lambda _: Best(feasible),
    )
    return task.solve(task.problem._replace(arcs=residual), NO_HINTS, back)


def _room_above(arcs: Arcs, flow: Integers) -> Arcs:
    return arcs._replace(lower=ints(len(flow)), capacity=integers.subtract(arcs.capacity, flow))


def _feasible_flow(task: Task[MaxFlowInstance]) -> Integers:
    """The start if it will do. Otherwise a max flow between two new nodes, with source and sink made one."""
    (arcs, source, sink), start = task.problem, task.hints.start
    nodes, count = arcs.nodes, len(arcs.tail)
    tail, head = (np.where(ends == sink, u32(source), ends) for ends in (arcs.tail, arcs.head))
    if start is not None:
        within = (arcs.lower <= start.flow) & ((start.flow <= arcs.capacity) | arcs.uncapped)
        if within.all() and not integers.net_outflow(nodes, tail, head, start.flow).any():
            return start.flow
    owed = integers.net_outflow(nodes, tail, head, arcs.lower)
    givers, takers = np.flatnonzero(owed < 0), np.flatnonzero(owed > 0)
    amounts = np.concatenate([integers.negate(owed[givers]), owed[takers]])
    ends = joined(indices(len(givers), nodes), takers), joined(givers, indices(len(takers), nodes + 1))
    helper = _room_above(arcs, arcs.lower)._replace(tail=tail, head=head).extended(*ends, amounts, nodes=2)
    flow, side = task.solve(MaxFlowInstance(helper, nodes, nodes + 1), NO_HINTS, Back(best=nothing_so_far))
    if (flow[count:] != amounts).any():
        side[sink] = side[source]
        raise Overloaded(np.where(side[:nodes], 1, -1).astype(np.int8))
    return integers.add(arcs.lower, flow[:count])
