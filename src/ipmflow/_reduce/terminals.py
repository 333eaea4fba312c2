"""Several sources as one, and several sinks: the first of each takes over the others' arcs."""

from typing import Any

import numpy as np

from ipmflow._model.data import MaxFlowData
from ipmflow._reduce.chain import Back, Task


def merge_terminals(task: Task[MaxFlowData]) -> Any:
    instance, terminals = task.problem.instance, task.problem.terminals
    if terminals is None:
        return task.solve(instance, task.hints)
    arcs, merged = instance.arcs, np.arange(instance.arcs.nodes, dtype=np.uint32)
    for nodes in terminals:
        merged[nodes] = nodes[0]
    instance = instance._replace(arcs=arcs._replace(tail=merged.take(arcs.tail), head=merged.take(arcs.head)))
    # A flow that is only being checked has no cut.
    return task.solve(instance, task.hints, Back(nodes=lambda side: None if side is None else side.take(merged)))
