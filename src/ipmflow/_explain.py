"""An engine's proof that there is no optimum, checked and put in the user's terms."""

import math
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
from ipmflow._prepare.variants import users_flow

_NAMED = 6


def arc_name(problem: Problem, arc: int) -> str:
    return f"{problem.labels[problem._tail[arc]]} -> {problem.labels[problem._head[arc]]}"


def _walk_name(problem: Problem, graph: Arcs, arcs: Integers) -> str:
    stops = [graph.tail[arc] for arc in arcs[: 2 * _NAMED]]
    names = [str(problem.labels[node]) for node in (*stops, graph.head[arcs[-1]])]
    return " -> ".join(names if len(arcs) == len(stops) else [*names[:-1], "...", names[-1]])


def infeasible(problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, sides: Signs) -> InfeasibleError:
    arcs = instance.arcs
    if isinstance(instance, MinCostInstance):
        supply, free = instance.supply, list(range(problem.nodes, arcs.nodes))
    else:
        supply, free = ints(arcs.nodes), [instance.source, instance.sink]
    surplus, rule = integers.total(supply[: problem.nodes]), getattr(problem, "balance", "exact")
    unbalanced = {"exact": surplus != 0, "supply-at-most": surplus < 0, "demand-at-most": surplus > 0}.get(rule)
    inside = np.arange(arcs.nodes) < problem.nodes if unbalanced else _small_overloaded_set(arcs, supply, sides, free)
    proof = certificates.overload(arcs, supply, inside)
    nodes, bottleneck = np.flatnonzero(inside), proof.bottleneck[proof.bottleneck < problem.arcs]
    if unbalanced:
        offered = integers.total(np.maximum(supply[: problem.nodes], 0))
        story = f"supplies total {_amount(problem, offered)} but demands total {_amount(problem, offered - surplus)}"
        remedy = "supply-at-most" if surplus > 0 else "ship-most"
        story += f". Make them equal, or allow a difference with balance {remedy!r}"
    else:
        story = _overload_story(problem, arcs, inside, proof)
        if len(bottleneck):
            story += ". The bottleneck is " + listing(
                [arc_name(problem, a) for a in bottleneck[:_NAMED]], len(bottleneck)
            )
    shortfall = quotient(proof.need - proof.room, problem._flow_scale)
    return InfeasibleError(f"No flow is feasible: {story}.", nodes=nodes, shortfall=shortfall, arcs=bottleneck)


def _amount(problem: FlowProblem, value: int) -> str:
    return format_number(quotient(value, problem._flow_scale))


def _overload_story(problem: FlowProblem, arcs: Arcs, inside: Mask, proof: certificates.Overload) -> str:
    nodes = np.flatnonzero(inside)
    named = listing([str(problem.labels[node]) for node in nodes[:_NAMED]], len(nodes))
    who, them = (f"node {named}", "it") if len(nodes) == 1 else (f"nodes {named} together", "them")
    along, against = certificates.crossing(arcs, inside)[:: 1 if proof.sends else -1]
    forced = integers.total(arcs.lower[against])
    optional = integers.total(arcs.capacity[problem.arcs :][along[problem.arcs :]])
    need, room = (_amount(problem, amount + forced - optional) for amount in (proof.need, proof.room))
    cause = f" (lower bounds account for {_amount(problem, forced)} of it)" if forced else ""
    verb, way, towards = ("send out", "out", "out of") if proof.sends else ("take in", "in", "into")
    limit = f"at most {room} can get {way}" if along[: problem.arcs].any() else f"no arc leads {towards} {them}"
    return f"{who} must {verb} {need}{cause}, but {limit}"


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

    at_lower = integers.net_outflow(arcs.nodes, tail, head, arcs.lower)
    to_send, room = (
        integers.subtract(integers.sums(arcs.nodes, piece, supply), at_lower),
        integers.subtract(arcs.capacity, arcs.lower),
    )
    overloaded = np.zeros(arcs.nodes, bool)
    for ends, need in ((tail, to_send), (head, integers.negate(to_send))):
        too_much = need > integers.sums(arcs.nodes, ends[across], room[across])
        too_much[ends[across & arcs.uncapped]] = False
        overloaded |= too_much
    return overloaded


def unbounded(problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, arcs: Integers) -> UnboundedError:
    if isinstance(instance, MinCostInstance):
        certificates.endless_cycle(instance, arcs)
        cycle = _walk_name(problem, instance.arcs, arcs)
        story = f"The cost is unbounded: the cycle {cycle} has a negative cost and no capacity"
    else:
        certificates.endless_path(instance, arcs)
        story = f"The flow is unbounded: the path {_walk_name(problem, instance.arcs, arcs)} has no capacity"
    return UnboundedError(f"{story} limit. Give one of its arcs a capacity.", arcs=arcs % problem.arcs)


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
    if getattr(problem, "balance", None) == "ship-most":  # The instance's costs include the penalty for not shipping.
        lower = upper = None
    least: float | Fraction = -math.inf if lower is None else quotient(lower, run.objective_scale)
    most: float | Fraction = math.inf if upper is None else quotient(upper, run.objective_scale)
    return TimeLimitError(
        f"The time limit of {run.time_limit:g} s ended the solve, with the optimum between "
        f"{format_number(least)} and {format_number(most)}. Raise the limit to finish.",
        lower_bound=least,
        upper_bound=most,
        flow=None if flow is None else Scaled(users_flow(problem, flow), problem._flow_scale).nearest(),
    )
