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
    """`error` is about how far off the flows of `start` may be. `highest` is as from `highest_flows`."""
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


def highest_flows(instance: ConvexInstance) -> Integers:
    """Bounds that some optimum keeps to, if there is one.

    Above the least flow that the bounds allow, it is made of paths from the supplies and of cycles that pay. A cycle
    pays only while some arc of it has a negative slope, and while no curved arc's slope passes all those together.
    """
    (_, _, _, lower, capacity, uncapped), quadratic = instance.arcs, instance.quadratic
    slope = slopes(instance, lower, lower)
    unsent = unsent_by(instance, lower)
    enough, reward = integers.total(np.maximum(unsent, 0)) + 1, -integers.total(np.minimum(slope, 0))
    if reward:
        limiting = ~uncapped if (uncapped & (slope < 0)).any() else slope < 0
        enough += integers.total(integers.subtract(capacity, lower)[limiting])
        if (uncapped & (slope < 0)).any():
            enough += sum(reward // (2 * bend) + 1 for bend in quadratic[uncapped & (quadratic > 0)].tolist())
    most = integers.add(lower, integers.filled(1, enough))
    return integers.narrow(np.where(uncapped, most, np.minimum(capacity, most)))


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
