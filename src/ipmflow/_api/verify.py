"""Checking a solution file, ours or another solver's, against its problem."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipmflow._api.calls import solve
from ipmflow._arrays import Integers, Mask, ints
from ipmflow._engines.contract import Hints, Solution
from ipmflow._engines.run import Run
from ipmflow._engines.table import ENGINES
from ipmflow._formats.decoding import plain_lines
from ipmflow._formats.solutions import Claim, parse_solution
from ipmflow._formats.storage import Place, load
from ipmflow._model.data import MaxFlowData, MinCostData
from ipmflow._model.errors import InfeasibleError, UnboundedError
from ipmflow._model.instance import MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem, RatioProblem, arc_name, data_of, is_plain
from ipmflow._model.results import scaled_potential, scaled_shipped
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._numbers.text import format_number
from ipmflow._reduce.chain import Reduction, Task
from ipmflow._reduce.residue import as_claimed, tolerated_range
from ipmflow._solve import certificates
from ipmflow._solve.certificates import Unproven
from ipmflow._solve.certify import Proven
from ipmflow._solve.steps import PLAIN_MAX_FLOW, PLAIN_MIN_COST

_Flows = MinCostProblem | MaxFlowProblem


class Verdict(NamedTuple):
    """Whether a solution was proved right, and why or why not. It is true only if `verified`."""

    verified: bool
    message: str

    def __bool__(self) -> bool:
        return self.verified


def verify(problem: Problem, solution: Place) -> Verdict:
    """Check a DIMACS solution file exactly.

    A flow with a certificate is judged by it alone. Otherwise the problem is solved to get one, as it always is if
    it has node capacities, an amount to ship, a cost limit or quadratic costs.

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
                False, "a limit on a supply, a demand, a node or a backward flow is passed, or is not used to the best"
            )
        if fault.arc is not None:
            return Verdict(False, f"arc {fault.arc + 1} ({arc_name(problem, fault.arc)}) {fault}")
        if fault.node is not None and fault.node >= problem.nodes:
            return Verdict(False, "the flow does not ship the amount that it should")
        return Verdict(False, str(fault) if fault.node is None else f"node {problem.labels[fault.node]} {fault}")


def _at_plain_instance(data: MinCostData | MaxFlowData, claimed: Solution | None, step: Reduction) -> Proven:
    """Take a claim down the way that a start goes, to where `step` sees it in the plain instance's terms."""
    chain = PLAIN_MIN_COST if isinstance(data, MinCostData) else PLAIN_MAX_FLOW
    return Task(data, Hints(claimed), ENGINES["auto"], Run(), (*chain, step)).pass_on()


