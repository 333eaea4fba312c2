"""Under a cost limit, units that only break even stay at home, so that the plain cost is the same for every method."""

from typing import Any

import numpy as np

from ipmflow._arrays import Integers, Ints, ints
from ipmflow._engines.contract import NO_HINTS, Hints, Solution
from ipmflow._engines.run import Best
from ipmflow._engines.table import ENGINES
from ipmflow._model.instance import Arcs, ConvexInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Reduction, Task
from ipmflow._reduce.chords import slopes


def keep_the_most(keeping: slice, check: tuple[Reduction, ...], task: Task[MinCostInstance | ConvexInstance]) -> Any:
    """Of all the optima, one that has the most on the `keeping` arcs. `check` proves it by the first's potentials."""
    answer, given = task.pass_on(), task.problem
    instance = given if isinstance(given, ConvexInstance) else ConvexInstance(*given, ints(len(given.cost)), 1)
    free, change = _free_changes(instance, answer.flow, answer.proof)
    is_keeping = (keeping.start <= free) & (free < keeping.stop)
    if not (change.capacity[is_keeping] > 0).any():
        return answer
    aside = task._replace(engine=ENGINES["auto"], run=task.run.branch("auto", task.run.slice_work))
    back = Back(best=lambda _: Best(answer.flow))
    units = aside.solve(MinCostInstance(change, -is_keeping.astype(np.int64), ints(change.nodes)), NO_HINTS, back)
    if units.objective == 0:
        return answer
    flow = integers.assign(
        answer.flow, free, integers.add(answer.flow[free], integers.times(units.flow, instance.unit))
    )
    return task._replace(ahead=check).solve(given, Hints(Solution(flow, answer.proof)))


def _free_changes(instance: ConvexInstance, flow: Integers, potential: Integers) -> tuple[Ints, Arcs]:
    """The arcs on which a unit more or less has no reduced cost, and the same with bounds on that change, in units."""
    (nodes, tail, head, lower, capacity, uncapped), _, _, quadratic, unit = instance
    slope = integers.reduced_costs(tail, head, slopes(instance, flow, flow), potential)
    free = np.flatnonzero(np.abs(slope) == integers.times(quadratic, unit))
    is_bent, slope = quadratic[free] > 0, slope[free]
    least, most = (integers.divide_down(integers.subtract(end[free], flow[free]), unit) for end in (lower, capacity))
    least = np.where(is_bent, np.maximum(least, -1) * (slope > 0), least)
    most = np.where(is_bent, (uncapped[free] | (most > 0)) & (slope < 0), most * ~uncapped[free])
    bounds = integers.narrow(least), integers.narrow(most), uncapped[free] & ~is_bent
    return free, Arcs(nodes, tail[free], head[free], *bounds)
