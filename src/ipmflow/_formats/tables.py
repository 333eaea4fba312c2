"""From a table of arcs, and perhaps one of nodes, to a problem."""

import contextlib
import difflib
import logging
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ipmflow._arrays import ints
from ipmflow._formats import cells, workbook
from ipmflow._formats.cells import HeaderTest, NoHeader, Table
from ipmflow._formats.columns import Columns, missing
from ipmflow._formats.frames import frame_table, is_frame
from ipmflow._formats.indexes import amounts_table, arcs_with_index, nodes_with_index
from ipmflow._formats.spelling import decimal_mark, file_label, label_column, notice_lookalikes, number_column
from ipmflow._formats.storage import Content, load
from ipmflow._model.errors import InputError, fault_of
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem, RatioProblem, data_of
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled

_EMPTY = {"cost": None, "time": None, "capacity": math.inf, "lower": 0, "supply": 0, "demand": 0}


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say how to understand a table."""

    nodes: Any = None
    source: Hashable = None
    sink: Hashable = None
    columns: Mapping[str, str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    nodes_sheet: str | None = None


def read_tables(arcs_source: Any, options: Options) -> Problem:
    """`arcs_source` is a frame or a file's content."""
    columns = Columns(options.columns)
    arcs = _table(arcs_source, "arcs", columns.arc_header(), options, options.sheet, ("tail", "head"))
    arcs = arcs_with_index(arcs, arcs_source, columns)
    ends = {role: columns.needed(arcs, role) for role in ("tail", "head")}
    tails, heads = (label_column(arcs, column) for column in ends.values())
    index: dict[Hashable, int] = {}
    listed, terminals = None, {"source": options.source, "sink": options.sink}
    nodes = _node_table(arcs_source, columns, options, tails, heads)
    labelled = [(arcs, list(ends.values()))] + (
        [] if nodes is None else [(nodes, columns.matches(nodes.header, "node"))]
    )
    witnesses = [(table, [at for at in range(len(table.header)) if at not in labels]) for table, labels in labelled]
    amounts = partial(_numbers, decimal=options.decimal, witnesses=witnesses)
    if nodes is not None:
        listed, roles = _read_nodes(nodes, columns, amounts, {*tails, *heads}, index, as_text=arcs.lines is not None)
        terminals = {role: roles.get(role) if label is None else label for role, label in terminals.items()}
    numbered = [index.setdefault(label, len(index)) for pair in zip(tails, heads) for label in pair]
    graph = {"tail": np.array(numbered[::2], int), "head": np.array(numbered[1::2], int), "labels": tuple(index)}
    notice_lookalikes(arcs.name, index)

    kind: Any
    if any(label is not None for label in terminals.values()):
        if listed is not None:
            raise InputError("supplies and a source or sink were both given; drop one of the two", file=arcs.name)
        kind, needed, optional = MaxFlowProblem, ["capacity"], ["lower"]
        graph |= {role: _terminal(role, label, index, arcs) for role, label in terminals.items()}
    elif nodes is None and columns.one(arcs, "time") is not None and columns.one(arcs, "capacity") is None:
        kind, needed, optional = RatioProblem, ["cost", "time"], []
    else:
        kind, needed, optional = MinCostProblem, ["cost"], ["capacity", "lower"]
        if listed is not None:
            graph["supply"] = listed._replace(values=np.append(listed.values, ints(len(index) - len(listed.values))))
        elif columns.one(arcs, "cost") is None:
            raise _nothing_to_solve(arcs)
    used = {role: columns.needed(arcs, role) for role in needed}
    used |= {role: at for role in optional if (at := columns.one(arcs, role)) is not None}
    data = amounts(arcs, used)
    _announce(arcs, ends | used)
    try:
        problem = kind(**graph, **data)
    except InputError as error:
        if error.index is None or error.argument not in used:
            raise InputError(str(error), file=arcs.name) from None
        raise arcs.error(error.index, used[error.argument], fault_of(error)) from None
    if (
        kind is MinCostProblem
        and listed is None
        and not ((data_of(problem).cost.values < 0).any() or data_of(problem).lower.values.any())
    ):
        raise _nothing_to_solve(arcs)
    return problem


def _node_table(
    arcs_source: Any, columns: Columns, options: Options, tails: list[Hashable], heads: list[Hashable]
) -> Table | None:
    """A workbook of arcs may hold the nodes too, on a sheet of their own."""
    source = options.nodes
    if (
        source is None
        and options.source is None
        and isinstance(arcs_source, Content)
        and workbook.is_workbook(arcs_source)
    ):
        with contextlib.suppress(NoHeader):
            return workbook.workbook_table(arcs_source, columns.node_header(), options.nodes_sheet)
    if source is None:
        return None
    if hasattr(source, "items") and not is_frame(source):
        return amounts_table(source, columns, set(tails), set(heads))
    table = _table(source, "nodes", columns.node_header(), options, options.nodes_sheet, ("node", "supply"))
    return nodes_with_index(table, source, columns, chain(tails, heads))


