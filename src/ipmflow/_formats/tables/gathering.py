"""Which tables of nodes go with a table of arcs: those that the user named, or else those that are found beside it."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ipmflow._formats.frames import is_frame
from ipmflow._formats.table import Table
from ipmflow._formats.tables.choosing import Book, nodes_beside, nodes_in
from ipmflow._formats.tables.columns import ENDS, Columns, missing
from ipmflow._formats.tables.finding import Found
from ipmflow._formats.tables.indexes import amounts_table, nodes_with_index
from ipmflow._formats.tables.node_limits import limit_place
from ipmflow._formats.tables.node_tables import (
    Ends,
    Nodes,
    clash,
    label_place,
    nodes_among_arcs,
    read_nodes,
    share_known,
)
from ipmflow._formats.tables.options import Options
from ipmflow._formats.tables.spelling import rough_numbers
from ipmflow._model.errors import InputError

_AS_TITLED = Columns(None)


def gather_nodes(
    book: Book, arcs: Table, source: Any, columns: Columns, options: Options, ends: Ends
) -> tuple[list[Nodes], dict[str, int]]:
    """Also returns the columns of the arcs that hold amounts."""
    tables = [read_nodes(table, _AS_TITLED, ends) for table in book.margins]
    beside: list[Found] = []
    for given in options.node_sources:
        if hasattr(given, "items") and not is_frame(given):
            senders, takers = (
                ({label for label, node in ends.index.items() if has[node]} for has in (ends.sends, ends.takes))
                if hasattr(given, "name")
                else ((), ())
            )
            _add(tables, [read_nodes(amounts_table(given, columns, senders, takers), columns, ends)])
        else:
            found = [
                nodes._replace(table=nodes_with_index(nodes.table, given, columns, ends.index))
                for nodes in nodes_in(given, columns, options)
            ]
            _add_found(tables, found, columns, ends)
    if not options.node_sources and (options.nodes_sheets or options.source is None):
        beside = nodes_beside(book, source, columns, options)
        _add_found(tables, beside, columns, ends)
    elif not options.node_sources:
        _add_limits(tables, nodes_beside(book, source, columns, options), columns, ends)
    if not options.has_terminals:
        used = {nodes.table.name for nodes in tables} | {found.table.name for found in beside}
        for table in (nodes.table for sheet in book.sheets for nodes in sheet.nodes):
            if table.name not in used and not columns.ignores(table.topic) and _adds_nodes(table, tables, ends):
                _warn_of(table, "and is not used")
    flat = {}
    if all(nodes.has_only_limits for nodes in tables) and not options.has_terminals:
        own_ends = {role: columns.needed(arcs, role) for role in ENDS}
        for role, (table, at) in zip(("supply", "demand"), nodes_among_arcs(arcs, columns, own_ends)):
            tables.append(read_nodes(table, Columns({role: table.header[1]} if role in columns.named else None), ends))
            flat[role] = at
    for role in columns.named.keys() & {"supply", "demand"} if tables and not book.margins else ():
        if not any(role in nodes.used for nodes in tables):
            raise missing(tables[0].table.name, None, tables[0].table.header, f"column {columns.named[role]!r}", role)
    if "node_capacity" in columns.named and not any("node_capacity" in nodes.used for nodes in tables):
        name = columns.named["node_capacity"]
        remedy = "check the title after --column node_capacity=, and give the table with --nodes"
        raise InputError(f"no table of nodes has a free column {name!r}; {remedy}", file=arcs.name, argument="columns")
    return tables, flat


def _add_limits(tables: list[Nodes], found: list[Found], columns: Columns, ends: Ends) -> None:
    """The user named the source, so only the capacities matter in tables that happen to be in the file."""
    for table, _, _ in found:
        label = None if limit_place(table, columns, ()) is None else label_place(table, columns, ends)
        if label is not None and share_known(table, label, ends):
            _add(tables, [read_nodes(table, columns, ends, only_limits=True)])


def _add(tables: list[Nodes], more: list[Nodes]) -> None:
    for nodes in more:
        if other := clash(nodes, tables):
            message = f"this and {other.table.name} both have such a table, for the same nodes"
            raise InputError(f"{message}; choose with --nodes-sheet, or keep one", file=nodes.table.name)
        tables.append(nodes)


def _add_found(tables: list[Nodes], found: list[Found], columns: Columns, ends: Ends) -> None:
    """A table with unusual titles is used if it is about the arcs' nodes, and no table with the usual ones is."""
    _add(tables, [read_nodes(table, columns, ends) for table, score, _ in found if score.usual])
    usual = list(tables)
    for table in (table for table, score, _ in found if not score.usual):
        label = label_place(table, columns, ends)
        if label is None or share_known(table, label, ends) < 0.5:
            _warn_of(table, "but not for the nodes of the arcs, and is not used")
            continue
        try:
            nodes = read_nodes(table, columns, ends)
        except InputError:
            if not usual and len(found) == 1:
                raise
            _warn_of(table, "and is not used")
            continue
        if clash(nodes, usual) or (not nodes.has_only_limits and usual and set(nodes.labels) <= _labels(usual)):
            _warn_of(table, "for nodes that already have them, and is not used")
        else:
            _add(tables, [nodes])


def _labels(tables: list[Nodes]) -> set[Hashable]:
    return {label for nodes in tables if not nodes.has_only_limits for label in nodes.labels}


def _adds_nodes(table: Table, tables: list[Nodes], ends: Ends) -> bool:
    """Whether a table that the user passed over is more than another version of those in use."""
    label = label_place(table, _AS_TITLED, ends)
    rest = ends._replace(index=dict.fromkeys(ends.index.keys() - _labels(tables), 0))
    amounts = [at for role in ("supply", "demand", "stock", "amount") for at in _AS_TITLED.matches(table, role)]
    if amounts:
        table = table.only(np.flatnonzero(np.any([rough_numbers(table.column(at)) for at in amounts], axis=0)))
    return label is not None and share_known(table, label, rest) > 0


def _warn_of(table: Table, why: str) -> None:
    remedy = f"use it with --nodes-sheet {table.topic!r}, or confirm with --ignore {table.topic!r}"
    table.warn(None, None, f"the table seems to hold amounts or limits, {why}; {remedy}")
