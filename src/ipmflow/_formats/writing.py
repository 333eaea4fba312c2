"""Writing problems and answers, in the format that a file's name shows."""

import os
from pathlib import Path

from ipmflow._formats import csv_output, export, parquet_output, solutions, workbook_output
from ipmflow._formats.additions import require_storable
from ipmflow._formats.dimacs_output import format_problem
from ipmflow._formats.endings import require_known_format
from ipmflow._formats.storage import Place, name_of, require_writable, save_all, suffix_of
from ipmflow._model.columns import Columns
from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.extras import require
from ipmflow._model.matrices import MatrixResult
from ipmflow._model.plan import plan_rows
from ipmflow._model.problems import Problem, RatioProblem
from ipmflow._model.results import (
    FlowResult,
    Result,
    arc_columns,
    node_columns,
    problem_of,
    routes_of,
    scaled_flow,
    tableau_of,
)

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
TABLE_SUFFIXES = (*_DELIMITERS, ".xlsx", ".parquet")
_LABEL_CHECKS = {
    **dict.fromkeys(_DELIMITERS, csv_output.require_fit),
    ".xlsx": workbook_output.require_fit,
    ".parquet": parquet_output.require_fit,
    ".json": export.require_fit,
}


def write(
    item: Problem | solutions.Outcome, target: Place, *, nodes: Place | None = None, paths: Place | None = None
) -> None:
    """Write a problem, or an answer with its certificate. Files appear whole or not at all.

    Parameters
    ----------
    item
        A problem, a result, an `InfeasibleError` or an `UnboundedError`.
    target
        A path, an open file, or ``"-"`` for standard output. The endings ``.csv``, ``.tsv``, ``.xlsx``,
        ``.parquet`` and (for answers) ``.json`` choose those formats. That of another well-known format, such as
        ``.xls``, is refused, and any other gives DIMACS. A further ``.gz`` gzips the file.
    nodes
        A second file, for the table of nodes. For a problem in CSV, TSV or Parquet it defaults to ``NAME.nodes.csv``
        and the like.
    paths
        A further file, for the table of a flow's routes.
    """
    if isinstance(item, MatrixResult):
        raise bad_argument("item", None, "is a MatrixResult; write its .network, or save its .to_frame()")
    if not isinstance(item, Problem | solutions.Outcome):
        raise bad_argument("item", None, f"is a {type(item).__name__}; call write(problem_or_result, path)")
    if isinstance(item, Problem):
        require_storable(item, as_table=suffix_of(target) in TABLE_SUFFIXES)
        nodes = nodes or nodes_file_for(item, target)
    if nodes is not None and (not isinstance(item, Problem | Result) or suffix_of(nodes) not in TABLE_SUFFIXES):
        raise bad_argument(
            "nodes", None, "needs a problem or a result, and a name ending in .csv, .tsv, .xlsx or .parquet"
        )
    if paths is not None and (not isinstance(item, FlowResult) or suffix_of(paths) not in TABLE_SUFFIXES):
        fault = "needs a min-cost or max-flow result, and a name ending in .csv, .tsv, .xlsx or .parquet"
        raise bad_argument("paths", None, fault)
    if suffix_of(target) in TABLE_SUFFIXES and not isinstance(item, Problem | Result):
        raise bad_argument("item", None, "has no flow to put in a table; write it as .json or as a DIMACS solution")
    if suffix_of(target) == ".json" and isinstance(item, Problem):
        raise bad_argument("target", None, "ends in .json, which is for answers; use .csv, .xlsx or DIMACS")
    for place in (target, nodes, paths):
        require_target(place)
    if (problem := item if isinstance(item, Problem) else item.problem) is not None:
        require_fit(problem, target, nodes, answer=problem is not item)
    files = [(target, _encoded(item, target))]
    if nodes is not None and isinstance(item, Problem | Result):
        files.append((nodes, _encoded_table("nodes", node_columns(item), problem_of(item), nodes)))
    if paths is not None and isinstance(item, FlowResult):
        files.append((paths, encoded_paths(item, paths)))
    save_all(files)


