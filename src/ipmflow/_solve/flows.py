"""The way of a flow problem: down its chain of steps, and up again as a result or an error."""

from functools import partial

import numpy as np

from ipmflow._engines.contract import Endless, Hints, Overloaded, Solution
from ipmflow._engines.run import OutOfTime, Run
from ipmflow._engines.table import ENGINES, Engine
from ipmflow._model.arguments import numbers
from ipmflow._model.data import MaxFlowData
from ipmflow._model.deferred import Deferred
from ipmflow._model.errors import FlowError, NumericalError, bad_argument, wrong_optimum
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, data_of
from ipmflow._model.results import Exact, Groundwork, MaxFlowResult, MinCostResult
from ipmflow._model.settings import CycleIPM, Method
from ipmflow._model.types import Cut
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._reduce.chain import Task
from ipmflow._solve import explain, steps
from ipmflow._solve.certificates import Unproven
from ipmflow._solve.certify import Proven
from ipmflow._solve.starts import hints_from


def min_cost(problem: MinCostProblem, engine: Engine, run: Run, start: MinCostResult | None = None) -> MinCostResult:
    if "min_cost" not in engine.solves:
        raise bad_argument("method", None, f"is {engine.name!r}, which solves max flow only; for min cost use 'auto'")
    data = data_of(problem)
    run.objective_scale = data.flow_scale * data.cost.scale
    flow, potential, cost, change = _proven(problem, engine, run, start)
    if data.balance == "exact" and problem.nodes:
        potential = integers.subtract(potential, potential.min(keepdims=True))
    adjustment = {}
    if change is not None:
        adjustment = {node: quotient(int(change[node]), data.flow_scale) for node in np.flatnonzero(change).tolist()}
    exact = Exact(cost, run.objective_scale, Scaled(flow, data.flow_scale), Scaled(potential, data.cost.scale))
    return MinCostResult(exact, run.stats(), tuple(run.history), problem, run.trace, adjustment)


def max_flow(problem: MaxFlowProblem, engine: Engine, run: Run, cut: Cut, start: MaxFlowResult | None) -> MaxFlowResult:
    if cut not in ("largest", "smallest"):
        raise bad_argument("cut", None, f"is {cut!r}; choose 'largest' or 'smallest'")
    run.objective_scale, run.cut = data_of(problem).flow_scale, cut
    proven, scale = _proven(problem, engine, run, start), run.objective_scale
    whole_flow = Deferred(partial(_whole_flow, data_of(problem), proven, run.method))
    groundwork = Groundwork(Scaled(proven.flow, scale), run.remains)
    exact, side = Exact(proven.objective, scale, whole_flow), proven.proof.copy()
    return MaxFlowResult(exact, run.stats(), tuple(run.history), problem, run.trace, side, groundwork)


def _whole_flow(data: MaxFlowData, proven: Proven, method: str) -> Scaled:
    hints = Hints(Solution(proven.flow, proven.proof))
    try:
        return Scaled(Task(data, hints, ENGINES["auto"], Run(), steps.WHOLE_FLOW).pass_on().flow, data.flow_scale)
    except Unproven as fault:
        raise _unproven(method, fault) from None


def _unproven(method: str, fault: Unproven) -> NumericalError:
    return NumericalError(f"{method} could not prove its answer ({fault}); try another method")


def _proven(
    problem: MinCostProblem | MaxFlowProblem, engine: Engine, run: Run, start: MinCostResult | MaxFlowResult | None
) -> Proven:
    run.method, claim = engine.name, _claimed_optimum(engine.settings, run)
    chain, sign = (steps.MIN_COST, 1) if isinstance(problem, MinCostProblem) else (steps.MAX_FLOW, -1)
    error: FlowError
    try:
        try:
            hints = hints_from(problem, start)._replace(optimum=claim)
            answer = Task(data_of(problem), hints, engine, run, chain).pass_on()
            # The engine refutes a wrong F* early if it sees one; this covers the networks that reach it in parts.
            if claim is not None and claim != sign * answer.objective:
                raise wrong_optimum(too_low=claim < sign * answer.objective)
            return answer
        except Overloaded as proof:
            error = explain.infeasible(problem, proof.sides)
        except Endless as proof:
            error = explain.unbounded(problem, proof.arcs)
        except OutOfTime as stop:
            error = explain.out_of_time(problem, stop.best, run)
    except Unproven as fault:
        error = _unproven(run.method, fault)
    error.problem, error.stats = problem, run.stats()
    raise error from None


def _claimed_optimum(settings: Method, run: Run) -> int | None:
    if not isinstance(settings, CycleIPM) or settings.optimal_cost is None:
        return None
    claim = numbers(settings.optimal_cost, "optimal_cost", 1)
    if int(claim.values[0]) * run.objective_scale % claim.scale:
        raise bad_argument("optimal_cost", None, "is finer than the data, so it is not the optimum; leave it out")
    return int(claim.values[0]) * run.objective_scale // claim.scale
