"""Problems and results as tables in the user's labels: frames, CSV, TSV, xlsx and JSON."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from ipmflow._extras import require
from ipmflow._formats.cells import FORMULA_STARTS
from ipmflow._model.errors import FlowError, InfeasibleError, InputError, TimeLimitError, UnboundedError, bad_argument
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem
from ipmflow._model.results import MaxFlowResult, MinCostResult, RatioResult, Result
from ipmflow._numbers.scaled import Scaled
from ipmflow._numbers.text import format_all, format_number

STATUS = {InfeasibleError: "infeasible", UnboundedError: "unbounded", TimeLimitError: "time-limit"}
_SHEET_ROWS = 2**20

# A column is exact numbers, or a list of labels, words or truth values.
Columns = dict[str, Scaled | list[Any]]


def arc_columns(item: Problem | Result) -> Columns:
    """For a ratio result, the arcs of the cycle in order; otherwise all arcs."""
    problem: Any = item if isinstance(item, Problem) else item.problem
    rows: Any = item.arcs if isinstance(item, RatioResult) else slice(None)
    table: Columns = {
        title: [problem.labels[node] for node in ends[rows].tolist()]
        for title, ends in (("from", problem._tail), ("to", problem._head))
    }
    for name in ("lower", "capacity", "cost", "time"):
        if name in problem._fields and (name != "lower" or problem._lower.values.any()):
            column = getattr(problem, f"_{name}")
            table[name] = column._replace(values=column.values[rows])
    if isinstance(item, RatioResult):
        table["direction"] = Scaled(item.direction)
    elif isinstance(item, MinCostResult):
        table |= {"flow": item._scaled_flow, "reduced_cost": item._scaled_reduced_cost}
    elif isinstance(item, MaxFlowResult):
        from_side, to_side = item.source_side[problem._tail], item.source_side[problem._head]
        table |= {
            "flow": item._scaled_flow,
            "in_cut": ((from_side > to_side) if problem.directed else (from_side != to_side)).tolist(),
        }
    return table


def node_columns(item: Problem | Result) -> Columns:
    problem: Any = item if isinstance(item, Problem) else item.problem
    table: Columns = {"node": list(problem.labels)}
    if isinstance(problem, MinCostProblem):
        table["supply"] = problem._supply
    elif isinstance(problem, MaxFlowProblem):
        table["role"] = [{problem.source: "source", problem.sink: "sink"}.get(node) for node in range(problem.nodes)]
    if isinstance(item, MinCostResult):
        table["outflow"] = item._scaled_outflow
    if isinstance(item, MaxFlowResult):
        table["source_side"] = item.source_side.tolist()
    elif isinstance(item, Result) and item.exact._potential is not None:
        table["potential"] = item.exact._potential
    return table


def as_frame(result: Result, table: str, library: str) -> Any:
    if table not in ("arcs", "nodes"):
        raise bad_argument("table", None, f"is {table!r}; choose 'arcs' or 'nodes'")
    if library not in ("pandas", "polars"):
        raise bad_argument("library", None, f"is {library!r}; choose 'pandas' or 'polars'")
    columns = (arc_columns if table == "arcs" else node_columns)(result)
    return require(library, library).DataFrame(
        {title: _for_frame(column, library) for title, column in columns.items()}
    )


def _for_frame(column: Scaled | list[Any], library: str) -> Any:
    if isinstance(column, list):
        mixed = len(set(map(type, column)) - {type(None)}) > 1
        return list(map(str, column)) if mixed and library == "polars" else column
    return column.nearest() if column.infinite is None else column.floats()


def as_csv(table: Columns, delimiter: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(
        zip(*(format_all(column) if isinstance(column, Scaled) else map(_inert, column) for column in table.values()))
    )
    return text.getvalue().encode(errors="backslashreplace")


def _inert(label: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(label, str) and label.lstrip("'").startswith(FORMULA_STARTS) and not re.fullmatch(r"-[\d.]+", label):
        return "'" + label
    return label


def as_workbook(sheets: dict[str, Columns]) -> bytes:
    openpyxl = require("openpyxl", "tables")
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, table in sheets.items():
        columns = [_sheet_numbers(column) if isinstance(column, Scaled) else column for column in table.values()]
        if len(columns[0]) >= _SHEET_ROWS:
            raise InputError(f"a sheet holds under {_SHEET_ROWS:,} rows, and there are more {title}; write CSV instead")
        sheet = book.create_sheet(title)
        for line, row in enumerate([list(table), *zip(*columns)], 1):
            for at, value in enumerate(row, 1):
                try:
                    cell = sheet.cell(line, at, value if isinstance(value, int | float | None) else str(value))
                except openpyxl.utils.exceptions.IllegalCharacterError:
                    raise InputError(f"a workbook cannot hold the label {value!r}; write CSV instead") from None
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # Text, even if it starts like a formula.
    book.save(data)
    return data.getvalue()


def _sheet_numbers(column: Scaled) -> list[Any]:
    """A cell keeps 15 digits. A longer number goes in as text, which loses none."""

    def cell(number: Any) -> Any:
        short = number != math.inf and abs(number) < 1e15 and Fraction(f"{float(number):.15g}") == number
        return (int(number) if number.denominator == 1 else float(number)) if short else format_number(number)

    return [cell(number) for number in column.exact().tolist()]


def summary(outcome: Result | FlowError) -> dict[str, Any]:
    """The JSON object of `--json`."""
    problem, stats = outcome.problem, asdict(outcome.stats)
    report: dict[str, Any]

    def arcs(chosen: Any) -> list[Any]:
        return [[problem.labels[problem._tail[arc]], problem.labels[problem._head[arc]]] for arc in chosen]

    def nodes(chosen: Any) -> list[Any]:
        return [problem.labels[node] for node in chosen]

    if isinstance(outcome, Result):
        exact = format_number(outcome.exact.objective)
        report = {
            "status": "optimal",
            "objective": _json_number(outcome.objective),
            "exact_objective": exact,
            "stats": stats,
        }
        if isinstance(outcome, RatioResult):
            report["cycle"] = arcs(outcome.arcs)
        if isinstance(outcome, MinCostResult) and outcome.problem.balance != "exact":
            report["shipped"] = _json_number(outcome.shipped)
        if isinstance(outcome, MinCostResult) and (changes := outcome.supply_adjustment):
            report["supply_adjustment"] = list(zip(nodes(changes), map(_json_number, changes.values())))
        return report
    report = {"status": STATUS[type(outcome)], "objective": None, "stats": stats, "message": str(outcome)}
    if isinstance(outcome, TimeLimitError):
        report |= {"lower_bound": _json_number(outcome.lower_bound), "upper_bound": _json_number(outcome.upper_bound)}
    if isinstance(outcome, InfeasibleError):
        report |= {"nodes": nodes(outcome.nodes), "shortfall": _json_number(outcome.shortfall)}
    if isinstance(outcome, InfeasibleError | UnboundedError):
        report["arcs"] = arcs(outcome.arcs)
    return report


def as_json(outcome: Result | FlowError) -> bytes:
    report = summary(outcome)
    if isinstance(outcome, Result):
        report |= {"arcs": _records(arc_columns(outcome)), "nodes": _records(node_columns(outcome))}
    return json.dumps(report, default=str).encode() + b"\n"


def _records(table: Columns) -> list[dict[str, Any]]:
    columns: Sequence[Any] = [
        map(_json_number, column.exact().tolist()) if isinstance(column, Scaled) else column
        for column in table.values()
    ]
    return [dict(zip(table, row)) for row in zip(*columns)]


def _json_number(value: Any) -> int | float | None:
    """JSON has neither fractions nor infinity."""
    if getattr(value, "denominator", 0) == 1:
        return int(value)
    return float(value) if abs(value) < 2**1023 else None
