"""Quadratic costs in whole units, by rounds of linear ones (after Hochbaum and Shanthikumar, 1990).

Each round replaces a curved arc by parallel chords, whose ends are its bounds and a few points `width` apart around
the last flow. Chords lie above the curve and meet it there, so no round raises the cost. At width 1, a flow that is
not the best always has a better one in reach. The width shrinks as the flow settles, and grows if it runs on.
"""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Indices, Integers, Mask, ints, joined
from ipmflow._engines.contract import Hints, Solution
from ipmflow._engines.run import Best
from ipmflow._model.instance import Arcs, ConvexInstance, MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task

# The chords end at this many widths on each side of the flow.
_REACH = 2
_SHRINK = 4


class Chords(NamedTuple):
    """A linear instance, the arc that each of its arcs is a part of, and the flow that is sent before those."""

    instance: MinCostInstance
    owner: Indices
    base: Integers
    start: Integers

    def flow(self, parts: Integers) -> Integers:
        return integers.add(self.base, integers.sums(len(self.base), self.owner, parts))


def by_chords(task: Task[Any], highest: Integers, start: Solution | None, error: int) -> Solution:
    """`error` is about how far off the flows of `start` may be. `highest` is as from `flow_range`."""
    instance, width = task.problem, max(error // (2 * _REACH), 1)
    flow, potential = start or (integers.narrow(np.minimum(np.maximum(instance.arcs.lower, 0), highest)), None)
    best, least_cost = Best(), None
    while True:
        chords = _chords(instance, highest, flow, width)
        back = Back(chords.flow, arcs=chords.owner.take, best=partial(_better, best))
        hints = Hints(None if potential is None else Solution(chords.start, potential))
        before, (flow, potential) = flow, task.solve(chords.instance, hints, back)
        if not paying_arcs(instance, flow, potential).any():
            return Solution(flow, potential)
        best, cost = Best(flow, potential), integers.dot(slopes(instance, flow, ints(len(flow))), flow)
        moved = integers.magnitude(integers.subtract(flow, before)[instance.quadratic > 0])
        if cost == least_cost or moved < _REACH * width:
            width = max(width // _SHRINK, 1)
        else:
            width = max(width, moved // (2 * _REACH))
        least_cost = cost


def _better(known: Best, stopped: Best) -> Best:
    return stopped if known.flow is None else known


def unsent_by(instance: ConvexInstance, flow: Integers) -> Integers:
    arcs = instance.arcs
    return integers.subtract(instance.supply, integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, flow))


def flow_range(instance: ConvexInstance) -> tuple[Integers, Integers]:
    """The least and the most on each arc. Some optimum, if there is one, meets them only where they are true bounds.

    From the flows that each arc would choose alone, it differs by paths that mend the supplies, and by cycles that pay.
    Those need an endless linear arc, and pay only while no curved arc's slope passes what all such arcs earn.
    """
    (_, _, _, lower, capacity, uncapped), cost, _, quadratic, _ = instance
    is_bent, is_endless = quadratic > 0, uncapped & (quadratic == 0) & (cost < 0)
    doubled = np.maximum(integers.times(quadratic, 2), 1)
    wanted = np.where(is_bent, integers.subtract(quadratic, cost) // doubled, np.where(cost < 0, capacity, 0))
    wanted = np.where(is_endless | (~is_bent & (cost > 0)), lower, wanted)
    alone = integers.narrow(np.maximum(np.where(uncapped, wanted, np.minimum(wanted, capacity)), lower))
    enough = integers.total(np.maximum(unsent_by(instance, alone), 0)) + 1
    if reward := -integers.total(cost[is_endless]):
        room = integers.subtract(np.where(uncapped, alone, capacity), lower)
        enough += integers.total(room[~(is_bent & uncapped)])
        enough += sum(reward // bend + 1 for bend in doubled[is_bent & uncapped].tolist())
    least, most = (integers.add(alone, integers.filled(1, reach)) for reach in (-enough, enough))
    most = np.where(uncapped, most, np.minimum(capacity, most))
    return integers.narrow(np.maximum(least, lower)), integers.narrow(most)


def slopes(instance: ConvexInstance, one: Integers, other: Integers, arcs: Any = slice(None)) -> Integers:
    """Of the chords between two flows."""
    return integers.add(instance.cost[arcs], integers.multiply(instance.quadratic[arcs], integers.add(one, other)))


def paying_arcs(instance: ConvexInstance, flow: Integers, potential: Integers) -> Mask:
    """Those on which one unit more, or one less, pays under the potentials."""
    arcs, quadratic = instance.arcs, instance.quadratic
    slope = integers.reduced_costs(arcs.tail, arcs.head, slopes(instance, flow, flow), potential)
    can_rise = arcs.uncapped | (flow < arcs.capacity)
    return ((integers.add(slope, quadratic) < 0) & can_rise) | ((slope > quadratic) & (flow > arcs.lower))


def _chords(instance: ConvexInstance, highest: Integers, flow: Integers, width: int) -> Chords:
    (nodes, tail, head, lower, capacity, uncapped), cost, _, quadratic, _ = instance
    straight, bent = np.flatnonzero(quadratic == 0), np.flatnonzero(quadratic)
    low, high, centre = lower[bent], highest[bent], flow[bent]
    inner = (integers.add(centre, integers.filled(1, step * width)) for step in range(-_REACH, _REACH + 1))
    points = [low, *(np.minimum(np.maximum(point, low), high) for point in inner), high]
    owner, room, slope = [straight], [integers.subtract(capacity[straight], lower[straight])], [cost[straight]]
    start = [integers.subtract(flow[straight], lower[straight])]
    for step, (left, right) in enumerate(itertools.pairwise(points)):
        used = np.flatnonzero(left < right)
        owner.append(bent[used])
        room.append(integers.subtract(right[used], left[used]))
        slope.append(slopes(instance, left[used], right[used], owner[-1]))
        start.append(room[-1] if step <= _REACH else ints(len(used)))
    owners = joined(*owner)
    is_uncapped = np.append(uncapped[straight], np.zeros(len(owners) - len(straight), bool))
    arcs = Arcs(nodes, tail.take(owners), head.take(owners), ints(len(owners)), np.concatenate(room), is_uncapped)
    unsent = unsent_by(instance, lower)
    return Chords(MinCostInstance(arcs, np.concatenate(slope), unsent), owners, lower, np.concatenate(start))
