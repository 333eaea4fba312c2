"""Making the most of a min-cost solve that its time limit stops.

An engine's unfinished flow is seldom feasible, and its potentials give a useless bound if a single wide arc has a
negative reduced cost. Both are mended here, in a short extension of the time.
"""

from functools import partial

import numpy as np

from ipmflow._arrays import Ints, Mask, ints
from ipmflow._engines.balancing import balanced
from ipmflow._engines.contract import Network, Solution
from ipmflow._engines.run import Best, OutOfTime, Run
from ipmflow._graph.potentials import lowered
from ipmflow._numbers.integers import magnitude, net_outflow, reduced_costs
from ipmflow._reduce.chain import Back, Task

# As a share of the limit.
_EXTRA_TIME = 0.25
# Mending takes about this many seconds an arc even when it is easy.
_SECONDS_AN_ARC = 1e-7


def salvage(task: Task[Network]) -> Solution:
    if task.run.time_limit == np.inf:
        return task.pass_on()
    return task.solve(task.problem, task.hints, Back(best=partial(_mended, task.problem, task.run)))


def _mended(network: Network, run: Run, best: Best) -> Best:
    if not _has_time(network, run):
        return best
    return Best(
        mended_flow(network, best.flow, run), max(_candidates(network, best.potential), key=partial(_bound, network))
    )


def _has_time(network: Network, run: Run) -> bool:
    return 0 < _SECONDS_AN_ARC * len(network.tail) <= _EXTRA_TIME * run.time_limit


def mended_flow(network: Network, flow: Ints | None, run: Run) -> Ints | None:
    """A feasible flow near one that is only within its bounds, if the extension is enough to find one."""
    if not _has_time(network, run):
        return None
    tail, head, capacity, _, supply = network
    flow = ints(len(tail)) if flow is None else flow
    excess, extension = (
        supply - net_outflow(len(supply), tail, head, flow),
        Run(time_limit=_EXTRA_TIME * run.time_limit),
    )
    try:
        flow = balanced(tail, head, capacity, flow, excess, extension) if excess.any() else flow
    except OutOfTime:
        return None
    return None if excess.any() else flow


def _candidates(network: Network, potential: Ints | None) -> list[Ints]:
    """Distances from the supplies; and the engine's potentials, lowered until no wide arc pays."""
    tail, head, capacity, cost, supply = network

    def fitted(arcs: Mask, start: Ints) -> Ints:
        return lowered(tail[arcs], head[arcs], cost[arcs], start)

    beyond = len(supply) * magnitude(cost)
    distance = fitted(cost >= 0, np.where(supply > 0, 0, beyond))
    candidates = [np.minimum(distance, distance[distance < beyond].max(initial=0))]
    if potential is not None:
        candidates.append(fitted((cost >= 0) & (capacity >= supply.max()), potential))
    return candidates


def _bound(network: Network, potential: Ints) -> float:
    """Roughly: the one that is reported is computed exactly, further up."""
    reduced = reduced_costs(network.tail, network.head, network.cost, potential)
    return float(np.minimum(reduced, 0).astype(float) @ network.capacity - potential.astype(float) @ network.supply)
