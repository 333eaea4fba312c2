"""From a nearly optimal fractional flow and potentials to an exact optimum."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Ints
from ipmflow._classical import push_relabel
from ipmflow._engine.network import Network, Solution
from ipmflow._engine.run import Run
from ipmflow._graph.residual import arc_flows, residual_graph
from ipmflow._jit import kernel
from ipmflow._numbers.integers import net_outflow, reduced_costs

_SHIFT_BITS = 8
_SHIFTS = 1 << _SHIFT_BITS
_LARGEST_POTENTIAL = 2.0**53


class Rounding(NamedTuple):
    """Integer potentials, and the flow that lies on arcs which they would force to a bound."""

    potential: Ints
    misplaced: float


def round_potentials(network: Network, flow: Floats, potential: Floats) -> Rounding:
    """Round down after a common shift. Any shift keeps optimal potentials optimal; for nearly optimal ones,
    take the shift that contradicts the least flow.
    """
    bounded = np.clip(np.nan_to_num(potential), -_LARGEST_POTENTIAL, _LARGEST_POTENTIAL)
    fine = np.floor(bounded * _SHIFTS).astype(np.int64)
    steps = np.zeros(2 * _SHIFTS)
    always = _misplaced_by_shift(network, flow, fine, steps)
    misplaced = np.cumsum(steps).reshape(2, _SHIFTS).sum(axis=0)
    shift = int(np.argmin(misplaced))
    return Rounding((fine + shift) >> _SHIFT_BITS, always + misplaced[shift])


@kernel
def _misplaced_by_shift(network: Network, flow: Floats, fine: Ints, steps: Floats) -> float:
    always = 0.0
    for arc in range(len(flow)):
        # The traces of flow that the barrier keeps on idle arcs do not count.
        if_empty, if_full = max(flow[arc] - 0.1, 0.0), max(network.capacity[arc] - flow[arc] - 0.1, 0.0)
        drop = fine[network.tail[arc]] - fine[network.head[arc]]
        least, ups = network.cost[arc] + (drop >> _SHIFT_BITS), drop & (_SHIFTS - 1)
        always += if_empty if least > 0 else if_full if least < 0 else 0.0
        if least == 0 or least == -1:  # For `ups` shifts in a row the reduced cost rounds to least + 1.
            start, difference = -fine[network.tail[arc]] & (_SHIFTS - 1), if_empty if least == 0 else -if_full
            steps[start] += difference
            steps[start + ups] -= difference
    return always


def complete(network: Network, flow: Floats, potential: Ints, run: Run) -> tuple[Solution, bool]:
    """Fix the arcs of non-zero reduced cost, round the others, and route what is left over them.

    Returns the outcome, and whether all was routed, which makes it optimal. No step here changes the cost.
    """
    tail, head, capacity, cost, supply = network
    reduced = reduced_costs(tail, head, cost, potential)
    free = np.flatnonzero(reduced == 0)
    rounded, room = capacity * (reduced < 0), capacity[free]
    rounded[free] = np.clip(np.rint(np.nan_to_num(flow[free])), 0, room)
    excess = supply - net_outflow(len(supply), tail, head, rounded)
    graph = residual_graph(len(supply), tail[free], head[free], room, rounded[free])
    push_relabel.route(graph, excess, run)
    rounded[free] = arc_flows(graph, room)
    return Solution(rounded, potential), not excess.any()


def repair(network: Network, start: Solution, run: Run) -> Solution:
    """Route the rest by shortest paths. Each one counts as a repair."""
    from ipmflow._classical import capacity_scaling

    push_relabel.require_feasible(network, run)
    steps = run.iterations
    solution = capacity_scaling.from_start(network, start, run)
    run.repairs += run.iterations - steps
    run.iterations = steps
    return solution
