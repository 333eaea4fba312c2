"""`ipmflow solve`: run, save, and report."""

import json
import math
import os
from dataclasses import asdict
from typing import Any

import ipmflow
from ipmflow._cli.console import Exit, printable, progress_display, say
from ipmflow._formats.storage import require_writable
from ipmflow._methods import settings_for
from ipmflow._model.errors import InfeasibleError, InputError, TimeLimitError, UnboundedError
from ipmflow._model.problems import Problem
from ipmflow._model.results import MaxFlowResult, MinCostResult, RatioResult, Result
from ipmflow._numbers.text import format_number

_STATUS = {InfeasibleError: "infeasible", UnboundedError: "unbounded", TimeLimitError: "time-limit"}
_WORDS: dict[type, tuple[str, str]] = {
    MinCostResult: ("least cost", "node potentials"),
    MaxFlowResult: ("maximum flow", "a cut of the same value"),
    RatioResult: ("least ratio", "node potentials"),
}
_Outcome = Result | InfeasibleError | UnboundedError | TimeLimitError


def solve_file(file: str, options: dict[str, Any], output: str | None, as_json: bool) -> Exit:
    settings_for(options["method"])
    if output == "-" and as_json:
        raise InputError("--json and --output - both want standard output; give --output a file")
    if output not in (None, "-"):
        require_target(output, [file])
    problem = ipmflow.read(file)
    outcome = attempt(problem, options)
    if output is not None:
        if isinstance(outcome, TimeLimitError):
            say(f"{output} was not written, because the solve did not finish")
        else:
            ipmflow.write(outcome, output)
    if as_json:
        print(json.dumps(_as_object(problem, outcome)))
    elif output == "-":
        say(_as_text(outcome))
    else:
        print(printable(_as_text(outcome)))
    if isinstance(outcome, Result):
        return Exit.SOLVED
    return Exit.GAVE_UP if isinstance(outcome, TimeLimitError) else Exit.NO_ANSWER


def require_target(target: str, inputs: list[str]) -> None:
    require_writable(target)
    if os.path.exists(target) and any(os.path.exists(path) and os.path.samefile(path, target) for path in inputs):
        raise InputError("is an input of this command and would be lost; write to another file", file=target)


def attempt(problem: Problem, options: dict[str, Any]) -> _Outcome:
    try:
        with progress_display() as progress:
            return ipmflow.solve(problem, progress=progress, **options)
    except (InfeasibleError, UnboundedError, TimeLimitError) as error:
        return error


def _as_text(outcome: _Outcome) -> str:
    if not isinstance(outcome, Result):
        return f"{_STATUS[type(outcome)]}: {outcome}"
    stats, (noun, proof) = outcome.stats, _WORDS[type(outcome)]
    repairs = f", {stats.repairs:,} repairs" if stats.repairs else ""
    return (
        f"optimal: {noun} {format_number(outcome.exact.objective)}\n"
        f"proved by {proof}; {stats.method}, {stats.iterations:,} iterations{repairs}, {stats.seconds:.3f} s"
    )


def _as_object(problem: Problem, outcome: _Outcome) -> dict[str, Any]:
    stats = outcome.stats and asdict(outcome.stats)
    if isinstance(outcome, Result):
        exact = format_number(outcome.exact.objective)
        report = {
            "status": "optimal",
            "objective": _number(outcome.objective),
            "exact_objective": exact,
            "stats": stats,
        }
        return report | ({"arcs": _ends(problem, outcome.arcs)} if isinstance(outcome, RatioResult) else {})
    report = {"status": _STATUS[type(outcome)], "objective": None, "stats": stats, "message": str(outcome)}
    if isinstance(outcome, TimeLimitError):
        return report | {"lower_bound": _number(outcome.lower_bound), "upper_bound": _number(outcome.upper_bound)}
    if isinstance(outcome, UnboundedError):
        return report | {"arcs": _ends(problem, outcome.arcs)}
    nodes = [problem.labels[node] for node in outcome.nodes]
    return report | {"nodes": nodes, "shortfall": _number(outcome.shortfall), "arcs": _ends(problem, outcome.arcs)}


def _ends(problem: Problem, arcs: Any) -> list[list[Any]]:
    return [[problem.labels[problem._tail[arc]], problem.labels[problem._head[arc]]] for arc in arcs]


def _number(value: Any) -> int | float | None:
    """JSON has neither fractions nor infinity."""
    if isinstance(value, int):
        return value
    return float(value) if abs(value) < math.ldexp(1, 1023) else None
