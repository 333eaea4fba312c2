"""Quadratic costs join their instance, and its flows are counted in whole units."""

from functools import partial
from typing import Any

import numpy as np

from ipmflow._arrays import ints
from ipmflow._engines.contract import Hints
from ipmflow._model.data import Curves
from ipmflow._model.instance import ConvexInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task


def curved(instance: MinCostInstance, curves: Curves | None) -> MinCostInstance | ConvexInstance:
    if curves is None:
        return instance
    quadratic = np.append(curves.quadratic, ints(len(instance.cost) - len(curves.quadratic)))
    return ConvexInstance(*instance, quadratic, curves.unit)


def count_in_units(task: Task[MinCostInstance | ConvexInstance]) -> Any:
    """With x = unit · y, the cost is unit · (cost · y + unit · quadratic · y²), so potentials stay as they are."""
    instance, start = task.problem, task.hints.start
    if not isinstance(instance, ConvexInstance) or instance.unit == 1:
        return task.pass_on()
    arcs, cost, supply, quadratic, unit = instance
    counted = partial(integers.divide_down, divisor=unit)
    arcs = arcs._replace(lower=counted(arcs.lower), capacity=counted(arcs.capacity))
    in_units = ConvexInstance(arcs, cost, counted(supply), integers.times(quadratic, unit), 1)
    hints = Hints(start and start._replace(flow=counted(start.flow)))
    return task.solve(in_units, hints, Back(flow=partial(integers.times, factor=unit)))
