"""Checking a solution file, ours or another solver's, against its problem."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ipmflow import _certificates as certificates
from ipmflow._api import solve
from ipmflow._arrays import Integers, ints
from ipmflow._certificates import Unproven
from ipmflow._explain import arc_name
from ipmflow._formats.decoding import plain_lines
from ipmflow._formats.solutions import Claim, parse_solution
from ipmflow._formats.storage import Place, load
from ipmflow._model.errors import InfeasibleError, UnboundedError
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem, RatioProblem
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import quotient
from ipmflow._numbers.text import format_number
from ipmflow._prepare.variants import plain_flow, plain_max_flow, plain_min_cost, users_flow

_Flows = MinCostProblem | MaxFlowProblem


class Verdict(NamedTuple):
    """Whether a solution was proved right, and why or why not. It is true only if `verified`."""

    verified: bool
    message: str

    def __bool__(self) -> bool:
        return self.verified


def verify(problem: Problem, solution: Place) -> Verdict:
    """Check a DIMACS solution file exactly.

    A flow with a certificate is judged by it alone. Otherwise the problem is solved to get one.

    Raises
    ------
    InputError
        If the file cannot be read as a solution.
    """
    content = load(solution)
    claim = parse_solution(content.name, plain_lines(content), problem)
    try:
        if isinstance(problem, RatioProblem):
            return Verdict(True, _check_ratio(problem, claim))
        assert isinstance(problem, _Flows)
        return Verdict(True, (_check_flow if claim.status == "optimal" else _check_failure)(problem, claim))
    except Unproven as fault:
        if fault.arc is not None and fault.arc >= problem.arcs:
            return Verdict(
                False, "a limit on a supply, a demand or a backward flow is passed, or is not used to the best"
            )
        if fault.arc is not None:
            return Verdict(False, f"arc {fault.arc + 1} ({arc_name(problem, fault.arc)}) {fault}")
        return Verdict(False, str(fault) if fault.node is None else f"node {problem.labels[fault.node]} {fault}")


def _plain(problem: _Flows) -> MinCostInstance | MaxFlowInstance:
    return plain_min_cost(problem) if isinstance(problem, MinCostProblem) else plain_max_flow(problem)


def _check_flow(problem: _Flows, claim: Claim) -> str:
    scale = math.lcm(problem._flow_scale, claim.flow.scale)
    plain, finer = _plain(problem), scale // problem._flow_scale
    arcs = plain.arcs._replace(
        lower=integers.times(plain.arcs.lower, finer), capacity=integers.times(plain.arcs.capacity, finer)
    )
    if isinstance(problem, MinCostProblem) and isinstance(plain, MinCostInstance):
        cost_scale = math.lcm(problem._cost.scale, claim.potential.scale if claim.potential else 1)
        cost = integers.times(plain.cost, cost_scale // problem._cost.scale)
        cheapest = MinCostInstance(arcs, cost, integers.times(plain.supply, finer))
        flow = _flow_by_arc(problem, cheapest, claim, scale)
        certificates.feasible_cost(cheapest, flow)
        noun, objective = "cost", quotient(integers.dot(cost[: problem.arcs], flow[: problem.arcs]), scale * cost_scale)
        certified = claim.potential is not None or problem.balance == "ship-most"
        if certified:  # The cost alone does not show that the most was shipped.
            potential = claim.potential or solve(problem)._scaled_potential
            certificates.least_cost(
                cheapest, flow, np.append(potential.over(cost_scale), ints(arcs.nodes - problem.nodes))
            )
    else:
        assert isinstance(plain, MaxFlowInstance)
        greatest = plain._replace(arcs=arcs)
        flow = _flow_by_arc(problem, greatest, claim, scale)
        noun, objective = "value", quotient(certificates.feasible_value(greatest, flow), scale)
        if claim.inside is not None:
            certificates.greatest_value(greatest, flow, claim.inside)
        certified = claim.inside is not None
    stated = f"the flow's {noun} is {format_number(objective)}"
    if claim.objective is not None and claim.objective != objective:
        raise Unproven(f"the s line says {format_number(claim.objective)}, but {stated}")
    if not certified and (optimum := _optimum(problem)) != objective:
        raise Unproven(f"the flow is feasible but not optimal: {stated}, and the optimum is {_shown(optimum)}")
    return f"optimal: {stated}"


def _check_failure(problem: _Flows, claim: Claim) -> str:
    instance = _plain(problem)
    if claim.status == "infeasible" and claim.inside is not None:
        if isinstance(instance, MinCostInstance):
            certificates.overload(
                instance.arcs,
                instance.supply,
                np.append(claim.inside, np.zeros(instance.arcs.nodes - problem.nodes, bool)),
            )
        elif claim.inside[instance.source] != claim.inside[instance.sink]:
            raise Unproven("the node set parts the source from the sink, so it proves nothing")
        else:
            certificates.overload(instance.arcs, ints(problem.nodes), claim.inside)
        return "infeasible: the boundary of the node set cannot carry its supply"
    if claim.status == "unbounded" and len(claim.walk):
        if isinstance(instance, MinCostInstance):
            certificates.endless_cycle(instance, claim.walk)
        elif len(instance.arcs.tail) == problem.arcs:
            certificates.endless_path(instance, claim.walk)
    # An endless cycle or path counts only if some flow is feasible, which the file does not show.
    return _check_status(problem, claim)


def _check_ratio(problem: RatioProblem, claim: Claim) -> str:
    if claim.status != "optimal":
        return _check_status(problem, claim)
    stated = [] if claim.objective is None else [claim.objective]
    if len(claim.walk) and problem.directed:
        cost, time = certificates.cycle_totals(problem._instance, claim.walk, np.ones(len(claim.walk), np.int64))
        if time == 0:
            raise Unproven("the cycle takes no time")
        stated.append(quotient(cost * problem._time.scale, time * problem._cost.scale))
    optimum = _optimum(problem)
    if set(stated) != {optimum}:
        raise Unproven(f"the least ratio is {_shown(optimum)}, which the file does not give")
    return f"optimal: the least ratio is {_shown(optimum)}"


def _check_status(problem: Problem, claim: Claim) -> str:
    if (optimum := _optimum(problem)) != claim.status:
        raise Unproven(f"the problem is not {claim.status}: the optimum is {_shown(optimum)}")
    return f"{claim.status}, as claimed"


def _optimum(problem: Problem) -> int | Fraction | str:
    try:
        return solve(problem).exact.objective
    except InfeasibleError:
        return "infeasible"
    except UnboundedError:
        return "unbounded"


def _shown(optimum: int | Fraction | str) -> str:
    return optimum if isinstance(optimum, str) else format_number(optimum)


def _flow_by_arc(problem: _Flows, plain: MinCostInstance | MaxFlowInstance, claim: Claim, scale: int) -> Integers:
    """The claimed flow on the arcs of `plain`. Lines that mirror the problem's arcs are theirs."""
    flow = claim.flow.over(scale)
    if not (np.array_equal(claim.tail, problem._tail) and np.array_equal(claim.head, problem._head)):
        cost = plain.cost if isinstance(plain, MinCostInstance) else ints(len(plain.arcs.tail))
        flow = users_flow(problem, _cheapest_first(plain.arcs, cost, claim, flow))
    return plain_flow(problem, plain, flow)