def _in_finer_units(data: Any, scale: int) -> Any:
    instance, finer = data.instance, partial(integers.times, factor=scale // data.flow_scale)
    arcs = instance.arcs._replace(lower=finer(instance.arcs.lower), capacity=finer(instance.arcs.capacity))
    supply = {"supply": finer(instance.supply)} if isinstance(data, MinCostData) else {}
    gates = data.gates and data.gates._replace(capacity=finer(data.gates.capacity))
    return replace(data, flow_scale=scale, gates=gates, instance=instance._replace(arcs=arcs, **supply))


def _prove_cost(certified: bool, task: Task[MinCostInstance]) -> Proven:
    assert task.hints.start is not None
    instance, (flow, potential) = task.problem, task.hints.start
    cost = certificates.feasible_cost(instance, flow)
    if certified:
        certificates.least_cost(instance, flow, potential)
    return Proven(flow, potential, cost)


def _prove_value(inside: Mask | None, task: Task[MaxFlowInstance]) -> Proven:
    assert task.hints.start is not None
    if inside is not None:
        certificates.greatest_value(task.problem, task.hints.start.flow, inside)
    return Proven(task.hints.start.flow, inside, certificates.feasible_value(task.problem, task.hints.start.flow))


def _check_by_solving(problem: MinCostProblem, claim: Claim) -> str:
    """For the problems whose certificate a file does not hold."""
    data = data_of(problem)
    if data.curves is None:
        data = _in_finer_units(data, math.lcm(data.flow_scale, claim.flow.scale))
    fine = integers.times(claim.flow.values, data.flow_scale)
    if (integers.round_down(fine, claim.flow.scale) != fine).any():
        raise Unproven(f"some flow is no multiple of the unit {format_number(problem.unit or 1)}")
    flow, best = _flow_by_arc(data, claim, integers.divide_down(fine, claim.flow.scale)), _solved(problem)
    if isinstance(best, str):
        raise Unproven(f"the problem is {best}")
    if problem.balance == "ship-most":
        data = replace(data, ship=Scaled(integers.filled(1, scaled_shipped(best)), data_of(problem).flow_scale))
    data = replace(as_claimed(data, flow), balance="both-at-most" if data.ship else data.balance)
    cost = _at_plain_instance(data, Solution(flow, ints(problem.nodes)), partial(_prove_cost, False)).objective
    objective, optimum = quotient(cost, data.flow_scale * data.cost_scale), best.exact.objective
    if problem.cost_limit is not None:  # A unit that costs just the limit may be sent or not.
        sent = integers.total(integers.net_outflow(problem.nodes, data.tail, data.head, flow)[data.supply.values > 0])
        more = Fraction(sent, data.flow_scale) - Fraction(scaled_shipped(best), data_of(problem).flow_scale)
        if (loss := objective - optimum - more * problem.cost_limit) != 0:
            raise Unproven(f"the flow is feasible but not optimal: under the cost limit it loses {format_number(loss)}")
        optimum = objective
    return _verdict("cost", objective, claim, optimum)


def _check_flow(problem: _Flows, claim: Claim) -> str:
    if not is_plain(problem):
        if isinstance(problem, MinCostProblem):
            return _check_by_solving(problem, claim)
        claim = claim._replace(inside=None)
    scale = math.lcm(data_of(problem).flow_scale, claim.flow.scale)
    data = _in_finer_units(data_of(problem), scale)
    flow, no_potentials = _flow_by_arc(data, claim, claim.flow.over(scale)), ints(problem.nodes)
    if isinstance(problem, MinCostProblem):
        data, given = as_claimed(data, flow), claim.potential
        if given is None and problem.balance == "ship-most":  # The cost alone does not show that the most was shipped.
            given = scaled_potential(solve(problem))
        cost_scale = math.lcm(data.cost.scale, given.scale if given else 1)
        certified = given is not None
        claimed = Solution(flow, given.over(cost_scale) if given else no_potentials)
        data = replace(data, instance=data.instance._replace(cost=data.cost.over(cost_scale)))
        cost = _at_plain_instance(data, claimed, partial(_prove_cost, certified)).objective
        noun, objective = "cost", quotient(cost, scale * cost_scale)
    else:
        certified = claim.inside is not None
        value = _at_plain_instance(data, Solution(flow, no_potentials), partial(_prove_value, claim.inside)).objective
        noun, objective = "value", quotient(value, scale)
    return _verdict(noun, objective, claim, objective if certified else _optimum(problem))


def _verdict(noun: str, objective: int | Fraction, claim: Claim, optimum: int | Fraction | str) -> str:
    stated = f"the flow's {noun} is {format_number(objective)}"
    if claim.objective is not None and claim.objective != objective:
        raise Unproven(f"the s line says {format_number(claim.objective)}, but {stated}")
    if optimum != objective:
        raise Unproven(f"the flow is feasible but not optimal: {stated}, and the optimum is {_shown(optimum)}")
    return f"optimal: {stated}"


def _check_failure(problem: _Flows, claim: Claim) -> str:
    instance = data_of(problem).instance
    if not is_plain(problem):
        return _check_status(problem, claim)
    if claim.status == "infeasible" and claim.inside is not None:
        if isinstance(problem, MinCostProblem):
            certificates.overload(instance.arcs, *tolerated_range(data_of(problem)), claim.inside)
        elif len(set(claim.inside[[*problem.sources, *problem.sinks]].tolist())) > 1:
            raise Unproven("the node set parts the source from the sink, so it proves nothing")
        else:
            certificates.overload(instance.arcs, ints(problem.nodes), ints(problem.nodes), claim.inside)
        return "infeasible: the boundary of the node set cannot carry its supply"
    if claim.status == "unbounded" and len(claim.walk):
        if isinstance(instance, MinCostInstance):
            certificates.endless_cycle(instance, claim.walk)
        elif isinstance(problem, MaxFlowProblem) and problem.directed and data_of(problem).terminals is None:
            certificates.endless_path(instance, claim.walk)
    # An endless cycle or path counts only if some flow is feasible, which the file does not show.
    return _check_status(problem, claim)


def _check_ratio(problem: RatioProblem, claim: Claim) -> str:
    if claim.status != "optimal":
        return _check_status(problem, claim)
    stated = [] if claim.objective is None else [claim.objective]
    if len(claim.walk) and problem.directed:
        data = data_of(problem)
        cost, time = certificates.cycle_totals(data.instance, claim.walk, np.ones(len(claim.walk), np.int64))
        if time == 0:
            raise Unproven("the cycle takes no time")
        stated.append(quotient(cost * data.time.scale, time * data.cost.scale))
    optimum = _optimum(problem)
    if set(stated) != {optimum}:
        raise Unproven(f"the least ratio is {_shown(optimum)}, which the file does not give")
    return f"optimal: the least ratio is {_shown(optimum)}"


def _check_status(problem: Problem, claim: Claim) -> str:
    if (optimum := _optimum(problem)) != claim.status:
        raise Unproven(f"the problem is not {claim.status}: the optimum is {_shown(optimum)}")
    return f"{claim.status}, as claimed"


def _optimum(problem: Problem) -> int | Fraction | str:
    best = _solved(problem)
    return best if isinstance(best, str) else best.exact.objective


def _solved(problem: Problem) -> Any:
    """The result, or the word for why there is none."""
    try:
        return solve(problem)
    except InfeasibleError:
        return "infeasible"
    except UnboundedError:
        return "unbounded"


def _shown(optimum: int | Fraction | str) -> str:
    return optimum if isinstance(optimum, str) else format_number(optimum)


def _flow_by_arc(data: MinCostData | MaxFlowData, claim: Claim, amounts: Integers) -> Integers:
    """Lines that mirror the problem's arcs are theirs."""
    if np.array_equal(claim.tail, data.tail) and np.array_equal(claim.head, data.head):
        return amounts
    stated: dict[str, Any] = (
        dict.fromkeys(("ship", "cost_limit", "curves")) if isinstance(data, MinCostData) else {"terminals": None}
    )
    return _at_plain_instance(replace(data, gates=None, **stated), None, partial(_cheapest_first, claim, amounts)).flow


def _cheapest_first(claim: Claim, amounts: Integers, task: Task[MinCostInstance | MaxFlowInstance]) -> Proven:
    """The flow between two nodes fills their cheapest arcs first."""
    arcs = task.problem.arcs
    cost = task.problem.cost if isinstance(task.problem, MinCostInstance) else ints(len(arcs.tail))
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
    return Proven(integers.narrow(flow), ints(arcs.nodes), 0)
