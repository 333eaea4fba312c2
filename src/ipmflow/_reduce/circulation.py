"""No pointless circulation: of the optimal flows, one with no cycle that could be reduced at no cost.

An arc's flow can be reduced as far as the amount nearest to 0 that its bounds allow. At an optimum, a cycle that can
be reduced costs nothing exactly if each of its arcs has a reduced cost of 0.
"""

from typing import Any

import numpy as np

from ipmflow._arrays import Integers, Mask
from ipmflow._graph.acyclic import without_cycles
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Task


def cancel_idle_cycles(task: Task[MinCostInstance | MaxFlowInstance]) -> Any:
    answer, instance = task.pass_on(), task.problem
    arcs, (flow, proof) = instance.arcs, answer
    rest = _least_flow(arcs)
    spare = flow if rest is None else integers.subtract(flow, rest)
    if isinstance(instance, MinCostInstance):
        costless = _on_costless_cycles(instance, proof, rest is None)
        if costless is None:
            return answer
        rest, spare = flow * ~costless if rest is None else np.where(costless, rest, flow), spare * costless
    task.run.snapshot = lambda: answer
    spare = without_cycles(arcs.nodes, arcs.tail, arcs.head, spare, task.run.check)
    return answer._replace(flow=spare if rest is None else integers.add(rest, spare))


def _least_flow(arcs: Arcs) -> Integers | None:
    if not arcs.lower.any():
        return None
    at_least_lower = np.maximum(arcs.lower, 0)
    return integers.narrow(np.where(arcs.uncapped, at_least_lower, np.minimum(at_least_lower, arcs.capacity)))


def _on_costless_cycles(instance: MinCostInstance, potential: Integers, forwards_only: bool) -> Mask | None:
    """The arcs that such a cycle may use, or None if there cannot be one."""
    arcs, cost, _ = instance
    if forwards_only and integers.all_positive(cost):
        return None
    return integers.reduced_signs(arcs.tail, arcs.head, cost, potential) == 0
