"""A box around a flow with quadratic costs, within which all numbers are small."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Integers, ints
from ipmflow._engines.contract import Solution
from ipmflow._model.instance import ConvexInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back
from ipmflow._reduce.chords import slopes, unsent_by

# Nothing holds a linear arc's flow, so its box is this many times as wide.
_LINEAR_MARGIN = 16
# A flow within this part of a box's width is at its side.
_EDGE = 16
# A reduced cost this many times what the steepest curve can change by keeps its arc at a bound.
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

    def back_from_floats(self) -> Back:
        back, room = self.back(), self.instance.arcs.capacity
        return Back(
            lambda flow: back.flow(np.minimum(np.maximum(_whole(flow), 0), room)),
            potential=lambda more: integers.add(self.potential, _whole(more - more[0])),
        )


def box_around(instance: ConvexInstance, highest: Integers, near: Solution, reach: int | None) -> Box:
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


def is_pressed(box: Box, flow: Integers, instance: ConvexInstance, highest: Integers) -> bool:
    """Whether a curved arc has run into a side of the box that is no bound of its own."""
    room, change = box.instance.arcs.capacity, integers.subtract(flow, box.low)
    edge = integers.divide_down(room, _EDGE)
    below = (change <= edge) & (box.low > instance.arcs.lower)
    above = (integers.subtract(room, change) <= edge) & (integers.add(box.low, room) < highest)
    return bool(((below | above) & (instance.quadratic > 0)).any())


def _whole(floats: Floats) -> Integers:
    floats = np.rint(np.nan_to_num(floats, posinf=0, neginf=0))
    if np.abs(floats).max() < integers.SAFE:
        return floats.astype(np.int64)
    return np.array([int(value) for value in floats.tolist()], object)
