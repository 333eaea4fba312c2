"""The way of every problem: prepare, run an engine, check the certificate, build the result."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real

import numpy as np

from ipmflow import _certificates as certificates
from ipmflow import _explain as explain
from ipmflow._engine.network import Endless, Hints, Overloaded
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._methods import engine_for
from ipmflow._model.errors import FlowError, NumericalError, bad_argument, wrong_optimum
from ipmflow._model.instance import MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import FlowProblem, MaxFlowProblem, MinCostProblem
from ipmflow._model.reports import Progress
from ipmflow._model.results import Exact, MaxFlowResult, MinCostResult
from ipmflow._model.settings import CycleIPM, Method
from ipmflow._numbers import integers
from ipmflow._numbers.arguments import numbers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._prepare.max_flow import smallest_source_side, solve_max_flow
from ipmflow._prepare.min_cost import solve_min_cost
from ipmflow._prepare.variants import plain_max_flow, plain_min_cost, users_flow
from ipmflow._prepare.warm import starting_point

Callback = Callable[[Progress], object]


def new_run(time_limit: float | None, progress: Callback | None, seed: int | None, threads: int | None) -> Run:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise bad_argument("time_limit", None, f"is {time_limit!r}; give a number of seconds, or None for no limit")
    if progress is not None and not callable(progress):
        raise bad_argument("progress", None, f"is {progress!r}; give a function that takes a Progress, or None")
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise bad_argument("seed", None, f"is {seed!r}; give a whole number, 0 or more")
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise bad_argument("threads", None, f"is {threads!r}; give a whole number, 1 or more, or None for all cores")
    return Run(
        time_limit=math.inf if time_limit is None else float(min(time_limit, 1e300)),
        progress=progress,
        seed=int(seed or 0),
        threads=int(threads or usable_cores()),
    )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _explained(problem: FlowProblem, instance: MinCostInstance | MaxFlowInstance, run: Run) -> Iterator[None]:
    """Turn the engines' signals into the public errors."""
    error: FlowError
    try:
        try:
            run.check()
            yield
            return
        except Overloaded as proof:
            error = explain.infeasible(problem, instance, proof.sides)
        except Endless as proof:
            error = explain.unbounded(problem, instance, proof.arcs)
        except OutOfTime as stop:
            error = explain.out_of_time(problem, instance, stop, run)
    except certificates.Unproven as fault:
        error = NumericalError(f"{run.method} could not prove its answer ({fault}); try another method")
    error.problem, error.stats = problem, run.stats()
    raise error from None


def _claimed_optimum(settings: Method, run: Run) -> int | None:
    if not isinstance(settings, CycleIPM) or settings.optimal_cost is None:
        return None
    claim = numbers(settings.optimal_cost, "optimal_cost", 1)
    if int(claim.values[0]) * run.objective_scale % claim.scale:
        raise bad_argument("optimal_cost", None, "is finer than the data, so it is not the optimum; leave it out")
    return int(claim.values[0]) * run.objective_scale // claim.scale


def _require_claim(settings: Method, cost: int, run: Run) -> None:
    """The engine refutes a wrong F* early if it sees one; this covers the networks that reach it in parts."""
    claim = _claimed_optimum(settings, run)
    if claim is not None and claim != cost:
        raise wrong_optimum(too_low=claim < cost)


def min_cost(problem: MinCostProblem, settings: Method, run: Run, start: MinCostResult | None = None) -> MinCostResult:
    engine, instance = engine_for(settings), plain_min_cost(problem)
    if engine.min_cost is None:
        raise bad_argument("method", None, f"is {engine.name!r}, which solves max flow only; for min cost use 'auto'")
    run.method, run.objective_scale = engine.name, problem._flow_scale * problem._cost.scale
    optimum = None if problem.balance == "ship-most" else _claimed_optimum(settings, run)
    with _explained(problem, instance, run):
        flow, potential = solve_min_cost(
            instance, engine, run, Hints(starting_point(problem, instance, start), optimum)
        )
        cost = certificates.least_cost(instance, flow, potential)
    if problem.balance != "exact":
        flow = users_flow(problem, flow)
        cost = integers.dot(problem._cost.values, flow)
        potential = integers.subtract(potential[:-1], potential[-1:])
    elif problem.nodes:
        potential = integers.subtract(potential, potential.min(keepdims=True))
    _require_claim(settings, cost, run)
    stated = problem._instance.supply
    adjustment = {
        node: quotient(int(instance.supply[node]) - int(stated[node]), problem._flow_scale)
        for node in np.flatnonzero(instance.supply[: problem.nodes] != stated).tolist()
    }
    exact = Exact(cost, run.objective_scale, Scaled(flow, problem._flow_scale), Scaled(potential, problem._cost.scale))
    return MinCostResult(exact, run.stats(), tuple(run.history), problem, run.trace, adjustment)


def max_flow(
    problem: MaxFlowProblem, settings: Method, run: Run, cut: str, start: MaxFlowResult | None
) -> MaxFlowResult:
    if cut not in ("largest", "smallest"):
        raise bad_argument("cut", None, f"is {cut!r}; choose 'largest' or 'smallest'")
    engine, instance = engine_for(settings), plain_max_flow(problem)
    run.method, run.objective_scale = engine.name, problem._flow_scale
    with _explained(problem, instance, run):
        hints = Hints(starting_point(problem, instance, start), _claimed_optimum(settings, run))
        flow, source_side = solve_max_flow(instance, engine, run, hints)
        if cut == "smallest":
            source_side = smallest_source_side(instance, flow)
        value = certificates.greatest_value(instance, flow, source_side)
    _require_claim(settings, -value, run)
    exact = Exact(value, problem._flow_scale, Scaled(users_flow(problem, flow), problem._flow_scale))
    return MaxFlowResult(exact, run.stats(), tuple(run.history), problem, run.trace, source_side)
