"""Labels that pandas holds outside the columns: in an index, or as the name of a Series."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ipmflow._formats.cell_columns import ListedCells
from ipmflow._formats.frames import with_index_column
from ipmflow._formats.table import Table
from ipmflow._formats.tables.columns import ARC_ROLES, Columns
from ipmflow._formats.tables.spelling import file_label
from ipmflow._formats.tables.titles import Likeness
from ipmflow._model.alignment import index_of, is_row_numbers
from ipmflow._model.errors import InputError
from ipmflow._model.notices import warn


def _is_titled(title: Any, role: str, columns: Columns) -> bool:
    return columns.candidates([str(title)], role)[0] >= Likeness.SURE


def arcs_with_index(table: Table, frame: Any, columns: Columns) -> Table:
    """If the columns lack an end of the arcs, the index supplies what they lack."""
    index, filled = index_of(frame), {role for role in ARC_ROLES if columns.matches(table, role, Likeness.VAGUE)}
    if index is None or filled >= {"tail", "head"}:
        return table
    titles = list(index.names)
    if titles == [None, None] and filled.isdisjoint({"tail", "head"}):
        titles = ["from", "to"]
    for at, title in enumerate(titles):
        if title is not None and not any(_is_titled(title, role, columns) for role in filled):
            table = with_index_column(table, str(title), index.get_level_values(at))
    return table


def nodes_with_index(table: Table, frame: Any, columns: Columns, arc_ends: Iterable[Hashable]) -> Table:
    """The index joins the columns that could name the nodes, if it has such a title or the labels of the arcs."""
    index = index_of(frame)
    if index is None:
        return table
    for at, title in enumerate(index.names):
        if title is not None and _is_titled(title, "node", columns):
            table = with_index_column(table, str(title), index.get_level_values(at))
    if "node" in columns.named or columns.matches(table, "node", Likeness.USUAL):
        return table
    in_arcs = set(arc_ends)
    if not is_row_numbers(index) and any(label in in_arcs or file_label(label) in in_arcs for label in index):
        return with_index_column(table, "node", index)
    if any(isinstance(table.column(at), ListedCells) for at in range(len(table.header))) or columns.matches(
        table, "node"
    ):
        return table
    seen = ", ".join(repr(title[:30]) for title in table.header[:12]) or "nothing"
    remedy = "say which with columns={'node': NAME}, or if the index holds the labels, pass nodes.rename_axis('node')"
    raise InputError(f"no node column among {seen}; {remedy}", file=table.name)


def amounts_table(amounts: Any, columns: Columns, tails: Collection[Hashable], heads: Collection[Hashable]) -> Table:
    """A dict or a Series from label to supply, or to demand if that is the name of the Series."""
    pair = [label for label, _ in amounts.items()], [amount for _, amount in amounts.items()]
    titles = [columns.named.get(role, role) for role in ("node", "supply")]
    name = None if isinstance(amounts, Mapping) else getattr(amounts, "name", None)
    if name is not None and "supply" not in columns.named and _is_titled(name, "demand", columns):
        titles[1] = str(name)
        if _could_be_supplies(amounts, tails, heads):  # A Series keeps its name when it is negated.
            warn(
                f"nodes is a Series named {name!r}, so a positive amount is taken in and a negative one sent; "
                "pass nodes.rename('supply') if they are supplies, or nodes.to_frame() if this is right"
            )
    cells = [ListedCells(column) for column in pair]
    return Table(
        "nodes",
        titles,
        cells.__getitem__,
        np.arange(len(pair[0])),
        range(2),
        has_lines=False,
        of_text=False,
        is_listed=True,
    )


def _could_be_supplies(amounts: Any, tails: Collection[Hashable], heads: Collection[Hashable]) -> bool:
    """Not if a node would then have to send with no arc out of it, or take in with no arc into it."""
    try:
        needs = [(label, tails if amount > 0 else heads) for label, amount in amounts.dropna().items() if amount]
    except TypeError:  # Text, which the table's reader will parse or refuse.
        return True
    return bool(needs) and all(label in ends or file_label(label) in ends for label, ends in needs)
