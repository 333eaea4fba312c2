"""Quadratic costs in whole units: Newton steps to get near, and rounds of chords to be exact.

Flows with more digits than doubles resolve take stages. Each works out exactly what the last one left, and solves for
the change within a small box around it. The chords finish in such a box too, where all numbers are small. A box may
miss the optimum, so its outcome is checked, and is otherwise the start in a larger one.
"""

import contextlib
import math
import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Integers, ints
from ipmflow._engines.contract import NO_HINTS, Hints, Network, Overloaded, Solution
from ipmflow._engines.table import ENGINES
from ipmflow._graph.union_find import closing_arcs
from ipmflow._model.instance import Arcs, ConvexInstance, MinCostInstance
from ipmflow._model.settings import NewtonIPM
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task, nothing_so_far
from ipmflow._reduce.chords import by_chords, highest_flows, paying_arcs, slopes, unsent_by

# A start with no more faults than these, and one for every eight nodes, is quicker than Newton steps.
_FEW_FAULTS = 20
# Products of a few such numbers must fit a double.
_LARGEST = 2**200
_MOST_STAGES = 24
# The next box reaches this many errors each way. Nothing holds a linear arc's flow, so its box is wider still.
_MARGIN, _LINEAR_MARGIN = 16, 16
_FINISHING_REACH, _GROWTH = 2**16, 2**8
# Within a box, a reduced cost this many times what the steepest curve can change by keeps its arc at a bound.
_DECISIVE = 4


class Box(NamedTuple):
    """An instance for the change from `low` and `potential`. Its lower bounds are 0, and its capacities finite."""

    instance: ConvexInstance
    low: Integers
    potential: Integers

    def back(self) -> Back:
        return Back(
            lambda flow: integers.add(self.low, flow), potential=lambda more: integers.add(self.potential, more)
        )


def straighten_curves(task: Task[MinCostInstance | ConvexInstance]) -> Any:
    instance, start = task.problem, task.hints.start
    if not isinstance(instance, ConvexInstance):
        return task.pass_on()
    if integers.total(instance.supply):
        raise Overloaded(np.ones(instance.arcs.nodes, np.int8))
    highest = highest_flows(instance)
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
    run, instance = task.run, task.problem
    run.method = "newton-ipm"
    near, error = _near_optimum(task, highest)
    steps, started = run.iterations, time.perf_counter()
    try:
        reach, span = (
            _FINISHING_REACH * max(error, 1),
            integers.magnitude(integers.subtract(highest, instance.arcs.lower)),
        )
        while reach < _FINISHING_REACH * span:
            box = _box(instance, highest, near, reach)
            engine = ENGINES["shortest-paths" if error <= 1 else "network-simplex"]
            finish = task._replace(engine=engine, ahead=(partial(_in_the_box, error), *task.ahead))
            start = Solution(integers.subtract(near.flow, box.low), ints(instance.arcs.nodes))
            with contextlib.suppress(Overloaded):
                near = finish.solve(box.instance, Hints(start), box.back())
                if not paying_arcs(instance, *near).any():
                    return near
            reach *= _GROWTH
        return by_chords(task._replace(engine=ENGINES["network-simplex"]), highest, near, error)
    finally:
        run.repairs, run.iterations = run.repairs + run.iterations - steps, steps
        run.finish_seconds += time.perf_counter() - started


def _in_the_box(error: int, task: Task[ConvexInstance]) -> Solution:
    return by_chords(task, task.problem.arcs.capacity, task.hints.start, error)


def _near_optimum(task: Task[ConvexInstance], highest: Integers) -> tuple[Solution, int]:
    """Rounded flows and potentials, and about how far off a flow may be: 0 if rounding is all that is left."""
    from ipmflow._engines.newton.curved import estimate

    instance, settings, run = task.problem, task.engine.settings, task.run
    most_steps = (settings if isinstance(settings, NewtonIPM) else NewtonIPM()).max_iterations
    box = _box(instance, highest, Solution(instance.arcs.lower, ints(instance.arcs.nodes)), None)
    reach = integers.magnitude(box.instance.arcs.capacity)
    for stage in range(_MOST_STAGES):
        arcs, cost, supply, quadratic, _ = box.instance
        network = Network(arcs.tail, arcs.head, *(column.astype(float) for column in (arcs.capacity, cost, supply)))
        found = estimate(network, 2 * quadratic.astype(float), run.iterations + most_steps, run)
        change = np.minimum(np.maximum(_whole(found.flow), 0), arcs.capacity)
        near = box.back().optimum(Solution(change, _whole(found.potential - found.potential[0])))
        error = math.ceil(found.error)
        if stage and _is_pressed(box, change, instance, highest):
            error = reach * _GROWTH // _MARGIN
        elif error == 0 or 2 * _MARGIN * error > reach:
            break
        near, reach = near._replace(flow=_with_linear_cycles_settled(task, highest, near)), _MARGIN * error
        box = _box(instance, highest, near, reach)
    return near, error


def _is_pressed(box: Box, change: Integers, instance: ConvexInstance, highest: Integers) -> bool:
    """Whether a curved arc has run into a side of the box that is no bound of its own."""
    room = box.instance.arcs.capacity
    edge = integers.divide_down(room, _MARGIN)
    below = (change <= edge) & (box.low > instance.arcs.lower)
    above = (integers.subtract(room, change) <= edge) & (integers.add(box.low, room) < highest)
    return bool(((below | above) & (instance.quadratic > 0)).any())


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


def _box(instance: ConvexInstance, highest: Integers, near: Solution, reach: int | None) -> Box:
    """Around a flow, with costs reduced by its potentials. With no `reach`, it is the whole instance."""
    arcs, low, high = instance.arcs, instance.arcs.lower, highest
    if reach is not None:
        span = integers.times(np.where(instance.quadratic > 0, 1, _LINEAR_MARGIN), reach)
        low, high = np.maximum(integers.subtract(near.flow, span), low), np.minimum(integers.add(near.flow, span), high)
    cost = integers.reduced_costs(arcs.tail, arcs.head, slopes(instance, low, low), near.potential)
    if reach is not None:
        decisive = _DECISIVE * 2 * reach * integers.magnitude(instance.quadratic)
        is_empty, is_full = (cost > decisive) & (low == arcs.lower), (cost < -decisive) & (high == highest)
        cost = integers.narrow(np.where(is_empty | is_full, integers.times(2 * is_empty - 1, decisive), cost))
    arcs = arcs._replace(lower=ints(len(low)), capacity=integers.subtract(high, low), uncapped=np.zeros(len(low), bool))
    return Box(instance._replace(arcs=arcs, cost=cost, supply=unsent_by(instance, low)), low, near.potential)


def _whole(floats: Floats) -> Integers:
    floats = np.rint(floats)
    if np.abs(floats).max() < integers.SAFE:
        return floats.astype(np.int64)
    return np.array([int(value) for value in floats.tolist()], object)