def _cheapest_first(arcs: Arcs, cost: Integers, claim: Claim, amounts: Integers) -> Integers:
    """The flow between two nodes fills their cheapest arcs first."""
    between: dict[tuple[int, int], list[int]] = defaultdict(list)
    for arc, ends in enumerate(zip(arcs.tail.tolist(), arcs.head.tolist())):
        between[ends].append(arc)
    given: dict[tuple[int, int], list[int]] = defaultdict(list)
    for ends, amount in zip(zip(claim.tail.tolist(), claim.head.tolist()), amounts.tolist()):
        if ends not in between:
            raise Unproven(f"there is flow from node {ends[0] + 1} to node {ends[1] + 1}, but no such arc")
        given[ends].append(amount)
    lower, capacity = arcs.lower.tolist(), arcs.capacity.tolist()
    flow = np.zeros(len(lower), object)
    for ends, parallel in between.items():
        left = sum(given.get(ends, ())) - sum(lower[arc] for arc in parallel)
        for arc in sorted(parallel, key=cost.__getitem__):
            extra = max(left if arcs.uncapped[arc] else min(left, capacity[arc] - lower[arc]), 0)
            flow[arc], left = lower[arc] + extra, left - extra
        flow[parallel[-1]] += left  # What does not fit is left for the check to find.
    return integers.narrow(flow)
