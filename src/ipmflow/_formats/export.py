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

from ipmflow._formats.cells import FORMULA_STARTS
from ipmflow._model.columns import Columns
from ipmflow._model.errors import FlowError, InfeasibleError, InputError, TimeLimitError, UnboundedError
from ipmflow._model.extras import require
from ipmflow._model.problems import data_of
from ipmflow._model.results import MinCostResult, RatioResult, Result, arc_columns, node_columns
from ipmflow._numbers.scaled import Scaled
from ipmflow._numbers.text import format_all, format_number

STATUS = {InfeasibleError: "infeasible", UnboundedError: "unbounded", TimeLimitError: "time-limit"}
_SHEET_ROWS = 2**20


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
    data = data_of(problem)
    report: dict[str, Any]

    def arcs(chosen: Any) -> list[Any]:
        return [nodes([data.tail[arc], data.head[arc]]) for arc in chosen]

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