def require_target(target: Place | None) -> None:
    """Refuse a place that cannot be written, or a format whose package is missing."""
    if target is None:
        return
    require_known_format(target)
    if isinstance(target, str | os.PathLike) and target != "-":
        require_writable(target)
    if suffix_of(target) in (".xlsx", ".parquet") and hasattr(target, "encoding"):
        raise InputError("is open for text; open it with mode 'wb', or pass a path", file=name_of(target))
    if suffix_of(target) == ".xlsx":
        require("openpyxl", "tables")
    elif suffix_of(target) == ".parquet":
        parquet_output.require_library()


def require_fit(problem: Problem, target: Place, nodes: Place | None, *, answer: bool) -> None:
    """Refuse files whose format cannot hold the problem, or else its answer. That is known before the solve."""
    # A ratio problem's answer lists only its cycle, which has no more arcs than there are nodes.
    if suffix_of(target) == ".xlsx" and not (answer and isinstance(problem, RatioProblem)):
        workbook_output.require_rows(problem.arcs, "arcs", name_of(target))
    for place in (target,) if nodes is None else (target, nodes):
        if suffix_of(place) == ".xlsx":
            workbook_output.require_rows(problem.nodes, "nodes", name_of(place))
        require_labels(problem, place, answer=answer)


def require_labels(problem: Problem, place: Place, *, answer: bool) -> None:
    if (check := _LABEL_CHECKS.get(suffix_of(place))) and not isinstance(problem.labels, range):
        # An answer's rows are in the problem's order, so labels that the user gave twice lose nothing.
        check(problem.labels, name_of(place), may_repeat=answer)


def nodes_file_for(problem: Problem, target: Place) -> Path | None:
    suffix = suffix_of(target)
    if suffix not in (*_DELIMITERS, ".parquet") or isinstance(problem, RatioProblem):
        return None
    name = name_of(target)
    at = name.lower().rindex(suffix)
    return Path(f"{name[:at]}.nodes{name[at:]}")


def _encoded(item: Problem | solutions.Outcome, target: Place) -> bytes:
    suffix, name = suffix_of(target), "standard output" if target == "-" else name_of(target)
    if suffix in TABLE_SUFFIXES and isinstance(item, Problem | Result):
        return _encoded_arcs(item, suffix, name)
    if isinstance(item, Problem):
        return format_problem(item, name).encode()
    return export.as_json(item) if suffix == ".json" else solutions.format_solution(item).encode()


def _encoded_arcs(item: Problem | Result, suffix: str, name: str) -> bytes:
    labels, plan = problem_of(item).labels, None
    if suffix == ".parquet":
        return parquet_output.as_parquet(arc_columns(item), labels, name)
    if isinstance(item, FlowResult) and (tableau := tableau_of(item)):
        plan = plan_rows(tableau, scaled_flow(item))
    if suffix == ".xlsx":
        return workbook_output.as_workbook({"arcs": arc_columns(item), "nodes": node_columns(item)}, name, plan)
    arcs = arc_columns(item)
    csv_output.notice_for_excel(arcs, labels, name)
    if plan is not None:
        return csv_output.plan_as_csv(plan, _DELIMITERS[suffix], name)
    return csv_output.as_csv(arcs, _DELIMITERS[suffix], name)


def encoded_paths(result: FlowResult, target: Place) -> bytes:
    require_labels(result.problem, target, answer=True)
    table = routes_of(result).columns()
    if suffix_of(target) == ".xlsx":
        workbook_output.require_routes(table, name_of(target))
    elif suffix_of(target) in _DELIMITERS:
        csv_output.notice_for_excel(table, result.problem.labels, name_of(target))
    return _encoded_table("paths", table, result.problem, target)


def _encoded_table(title: str, table: Columns, problem: Problem, target: Place) -> bytes:
    suffix, name = suffix_of(target), name_of(target)
    if suffix == ".parquet":
        return parquet_output.as_parquet(table, problem.labels, name)
    if suffix == ".xlsx":
        return workbook_output.as_workbook({title: table}, name)
    return csv_output.as_csv(table, _DELIMITERS[suffix], name)
