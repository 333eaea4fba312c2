"""An engine's proof that there is no optimum, checked and put in the user's terms."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ipmflow import _certificates as certificates
from ipmflow._arrays import Indices, Integers, Mask, Signs, ints
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._graph.search import only
from ipmflow._graph.union_find import components
from ipmflow._model.errors import InfeasibleError, TimeLimitError, UnboundedError, listing
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import FlowProblem, Problem
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._numbers.text import format_number

_NAMED = 6


def arc_name(problem: Problem, arc: int) -> str:
    return f"{problem.labels[problem._tail[arc]]} -> {problem.labels[problem._head[arc]]}"


def walk_name(problem: Problem, arcs: Sequence[int] | Integers) -> str:
    stops = [problem._tail[arc] for arc in arcs[: 2 * _NAMED]]
    names = [str(problem.labels[node]) for node in (*stops, problem._head[arcs[-1]])]
    return " -> ".join(names if len(arcs) == len(stops) else [*names[:-1], "...", names[-1]])


def infeasible(problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, sides: Signs) -> InfeasibleError:
    arcs = instance.arcs

    def amount(value: int) -> str:
        return format_number(quotient(value, problem._flow_scale))

    if isinstance(instance, MinCostInstance):
        supply, free = instance.supply, []
    else:
        supply, free = ints(arcs.nodes), [instance.source, instance.sink]
    unbalanced = integers.total(supply) != 0
    inside = np.ones(arcs.nodes, bool) if unbalanced else _small_overloaded_set(arcs, supply, sides, free)
    sends, need, room, bottleneck = certificates.overload(arcs, supply, inside)
    nodes = np.flatnonzero(inside)
    if unbalanced:
        offered, wanted = integers.total(supply[supply > 0]), -integers.total(supply[supply < 0])
        story = f"supplies total {amount(offered)} but demands total {amount(wanted)}; they must be equal"
    else:
        named = listing([str(problem.labels[node]) for node in nodes[:_NAMED]], len(nodes))
        who, them = (f"node {named}", "it") if len(nodes) == 1 else (f"nodes {named} together", "them")
        verb, way = ("send out", "out") if sends else ("take in", "in")
        leaving, entering = certificates.crossing(arcs, inside)
        forced = integers.total(arcs.lower[entering if sends else leaving])
        cause = f" (lower bounds account for {amount(forced)} of it)" if forced else ""
        limit = f"at most {amount(room + forced)} can get {way}"
        if not (leaving if sends else entering).any():
            limit = f"no arc leads {'out of' if sends else 'into'} {them}"
        story = f"{who} must {verb} {amount(need + forced)}{cause}, but {limit}"
        if len(bottleneck):
            story += ". The bottleneck is " + listing(
                [arc_name(problem, a) for a in bottleneck[:_NAMED]], len(bottleneck)
            )
    shortfall = quotient(need - room, problem._flow_scale)
    return InfeasibleError(f"No flow is feasible: {story}.", nodes=nodes, shortfall=shortfall, arcs=bottleneck)


def _small_overloaded_set(arcs: Arcs, supply: Integers, sides: Signs, free: list[int]) -> Mask:
    """A single node if one proves it, else the smallest connected piece of a side that does."""
    alike = sides[arcs.tail] == sides[arcs.head]
    for piece in (np.arange(arcs.nodes, dtype=np.uint32), components(arcs.nodes, arcs.tail[alike], arcs.head[alike])):
        overloaded = _overloaded_pieces(arcs, supply, piece)
        overloaded[piece[free]] = False
        if overloaded.any():
            candidates = np.flatnonzero(overloaded)
            return piece == candidates[np.argmin(np.bincount(piece)[candidates])]
    raise certificates.Unproven("no node set is overloaded")


def _overloaded_pieces(arcs: Arcs, supply: Integers, piece: Indices) -> Mask:
    tail, head = piece[arcs.tail], piece[arcs.head]
    across = tail != head

    def sums(where: Indices, values: Integers) -> Integers:
        return integers.net_outflow(arcs.nodes + 1, where, np.full_like(where, arcs.nodes), values)[:-1]

    at_lower = integers.net_outflow(arcs.nodes, tail, head, arcs.lower)
    to_send, room = integers.subtract(sums(piece, supply), at_lower), integers.subtract(arcs.capacity, arcs.lower)
    overloaded = np.zeros(arcs.nodes, bool)
    for ends, need in ((tail, to_send), (head, integers.negate(to_send))):
        too_much = need > sums(ends[across], room[across])
        too_much[ends[across & arcs.uncapped]] = False
        overloaded |= too_much
    return overloaded


def unbounded(problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, arcs: Integers) -> UnboundedError:
    if isinstance(instance, MinCostInstance):
        certificates.endless_cycle(instance, arcs)
        story = f"The cost is unbounded: the cycle {walk_name(problem, arcs)} has a negative cost and no capacity"
    else:
        certificates.endless_path(instance, arcs)
        story = f"The flow is unbounded: the path {walk_name(problem, arcs)} has no capacity"
    return UnboundedError(f"{story} limit. Give one of its arcs a capacity.", arcs=arcs)


def out_of_time(
    problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, stop: OutOfTime, run: Run
) -> TimeLimitError:
    """Only what can be proved is passed on: the engine's flow may be infeasible, and its potentials poor."""
    arcs, flow = instance.arcs, stop.flow
    lower: int | None = None
    upper: int | None = None
    if isinstance(instance, MinCostInstance):
        potentials = [ints(arcs.nodes)] + ([] if stop.potential is None else [stop.potential])
        bounds = (certificates.dual_bound(instance, potential) for potential in potentials)
        lower = max((bound for bound in bounds if bound is not None), default=None)
    else:
        flow = arcs.lower if flow is None else flow
        sides = only(instance.source, arcs.nodes), ~only(instance.sink, arcs.nodes)
        values = (
            integers.total(arcs.capacity[leaving]) - integers.total(arcs.lower[entering])
            for leaving, entering in (certificates.crossing(arcs, side) for side in sides)
            if not arcs.uncapped[leaving].any()
        )
        upper = min(values, default=None)
    try:
        if flow is not None and isinstance(instance, MinCostInstance):
            upper = certificates.feasible_cost(instance, flow)
        elif flow is not None and isinstance(instance, MaxFlowInstance):
            lower = certificates.feasible_value(instance, flow)
    except certificates.Unproven:
        flow = None
    least: float | Fraction = -math.inf if lower is None else quotient(lower, run.objective_scale)
    most: float | Fraction = math.inf if upper is None else quotient(upper, run.objective_scale)
    return TimeLimitError(
        f"The time limit of {run.time_limit:g} s ended the solve, with the optimum between "
        f"{format_number(least)} and {format_number(most)}. Raise the limit to finish.",
        lower_bound=least,
        upper_bound=most,
        flow=None if flow is None else Scaled(flow[: problem.arcs], problem._flow_scale).nearest(),
    )
