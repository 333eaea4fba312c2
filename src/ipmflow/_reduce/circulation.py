"""No pointless circulation: of the optimal flows, one with no cycle that could be reduced at no cost.

An arc's flow can be reduced as far as the amount nearest to 0 that its bounds allow. At an optimum, a cycle that can
be reduced costs nothing exactly if each of its arcs has a reduced cost of 0.
"""

from typing import Any

import numpy as np

from ipmflow._arrays import Integers
from ipmflow._graph.acyclic import without_cycles
from ipmflow._model.instance import Arcs, ConvexInstance, MaxFlowInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Task


def cancel_idle_cycles(task: Task[MinCostInstance | ConvexInstance | MaxFlowInstance]) -> Any:
    answer, instance = task.pass_on(), task.problem
    arcs, (flow, proof) = instance.arcs, answer
    rest = _least_flow(arcs)
    used = np.flatnonzero(flow != (0 if rest is None else rest))
    if isinstance(instance, ConvexInstance):
        used = used[instance.quadratic[used] == 0]
    if not isinstance(instance, MaxFlowInstance):
        if rest is None and integers.is_positive(instance.cost[used]).all():
            return answer
        used = used[integers.reduced_signs(arcs.tail[used], arcs.head[used], instance.cost[used], proof) == 0]
    spare = flow[used] if rest is None else integers.subtract(flow[used], rest[used])
    task.run.snapshot = lambda: answer
    needed = without_cycles(arcs.nodes, arcs.tail[used], arcs.head[used], spare, task.run.check)
    if needed is spare:
        return answer
    return answer._replace(
        flow=integers.assign(flow, used, needed if rest is None else integers.add(rest[used], needed))
    )


def _least_flow(arcs: Arcs) -> Integers | None:
    if not arcs.lower.any():
        return None
    at_least_lower = np.maximum(arcs.lower, 0)
    return integers.narrow(np.where(arcs.uncapped, at_least_lower, np.minimum(at_least_lower, arcs.capacity)))
