"""`ipmflow solve`, `convert` and `plot`: read, run, save, and report."""

import json
import os
import re
from typing import Any

import numpy as np

import ipmflow
from ipmflow._cli.console import Exit, progress_display, report, say
from ipmflow._engines.table import engine_for
from ipmflow._formats import export
from ipmflow._formats.storage import name_of, save_all, suffix_of
from ipmflow._formats.writing import TABLE_SUFFIXES, nodes_file_for, require_fit, require_target
from ipmflow._model.errors import InfeasibleError, InputError, TimeLimitError, UnboundedError
from ipmflow._model.problems import Problem, RatioProblem, data_of
from ipmflow._model.results import FlowResult, MaxFlowResult, MinCostResult, RatioResult, Result, scaled_flow
from ipmflow._numbers.scaled import quotient
from ipmflow._numbers.text import format_number

_WORDS: dict[type, tuple[str, str]] = {
    MinCostResult: ("least cost", "node potentials"),
    MaxFlowResult: ("maximum flow", "a cut of the same value"),
    RatioResult: ("least ratio", "node potentials"),
}
_FLOWS_SHOWN = 20
_LIKE_THE_REPORT = re.compile(r"[:;] |->|  |^$|^[\s'\"]|\s$")
Outcome = Result | InfeasibleError | UnboundedError | TimeLimitError


def solve_file(
    file: str,
    reading: dict[str, Any],
    options: dict[str, Any],
    output: str | None,
    nodes_output: str | None,
    as_json: bool,
) -> Exit:
    engine_for(options["method"])
    if output == "-" and as_json:
        raise InputError("--json and --output - both want standard output; give --output a file")
    if nodes_output is not None and (output is None or suffix_of(nodes_output) not in TABLE_SUFFIXES):
        raise InputError("--nodes-output goes with --output, and its name must end in .csv, .tsv or .xlsx")
    require_targets([output, nodes_output], [file, reading["nodes"]])
    problem = ipmflow.read(file, **reading)
    if output is not None:
        require_fit(problem, output, nodes_output, answer=True)
    outcome = attempt(problem, options)
    if output is not None:
        _save(outcome, output, nodes_output)
    if isinstance(outcome, MinCostResult):
        for node, change in list(outcome.supply_adjustment.items())[:3]:
            name = _node_name(problem, node)
            say(f"rounding left the supplies unbalanced, so {name}'s changed by {float(change):.3g}")
    if as_json:
        print(json.dumps(export.summary(outcome)))
    elif output == "-":
        say(*_as_lines(outcome, with_flows=False))
    else:
        report(*_as_lines(outcome, with_flows=output is None and not isinstance(problem.labels, range)))
    return exit_code(outcome)


def convert_file(file: str, reading: dict[str, Any], target: str, nodes_output: str | None) -> None:
    require_targets([target, nodes_output], [file, reading["nodes"]])
    problem = ipmflow.read(file, **reading)
    second = nodes_output or nodes_file_for(problem, target)
    require_targets([target, name_of(second) if second else None], [file, reading["nodes"]])
    ipmflow.write(problem, target, nodes=second)
    say(f"wrote {problem.arcs:,} arcs to {target}" + (f" and {problem.nodes:,} nodes to {second}" if second else ""))


def plot_file(file: str, reading: dict[str, Any], options: dict[str, Any], output: str, convergence: bool) -> Exit:
    from ipmflow._plots.plot import new_figure, require_picture

    require_picture(output)
    require_targets([output], [file, reading["nodes"]])
    new_figure()  # Say now if Matplotlib is missing.
    problem = ipmflow.read(file, **reading)
    if convergence and isinstance(problem, RatioProblem):
        raise InputError("is a ratio problem, which has no interior-point run; leave out --convergence", file=file)
    if convergence and options["method"] == "auto":
        options["method"] = "newton-ipm"
    outcome = attempt(problem, options)
    report(*_as_lines(outcome, with_flows=False))
    if not isinstance(outcome, TimeLimitError):
        ipmflow.plot(outcome, output, convergence=convergence and isinstance(outcome, Result))
        say(f"wrote {output}")
    return exit_code(outcome)


def require_targets(targets: list[str | None], inputs: list[str | None]) -> None:
    """Refuse, before any work, a file that cannot be written or whose writing would lose another."""
    taken = [path for path in inputs if path and path != "-"]
    for target in targets:
        if target is not None and target != "-":
            require_target(target)
            if any(_same_file(target, path) for path in taken):
                raise InputError("is named twice in this command and would be lost; write to another file", file=target)
            taken.append(target)


def _same_file(first: str, second: str) -> bool:
    # Names alone miss hard links, and file systems that ignore case.
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def attempt(problem: Problem, options: dict[str, Any]) -> Outcome:
    try:
        with progress_display() as progress:
            return ipmflow.solve(problem, progress=progress, **options)
    except (InfeasibleError, UnboundedError, TimeLimitError) as error:
        return error


def exit_code(outcome: Outcome) -> Exit:
    if isinstance(outcome, Result):
        return Exit.SOLVED
    return Exit.GAVE_UP if isinstance(outcome, TimeLimitError) else Exit.NO_ANSWER


def _save(outcome: Outcome, output: str, nodes_output: str | None) -> None:
    if isinstance(outcome, Result):
        ipmflow.write(outcome, output, nodes=nodes_output)
    elif suffix_of(output) == ".json":
        save_all([(output, export.as_json(outcome))])
    elif isinstance(outcome, TimeLimitError) or suffix_of(output) in TABLE_SUFFIXES:
        say(f"{output} was not written, because there is no optimal flow to put in it")
    else:
        ipmflow.write(outcome, output)


def _as_lines(outcome: Outcome, with_flows: bool) -> list[str]:
    if not isinstance(outcome, Result):
        return [f"{export.STATUS[type(outcome)]}: {outcome}"]
    stats, (noun, proof) = outcome.stats, _WORDS[type(outcome)]
    repairs = f", {stats.repairs:,} repairs" if stats.repairs else ""
    shipped = ""
    if isinstance(outcome, MinCostResult) and outcome.problem.balance != "exact":
        shipped = f", shipping {outcome.shipped}"
    lines = [
        f"optimal: {noun} {format_number(outcome.exact.objective)}{shipped}",
        f"proved by {proof}; {stats.method}, {stats.iterations:,} iterations{repairs}, {stats.seconds:.3f} s",
    ]
    if with_flows and isinstance(outcome, MinCostResult | MaxFlowResult):
        lines += _flow_lines(outcome, outcome.problem)
    return lines


def _node_name(problem: Problem, node: int) -> str:
    """In quotation marks if it could be taken for the report's own words."""
    text = str(problem.labels[node])
    return repr(text) if _LIKE_THE_REPORT.search(text) else text


def _flow_lines(result: FlowResult, problem: Problem) -> list[str]:
    flow, scale, *_ = scaled_flow(result)
    used = np.flatnonzero(flow)
    lines = []
    for arc in used[:_FLOWS_SHOWN]:
        tail, head = (_node_name(problem, ends[arc]) for ends in (data_of(problem).tail, data_of(problem).head))
        lines.append(f"  {tail} -> {head}: {format_number(quotient(int(flow[arc]), scale))}")
    if len(used) > _FLOWS_SHOWN:
        lines.append(f"  and {len(used) - _FLOWS_SHOWN:,} more; --output flows.csv saves them all")
    return lines