def _nothing_to_solve(arcs: Table) -> InputError:
    remedy = "give supplies with --nodes, or ask for a max flow with --source and --sink"
    return InputError(f"nothing needs to flow; {remedy}", file=arcs.name)


def _table(
    source: Any, name: str, test: HeaderTest, options: Options, sheet: str | None, roles: tuple[str, str]
) -> Table:
    if is_frame(source):
        return frame_table(source, name)
    content = source if isinstance(source, Content) else load(source)
    try:
        if workbook.is_workbook(content):
            return workbook.workbook_table(content, test, sheet)
        return cells.text_table(content, test, options.encoding, options.delimiter)
    except NoHeader as absent:
        file, line, header = absent.args
        raise missing(file, line, header, f"header with a {roles[0]} and a {roles[1]} column", *roles) from None


def _numbers(
    table: Table, used: dict[str, int], decimal: str | None, witnesses: list[tuple[Table, list[int]]]
) -> dict[str, Scaled]:
    mark = decimal_mark(table, list(used.values()), decimal, witnesses)
    return {role: number_column(table, column, mark, _EMPTY[role]) for role, column in used.items()}


def _announce(table: Table, used: dict[str, int]) -> None:
    roles = ", ".join(f"{role} = {table.header[column]!r}" for role, column in used.items())
    unused = [repr(title) for at, title in enumerate(table.header) if title and at not in used.values()]
    logging.getLogger("ipmflow").info(
        "%s: %s%s", table.name, roles, f"; not used: {', '.join(unused)}" if unused else ""
    )


def _read_nodes(
    nodes: Table,
    columns: Columns,
    read_numbers: Callable[[Table, dict[str, int]], dict[str, Scaled]],
    in_arcs: set[Hashable],
    index: dict[Hashable, int],
    as_text: bool,
) -> tuple[Scaled | None, dict[str, Hashable]]:
    """Number the nodes in `index`. Returns their supplies, or else the source and sink that the table names."""
    # With both an id and a name, the one that the arcs use is the label.
    candidates = columns.matches(nodes.header, "node") or [columns.needed(nodes, "node")]

    def overlap(at: int) -> int:
        return sum(
            cell in in_arcs or file_label(cell) in in_arcs for cell in nodes.column(at) if isinstance(cell, Hashable)
        )

    column = candidates[0] if len(candidates) == 1 else max(candidates, key=overlap)
    labels = label_column(nodes, column)
    if as_text or nodes.lines is not None:  # One table is a file, whose labels are text.
        known = {file_label(label): label for label in in_arcs}
        labels = [label if label in in_arcs else known.get(file_label(label), file_label(label)) for label in labels]
    for row, label in enumerate(labels):
        if index.setdefault(label, row) != row:
            raise nodes.error(row, column, f"has {label!r} a second time; keep one row for each node")

    used = {role: at for role in ("supply", "demand") if (at := columns.one(nodes, role)) is not None}
    if not used:
        at = columns.needed(nodes, "role" if columns.matches(nodes.header, "role") else "supply")
        _announce(nodes, {"node": column, "role": at})
        return None, _roles(nodes, at, labels)
    amounts = read_numbers(nodes, used)
    _announce(nodes, {"node": column} | used)
    supply, demand = (amounts.get(role, Scaled(ints(len(labels)))) for role in ("supply", "demand"))
    if len(used) == 2 and (demand.values < 0).any():
        fault = "is negative beside a supply column; write demands as positive amounts"
        raise nodes.error(int(np.argmax(demand.values < 0)), used["demand"], fault)
    for row in np.flatnonzero((supply.values != 0) | (demand.values != 0)).tolist():
        if labels[row] not in in_arcs:
            logging.getLogger("ipmflow").warning(
                "%s", nodes.error(row, column, f"has {labels[row]!r}, which no arc has")
            )
            break
    scale = math.lcm(supply.scale, demand.scale)
    return Scaled(
        integers.subtract(supply.over(scale), demand.over(scale)), scale, None, max(supply.tolerance, demand.tolerance)
    ), {}


def _roles(nodes: Table, column: int, labels: list[Hashable]) -> dict[str, Hashable]:
    roles: dict[str, Hashable] = {}
    for row, cell in enumerate(nodes.column(column)):
        if cell is not None and (role := str(cell).lower()):
            if role not in ("source", "sink") or role in roles:
                raise nodes.error(row, column, f"has {role!r}; mark one source and one sink, and leave the rest empty")
            roles[role] = labels[row]
    return roles


def _terminal(role: str, label: Hashable, index: dict[Hashable, int], arcs: Table) -> int:
    if label is None:
        raise InputError(f"a max flow needs a {role} too; name it with --{role}", file=arcs.name, argument=role)
    if arcs.lines is not None and not (isinstance(label, str) and label in index):
        label = file_label(label)
    if not isinstance(label, Hashable) or label not in index:
        close = difflib.get_close_matches(str(label), [str(known) for known in list(index)[:10_000]], 1)
        hint = f"; did you mean {close[0]!r}?" if close else "; name a node that an arc has"
        raise InputError(f"the {role} {label!r} is not a node{hint}", file=arcs.name, argument=role)
    return index[label]
