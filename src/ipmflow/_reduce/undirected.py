"""An undirected arc as two opposite ones. Above, a negative flow runs from head to tail."""

from dataclasses import replace
from typing import Any

import numpy as np

from ipmflow._model.data import MaxFlowData
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task


def both_directions(task: Task[MaxFlowData]) -> Any:
    instance, hints = task.problem.instance, task.hints
    if task.problem.directed:
        return task.pass_on()
    arcs, count = instance.arcs, len(instance.arcs.tail)
    if hints.start is not None:
        each_way = np.maximum(np.concatenate([hints.start.flow, integers.negate(hints.start.flow)]), 0)
        hints = hints._replace(start=hints.start._replace(flow=each_way))
    doubled = instance._replace(arcs=arcs.extended(arcs.head, arcs.tail, arcs.capacity, arcs.uncapped))
    back = Back(flow=lambda flow: integers.subtract(flow[:count], flow[count:]), arcs=lambda walk: walk % count)
    return task.solve(replace(task.problem, instance=doubled, directed=True), hints, back)
