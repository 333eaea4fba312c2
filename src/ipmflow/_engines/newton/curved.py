"""Newton steps on quadratic costs, in floats, until the flows and potentials are worth rounding.

Nothing here is trusted: `_reduce/segments.py` goes on from the outcome to the exact optimum in whole units.
"""

import math

import numpy as np

from ipmflow._arrays import Floats, Integers
from ipmflow._engines.contract import Network, Solution
from ipmflow._engines.newton.iterate import Iterate
from ipmflow._engines.newton.loop import team_for
from ipmflow._engines.run import Run
from ipmflow._engines.sifting import Shortlist
from ipmflow._model.instance import ConvexInstance
from ipmflow._model.settings import Method, NewtonIPM
from ipmflow._numbers import integers

# Below this μ, and with no reduced cost further off than this, a further step saves less than it costs.
_ROUNDING_BARRIER, _ROUNDING_MISMATCH = 0.02, 0.25
# Products of a few such numbers must fit a double.
_LARGEST = 2**200
# The part of the largest flow that doubles can be trusted to resolve.
_RESOLUTION = 2.0**-46
# Steps that do not halve the gap: so many make the steps careful, and so many end them.
_SLOW_STEPS, _VAIN_STEPS = 8, 25


def near_optimum(
    settings: Method, instance: ConvexInstance, highest: Integers, run: Run
) -> tuple[Solution, int] | None:
    """Rounded flows and potentials, and about how far off a flow may be. None if doubles cannot hold the numbers."""
    (nodes, tail, head, lower, _, _), cost, supply, quadratic, _ = instance
    room = integers.subtract(highest, lower)
    live = np.flatnonzero((tail != head) & (room > 0))
    slope = integers.add(cost, integers.times(integers.multiply(quadratic, lower), 2))
    unsent = integers.subtract(supply, integers.net_outflow(nodes, tail, head, lower))
    if not len(live) or max(map(integers.magnitude, (room, slope, unsent, quadratic))) > _LARGEST:
        return None
    room_left, slopes, curvature = room.astype(float), slope.astype(float), 2 * quadratic.astype(float)
    network = Network(tail[live], head[live], room_left[live], slopes[live], unsent.astype(float))
    most_steps = (settings if isinstance(settings, NewtonIPM) else NewtonIPM()).max_iterations
    with np.errstate(all="ignore"):
        # A loop is at its own optimum.
        flow = np.clip(np.nan_to_num(-slopes / curvature), 0, room_left)
        flow[live], potential, error = _follow_path(network, curvature[live], most_steps, run)
    whole = np.minimum(np.maximum(_whole(np.rint(flow)), 0), room)
    return Solution(integers.add(lower, whole), _whole(np.rint(potential - potential[0]))), max(int(error), 1)


def _follow_path(network: Network, curvature: Floats, most_steps: int, run: Run) -> tuple[Floats, Floats, float]:
    arcs, gaps = len(network.tail), list[float]()
    with team_for(arcs, run) as team:
        point = Iterate(network, Shortlist(np.ones(arcs, bool), 0), team, run, curvature)
        flow, potential, moved = point.flow(), point.potential.copy(), float(network.capacity.max())
        for _ in range(most_steps):
            point.measure()
            if not (math.isfinite(point.gap) and np.isfinite(point.potential).all()):
                break
            if gaps and point.gap <= min(gaps):
                before, flow, potential = flow, point.flow(), point.potential.copy()
                moved = float(np.abs(flow - before)[curvature > 0].max(initial=0))
                if point.barrier < _ROUNDING_BARRIER and point.worst_mismatch < _ROUNDING_MISMATCH:
                    return flow, potential, _RESOLUTION * flow.max()
                if moved < _RESOLUTION * flow.max() and len(gaps) > _SLOW_STEPS:
                    break
            gaps.append(point.gap)
            point.careful |= _has_stalled(gaps, _SLOW_STEPS)
            if _has_stalled(gaps, _VAIN_STEPS):
                break
            run.report(point.gap)
            point.factor()
            point.move(point.correct(point.predict()))
    return flow, potential, max(moved, _RESOLUTION * flow.max())


def _has_stalled(gaps: list[float], steps: int) -> bool:
    return len(gaps) > steps and min(gaps[-steps:]) > 0.5 * min(gaps[:-steps])


def _whole(floats: Floats) -> Integers:
    if np.abs(floats).max() < integers.SAFE:
        return floats.astype(np.int64)
    return np.array([int(value) for value in floats.tolist()], object)
