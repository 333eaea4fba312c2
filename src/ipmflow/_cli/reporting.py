"""What a command says about an answer."""

import re
import shutil
import sys
from typing import Any

import numpy as np

from ipmflow._formats import export
from ipmflow._formats.display import printable
from ipmflow._model.errors import InfeasibleError, TimeLimitError, UnboundedError
from ipmflow._model.plan import plan_rows
from ipmflow._model.problems import Problem, data_of
from ipmflow._model.results import MaxFlowResult, MinCostResult, RatioResult, Result, arc_ids, scaled_flow, tableau_of
from ipmflow._numbers.scaled import quotient
from ipmflow._numbers.text import format_number, shorten
from ipmflow._solve.savings import FullArc, full_arcs

_WORDS: dict[type, tuple[str, str]] = {
    MinCostResult: ("least cost", "node potentials"),
    MaxFlowResult: ("maximum flow", "a cut of the same value"),
    RatioResult: ("least ratio", "node potentials"),
}
_FLOWS_SHOWN, _MATRIX_ROWS, _WIDTH_OFF_A_TERMINAL, _LONGEST_ID = 20, 40, 120, 40
_LIKE_THE_REPORT = re.compile(r"[:;] |->|  |^$|^[\s'\"]|\s$")
Outcome = Result | InfeasibleError | UnboundedError | TimeLimitError


def verdict_lines(outcome: Outcome) -> list[str]:
    if not isinstance(outcome, Result):
        return [f"{export.STATUS[type(outcome)]}: {outcome}"]
    stats, (noun, proof) = outcome.stats, _WORDS[type(outcome)]
    repairs = f", {stats.repairs:,} repairs" if stats.repairs else ""
    shipped = ""
    if isinstance(outcome, MinCostResult) and outcome.problem.balance != "exact":
        shipped = f", shipping {outcome.shipped}"
    return [
        f"optimal: {noun} {format_number(outcome.exact.objective)}{shipped}",
        f"proved by {proof}; {stats.method}, {stats.iterations:,} iterations{repairs}, {stats.seconds:.3f} s",
    ]


def report_lines(outcome: Outcome, *, with_plan: bool) -> list[str]:
    lines = verdict_lines(outcome)
    if isinstance(outcome, MinCostResult | MaxFlowResult):
        if with_plan:
            lines += _matrix_lines(outcome) or _flow_lines(outcome)
        lines += _full_lines(outcome)
    return lines


def node_name(problem: Problem, node: int) -> str:
    return _quoted(str(problem.labels[node]))


def _quoted(text: str) -> str:
    """In quotation marks if it could be taken for the report's own words."""
    return repr(text) if _LIKE_THE_REPORT.search(text) else text


def _lane(problem: Problem, arc: int) -> str:
    data = data_of(problem)
    return f"{node_name(problem, data.tail[arc])} -> {node_name(problem, data.head[arc])}"


def _flow_lines(result: MinCostResult | MaxFlowResult) -> list[str]:
    problem = result.problem
    # The first few flows of a large network that has only numbers would tell nobody anything.
    if isinstance(problem.labels, range) and problem.arcs > 10 * _FLOWS_SHOWN:
        return []
    flow, scale, *_ = scaled_flow(result)
    used = np.flatnonzero(flow)
    lines = [
        f"  {_lane(problem, arc)}: {format_number(quotient(int(flow[arc]), scale))}" for arc in used[:_FLOWS_SHOWN]
    ]
    if len(used) > _FLOWS_SHOWN:
        lines.append(f"  and {len(used) - _FLOWS_SHOWN:,} more; --output flows.csv saves them all")
    return lines


def _matrix_lines(result: MinCostResult | MaxFlowResult) -> list[str]:
    """None at all if there is no matrix, or it does not fit."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_OFF_A_TERMINAL
    tableau = tableau_of(result)
    if tableau is None or len(tableau.row_labels) > _MATRIX_ROWS or 3 * len(tableau.column_labels) > room:
        return []
    from rich.cells import cell_len

    def shown(cell: Any) -> str:
        if cell is None or cell == "":
            return ""
        return printable(_quoted(cell)) if isinstance(cell, str) else format_number(cell)

    rows = [list(map(shown, row)) for row in plan_rows(tableau, scaled_flow(result))]
    widths = [max(map(cell_len, column)) for column in zip(*rows)]
    if sum(widths) + 2 * len(widths) > room:
        return []
    lines = []
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
        lines.append("  ".join(["", row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]))
    return lines


def _full_lines(result: MinCostResult | MaxFlowResult) -> list[str]:
    total, best = full_arcs(result)
    if not total:
        return []
    problem, is_cut = result.problem, isinstance(result, MaxFlowResult)
    capacity = data_of(problem).capacity
    lanes = f"{total:,} lane{'' if total == 1 else 's'}"
    lines = [f"the cut has {lanes}, full:" if is_cut else f"{lanes} {'is' if total == 1 else 'are'} full:"]
    for full, own_id in zip(best, arc_ids(problem, [full.arc for full in best])):
        name = _lane(problem, full.arc)
        if own_id is not None:
            name += f" [{_quoted(str(own_id)) if len(str(own_id)) <= _LONGEST_ID else shorten(str(own_id))}]"
        amount = format_number(quotient(int(capacity.values[full.arc]), capacity.scale))
        lines.append(f"  {name} at {amount}; one more unit {_effect(full, 'add' if is_cut else 'save')}")
    if total > len(best):
        lines.append(f"  and {total - len(best):,} more")
    return lines


def _effect(full: FullArc, verb: str) -> str:
    if full.gain is None:
        return "may ship more or save (not worked out)"
    if not full.exact:
        return f"would {verb} at most {format_number(full.gain)} (only a bound)"
    if full.shipped:
        cost = (
            f"{format_number(max(full.gain, -full.gain))} {'less' if full.gain > 0 else 'more'}"
            if full.gain
            else "the same"
        )
        return f"would ship {format_number(full.shipped)} more, and cost {cost}"
    return f"would {verb} {format_number(full.gain) if full.gain else 'nothing'}"
