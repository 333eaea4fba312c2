"""Quadratic costs in whole units: Newton steps to get near, and rounds of chords to be exact.

Flows with more digits than doubles resolve take stages. Each works out exactly what the last one left, and solves for
the change within a small box around it. The chords finish in such a box too, where all numbers are small. A box may
miss the optimum, so its outcome is checked, and is otherwise the start in a larger one.
"""

import contextlib
import math
import time
from functools import partial
from typing import Any, cast

import numpy as np

from ipmflow._arrays import Floats, Integers, ints
from ipmflow._engines.contract import NO_HINTS, Hints, Network, Overloaded, Solution
from ipmflow._engines.feasibility import require_feasible
from ipmflow._engines.run import Best
from ipmflow._engines.table import ENGINES
from ipmflow._graph.union_find import closing_arcs
from ipmflow._model.errors import NumericalError
from ipmflow._model.instance import Arcs, ConvexInstance, MinCostInstance
from ipmflow._model.settings import NewtonIPM
from ipmflow._numbers import integers
from ipmflow._reduce.boxes import Box, box_around, is_pressed
from ipmflow._reduce.chain import Back, Task, nothing_so_far
from ipmflow._reduce.chords import by_chords, flow_range, paying_arcs, unsent_by
from ipmflow._reduce.salvage import mended_flow

# A start with no more faults than these, and one for every eight nodes, is quicker than Newton steps.
_FEW_FAULTS = 20
# Products of a few such numbers must fit a double.
_LARGEST = 2**200
_MOST_STAGES = 24
_MOST_ROUTED = 2**61
# The next box reaches this many errors each way.
_MARGIN = 16
_FINISHING_REACH, _GROWTH = 2**16, 2**8


def straighten_curves(task: Task[MinCostInstance | ConvexInstance]) -> Any:
    instance, start = task.problem, task.hints.start
    if not isinstance(instance, ConvexInstance):
        return task.pass_on()
    if integers.total(instance.supply):
        raise Overloaded(np.ones(instance.arcs.nodes, np.int8))
    lowest, highest = flow_range(instance)
    instance = instance._replace(arcs=instance.arcs._replace(lower=lowest))
    task = task._replace(problem=instance)
    if start is not None and task.engine.start != "never":
        start = start._replace(flow=integers.narrow(np.minimum(np.maximum(start.flow, instance.arcs.lower), highest)))
        unsent = unsent_by(instance, start.flow)
        faults = np.count_nonzero(paying_arcs(instance, *start)) + integers.total(np.abs(unsent))
        if task.engine.start == "always" or faults <= instance.arcs.nodes // 8 + _FEW_FAULTS:
            return by_chords(task, highest, start, integers.magnitude(unsent))
    sizes = map(integers.magnitude, (instance.arcs.lower, highest, instance.cost, instance.supply, instance.quadratic))
    if task.engine.takes_curves and instance.quadratic.any() and max(sizes) <= _LARGEST:
        return _by_newton_steps(task, highest)
    return by_chords(task, highest, None, integers.magnitude(integers.subtract(highest, instance.arcs.lower)))


def _by_newton_steps(task: Task[Any], highest: Integers) -> Solution:
    """The shortest paths that the finish takes count as repairs."""
    run, settings = task.run, task.engine.settings
    run.method, settings = "newton-ipm", settings if isinstance(settings, NewtonIPM) else NewtonIPM()
    near, error = _near_optimum(task, highest, settings.max_iterations)
    steps, started = run.iterations, time.perf_counter()
    try:
        # Newton's potentials bound the cost far better than those of an unfinished round of chords.
        back = Back(best=lambda best: best._replace(potential=near.potential))
        finish = task._replace(ahead=(partial(_finish, highest, error), *task.ahead))
        solution = finish.solve(task.problem, Hints(near), back)
    finally:
        run.repairs, run.iterations = run.repairs + run.iterations - steps, steps
        run.finish_seconds += time.perf_counter() - started
    if run.repairs and not settings.repair:
        raise NumericalError("newton-ipm's rounded flow is not the best in whole units; allow it to repair")
    return solution


