"""Reading, by the format that a file's name or content shows."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from ipmflow._formats import dimacs, workbook
from ipmflow._formats.decoding import plain_lines
from ipmflow._formats.frames import is_frame
from ipmflow._formats.labels import Verbatim, plain
from ipmflow._formats.records import Lines
from ipmflow._formats.storage import Content, load, suffix_of
from ipmflow._formats.tables import Options, read_tables
from ipmflow._formats.writing import TABLE_SUFFIXES
from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.problems import MinCostProblem, Problem
from ipmflow._model.types import Balance

_DIMACS_START = re.compile(rb"(?:[ \t]*(?:[cC][^\n]*)?\n)*+[ \t]*[pnaPNA][ \t]")
_P_LINE = re.compile(rb"(?mi)^[ \t]*p[ \t]+\S+[ \t]+\d+[ \t]+\d+[ \t]*$")
_TABLE_HEADER = re.compile(rb"(?i)\b(from|source|tail|origin)\W*[,;\t]")


def read(
    file: Any,
    *,
    nodes: Any = None,
    source: Hashable = None,
    sink: Hashable = None,
    balance: Balance = "exact",
    directed: bool = True,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    nodes_sheet: str | None = None,
) -> Any:
    """Read a problem from a DIMACS file, or from a table of arcs: CSV, TSV, xlsx, or a pandas or Polars frame.

    Parameters
    ----------
    file
        A path, an open file, ``"-"`` for standard input, or a frame. A file may be gzipped.
    nodes
        For min cost from a table: a second table with supplies or demands, or a dict from label to supply.
    source, sink
        For max flow from a table: the labels of the two nodes.
    balance, directed
        As for `min_cost_flow` and `max_flow`.
    columns
        Column names by role, such as ``{"tail": "Plant"}``, where they are not the usual ones.
    encoding, delimiter, decimal, sheet, nodes_sheet
        Needed only where a file is ambiguous, and an error then asks for them.

    Raises
    ------
    InputError
        With the `file`, `line` and `column` at fault.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("from,to,cost\\nOslo,Bergen,7\\n"), nodes={"Oslo": 2, "Bergen": -2})
    MinCostProblem(nodes=2, arcs=1)
    """
    options = Options(nodes, source, sink, columns or None, encoding, delimiter, decimal, sheet, nodes_sheet)
    problem = read_tables(file, options) if is_frame(file) else _read_file(load(file), options)
    if not isinstance(problem.labels, range) and Verbatim in set(map(type, problem.labels)):
        problem = problem.replace(labels=[plain(x) if type(x) is Verbatim else x for x in problem.labels])
    if balance != "exact":
        if not isinstance(problem, MinCostProblem):
            raise bad_argument("balance", None, "is for min-cost problems, and this is not one; leave it out")
        problem = problem.replace(balance=balance)
    if not directed:
        if isinstance(problem, MinCostProblem):
            raise bad_argument("directed", None, "must be True for min cost; give each arc once in each direction")
        problem = problem.replace(directed=False)
    return problem


def _read_file(content: Content, options: Options) -> Problem:
    if workbook.is_workbook(content):
        return read_tables(content, options)
    text, suffix = plain_lines(content, options.encoding), suffix_of(content.name)
    asks_for_table = any(value is not None for name, value in vars(options).items() if name != "encoding")
    starts_as_dimacs = _DIMACS_START.match(text) is not None
    if starts_as_dimacs and _P_LINE.search(text):
        if asks_for_table:
            raise InputError(
                "is a DIMACS file, which says everything itself; drop the options for tables", file=content.name
            )
    elif asks_for_table or suffix in TABLE_SUFFIXES or (not starts_as_dimacs and _TABLE_HEADER.search(text[:4000])):
        return read_tables(content, options)
    return dimacs.parse_problem(Lines(content.name, text))
