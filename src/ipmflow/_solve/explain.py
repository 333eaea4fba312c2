"""An engine's proof that there is no optimum, checked and put in the user's terms."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Indices, Integers, Mask, Signs, ints
from ipmflow._engines.contract import Endless, Overloaded
from ipmflow._engines.run import Best, Run
from ipmflow._graph.union_find import components
from ipmflow._model.errors import FlowError, InfeasibleError, TimeLimitError, UnboundedError, listing
from ipmflow._model.instance import Arcs
from ipmflow._model.problems import FlowProblem, MaxFlowProblem, MinCostProblem, Problem, arc_name, data_of
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._numbers.text import format_number
from ipmflow._reduce.balance import outflow_range
from ipmflow._reduce.residue import tolerated_range
from ipmflow._solve import certificates
from ipmflow._solve.failures import Failure

_NAMED = 6


def infeasible(problem: MinCostProblem | MaxFlowProblem, sides: Signs) -> InfeasibleError:
    arcs = data_of(problem).instance.arcs
    if isinstance(problem, MinCostProblem):
        data = data_of(problem)
        supply, stated, tolerated, free = data.instance.supply, outflow_range(data), tolerated_range(data), []
    else:
        supply, free = ints(arcs.nodes), [problem.source, problem.sink]
        stated = tolerated = supply, supply
    # A set that misses by a rounding error alone would prove it, but is not the trouble.
    unbalanced = integers.total(tolerated[0]) > 0 or integers.total(tolerated[1]) < 0
    inside = np.ones(arcs.nodes, bool) if unbalanced else _small_overloaded_set(arcs, *tolerated, sides, free)
    proof = certificates.overload(arcs, *stated, inside)
    nodes, bottleneck = np.flatnonzero(inside), proof.bottleneck
    if unbalanced:
        offered, surplus = integers.total(np.maximum(supply, 0)), integers.total(supply)
        story = f"supplies total {_amount(problem, offered)} but demands total {_amount(problem, offered - surplus)}"
        remedy = "supply-at-most" if surplus > 0 else "ship-most"
        story += f". Make them equal, or allow a difference with balance {remedy!r}"
    else:
        story = _overload_story(problem, arcs, inside, proof)
        if len(bottleneck):
            story += ". The bottleneck is " + listing(
                [arc_name(problem, a) for a in bottleneck[:_NAMED]], len(bottleneck)
            )
    shortfall = quotient(proof.need - proof.room, data_of(problem).flow_scale)
    return InfeasibleError(f"No flow is feasible: {story}.", nodes=nodes, shortfall=shortfall, arcs=bottleneck)


def _amount(problem: FlowProblem, value: int) -> str:
    return format_number(quotient(value, data_of(problem).flow_scale))


def _overload_story(problem: FlowProblem, arcs: Arcs, inside: Mask, proof: certificates.Overload) -> str:
    nodes = np.flatnonzero(inside)
    named = listing([str(problem.labels[node]) for node in nodes[:_NAMED]], len(nodes))
    who, them = (f"node {named}", "it") if len(nodes) == 1 else (f"nodes {named} together", "them")
    along, against = certificates.crossing(arcs, inside)[:: 1 if proof.sends else -1]
    forced = integers.total(arcs.lower[against])
    need, room = (_amount(problem, amount + forced) for amount in (proof.need, proof.room))
    cause = f" (lower bounds account for {_amount(problem, forced)} of it)" if forced else ""
    verb, way, towards = ("send out", "out", "out of") if proof.sends else ("take in", "in", "into")
    limit = f"at most {room} can get {way}" if along.any() else f"no arc leads {towards} {them}"
    return f"{who} must {verb} {need}{cause}, but {limit}"


def _small_overloaded_set(arcs: Arcs, least: Integers, most: Integers, sides: Signs, free: list[int]) -> Mask:
    """A single node if one proves it, else the smallest connected piece of a side that does."""
    alike = sides[arcs.tail] == sides[arcs.head]
    for piece in (np.arange(arcs.nodes, dtype=np.uint32), components(arcs.nodes, arcs.tail[alike], arcs.head[alike])):
        overloaded = _overloaded_pieces(arcs, least, most, piece)
        overloaded[piece[free]] = False
        if overloaded.any():
            candidates = np.flatnonzero(overloaded)
            return piece == candidates[np.argmin(np.bincount(piece)[candidates])]
    raise certificates.Unproven("no node set is overloaded")


def _overloaded_pieces(arcs: Arcs, least: Integers, most: Integers, piece: Indices) -> Mask:
    tail, head = piece[arcs.tail], piece[arcs.head]
    across = tail != head
    at_lower = integers.net_outflow(arcs.nodes, tail, head, arcs.lower)
    room = integers.subtract(arcs.capacity, arcs.lower)
    to_send = integers.subtract(integers.sums(arcs.nodes, piece, least), at_lower)
    to_take = integers.subtract(at_lower, integers.sums(arcs.nodes, piece, most))
    overloaded = np.zeros(arcs.nodes, bool)
    for ends, need in ((tail, to_send), (head, to_take)):
        too_much = need > integers.sums(arcs.nodes, ends[across], room[across])
        too_much[ends[across & arcs.uncapped]] = False
        overloaded |= too_much
    return overloaded


def unbounded(problem: MinCostProblem | MaxFlowProblem, arcs: Integers) -> UnboundedError:
    if isinstance(problem, MinCostProblem):
        start = data_of(problem).tail[arcs[0]]
        cycle = _walk_name(problem, arcs, start, start)
        story = f"The cost is unbounded: the cycle {cycle} has a negative cost and no capacity"
    else:
        path = _walk_name(problem, arcs, problem.source, problem.sink)
        story = f"The flow is unbounded: the path {path} has no capacity"
    return UnboundedError(f"{story} limit. Give one of its arcs a capacity.", arcs=arcs)


def _walk_name(problem: Problem, arcs: Integers, start: int, end: int) -> str:
    data, stops = data_of(problem), [start]
    for arc in arcs[: min(2 * _NAMED, len(arcs)) - 1]:
        stops.append(data.head[arc] if data.tail[arc] == stops[-1] else data.tail[arc])
    names = [str(problem.labels[node]) for node in stops] + ["..."] * (len(arcs) > len(stops))
    return " -> ".join([*names, str(problem.labels[end])])


def failed(problem: MinCostProblem | MaxFlowProblem, run: Run, failure: Failure) -> FlowError:
    if isinstance(failure, Overloaded):
        return infeasible(problem, failure.sides)
    if isinstance(failure, Endless):
        return unbounded(problem, failure.arcs)
    flow = failure.best.flow
    return out_of_time(failure.best, run, None if flow is None else Scaled(flow, data_of(problem).flow_scale).nearest())


def out_of_time(best: Best, run: Run, flow: NDArray[Any] | None) -> TimeLimitError:
    """`flow` is in the user's units."""
    _, _, lower, upper = best
    least: float | Fraction = -math.inf if lower is None else quotient(lower, run.objective_scale)
    most: float | Fraction = math.inf if upper is None else quotient(upper, run.objective_scale)
    return TimeLimitError(
        f"The time limit of {run.time_limit:g} s ended the solve, with the optimum between "
        f"{format_number(least)} and {format_number(most)}. Raise the limit to finish.",
        lower_bound=least,
        upper_bound=most,
        flow=flow,
    )