def _finish(highest: Integers, error: int, task: Task[ConvexInstance]) -> Solution:
    instance, near = task.problem, cast(Solution, task.hints.start)
    if error > 1 and (network := _as_network(box_around(instance, highest, near, None))):
        require_feasible(network, task.run)  # Or each box would have to prove it in turn.
    reach, span = max(error, 1), integers.magnitude(integers.subtract(highest, instance.arcs.lower))
    engine = ENGINES["shortest-paths" if error <= 1 else "network-simplex"]
    boxed = task._replace(engine=engine, ahead=(partial(_in_the_box, error), *task.ahead))
    while reach <= span:
        box = box_around(instance, highest, near, _FINISHING_REACH * reach)
        start = Solution(integers.subtract(near.flow, box.low), ints(instance.arcs.nodes))
        with contextlib.suppress(Overloaded):
            near = boxed.solve(box.instance, Hints(start), box.back())
            if not paying_arcs(instance, *near).any():
                return near
        reach *= _GROWTH
    return by_chords(task._replace(engine=ENGINES["network-simplex"]), highest, near, error)


def _in_the_box(error: int, task: Task[ConvexInstance]) -> Solution:
    return by_chords(task, task.problem.arcs.capacity, task.hints.start, error)


def _near_optimum(task: Task[ConvexInstance], highest: Integers, most_steps: int) -> tuple[Solution, int]:
    """Rounded flows and potentials, and about how far off a flow may be: 0 if rounding is all that is left."""
    instance, steps = task.problem, task._replace(ahead=(partial(_newton_steps, most_steps),))
    box = box_around(instance, highest, Solution(instance.arcs.lower, ints(instance.arcs.nodes)), None)
    reach, mended = integers.magnitude(box.instance.arcs.capacity), partial(_mended, box, task)
    for stage in range(_MOST_STAGES):
        flow, potential, error = steps.solve(box.instance, NO_HINTS, box.back_from_floats()._replace(best=mended))
        near, error = Solution(flow, potential), math.ceil(error)
        if stage and is_pressed(box, flow, instance, highest):
            error = reach * _GROWTH // _MARGIN
        elif error == 0 or 2 * _MARGIN * error > reach:
            break
        near, reach = near._replace(flow=_with_linear_cycles_settled(task, highest, near)), _MARGIN * error
        box = box_around(instance, highest, near, reach)
    return near, error


def _newton_steps(most_steps: int, task: Task[ConvexInstance]) -> tuple[Floats, Floats, float]:
    from ipmflow._engines.newton.curved import estimate

    (arcs, cost, supply, quadratic, _), run = task.problem, task.run
    network = Network(arcs.tail, arcs.head, *(column.astype(float) for column in (arcs.capacity, cost, supply)))
    return estimate(network, 2 * quadratic.astype(float), run.iterations + most_steps, run)


def _mended(whole: Box, task: Task[ConvexInstance], best: Best) -> Best:
    """At a time limit. `whole` is the box that holds every flow."""
    if best.flow is None or (network := _as_network(whole)) is None:
        return best._replace(flow=None)
    found = mended_flow(network, integers.narrow(integers.subtract(best.flow, whole.low)), task.run)
    return best._replace(flow=None if found is None else integers.add(whole.low, found))


def _as_network(box: Box) -> Network | None:
    """For routing alone, if its amounts fit."""
    arcs, cost, supply, *_ = box.instance
    if sum(integers.total(np.abs(amounts)) for amounts in (arcs.capacity, supply)) >= _MOST_ROUTED:
        return None
    return Network(arcs.tail, arcs.head, integers.narrow(arcs.capacity), cost, integers.narrow(supply))


def _with_linear_cycles_settled(task: Task[ConvexInstance], highest: Integers, near: Solution) -> Integers:
    """Beside steep curves, a cycle of linear arcs costs too little for a stage to tell, and may be far from its end."""
    arcs, cost, _, quadratic, _ = task.problem
    flow, linear = near.flow, np.flatnonzero(quadratic == 0)
    tail, head = arcs.tail[linear], arcs.head[linear]
    if not closing_arcs(arcs.nodes, tail, head).any():
        return flow
    part = Arcs(arcs.nodes, tail, head, arcs.lower[linear], highest[linear], np.zeros(len(linear), bool))
    rest = MinCostInstance(part, cost[linear], integers.net_outflow(arcs.nodes, tail, head, flow[linear]))
    branch = task.run.branch("auto", task.run.slice_work)
    settled = task._replace(engine=ENGINES["auto"], run=branch).solve(rest, NO_HINTS, Back(best=nothing_so_far)).flow
    task.run.repairs += branch.iterations
    return integers.assign(flow, linear, settled)
