"""A data frame as a table."""

import inspect
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ipmflow._formats.cell_columns import ArrayCells, Cells, ListedCells
from ipmflow._formats.sheet import Sheet
from ipmflow._formats.table import Table
from ipmflow._model.alignment import index_of, is_row_numbers
from ipmflow._model.errors import InputError
from ipmflow._model.extras import require


def is_frame(source: Any) -> bool:
    """Without running any attribute: pandas offers its labels as attributes, and a lazy frame would do work."""
    has_columns, has_read = (inspect.getattr_static(source, name, None) is not None for name in ("columns", "read"))
    return has_columns and not has_read


def frame_table(frame: Any, name: str) -> Table:
    narwhals = require("narwhals", "tables")
    try:
        frame = narwhals.from_native(frame)
    except (TypeError, ValueError, narwhals.exceptions.NarwhalsError) as fault:
        raise InputError(f"{name} is not a usable frame ({fault})", argument=name) from None
    frame = frame.collect() if hasattr(frame, "collect") else frame

    def cells(at: int) -> Any:
        series = frame.get_column(frame.columns[at])
        if series.dtype in (narwhals.List, narwhals.Array):  # How Polars holds labels that are tuples.
            return [tuple(cell) if isinstance(cell, list) else cell for cell in series.to_list()]
        if not series.null_count():
            plain = (series.dtype.is_integer() and "128" not in str(series.dtype)) or series.dtype.is_float()
            return series.to_numpy() if plain else series.to_list()
        values = (
            list(series.to_numpy()) if series.dtype.is_float() else series.to_list()
        )  # As NumPy's, float32 stays so.
        return [None if missing else value for value, missing in zip(values, series.is_null().to_list())]

    @cache
    def column(at: int) -> Cells:
        found = cells(at)
        return ArrayCells(found) if isinstance(found, np.ndarray) else ListedCells(found)

    titles = [str(title) for title in frame.columns]
    return Table(name, titles, column, np.arange(len(frame)), range(len(titles)), has_lines=False, of_text=False)


def frame_sheet(table: Table, frame: Any) -> Sheet:
    """The frame as it would be saved, with its index unless that only counts."""
    index = index_of(frame)
    front = [] if index is None or is_row_numbers(index) else [ListedCells([index.name, *index.tolist()])]

    @cache
    def column(at: int) -> Cells:
        own = at - len(front)
        return (
            front[at] if own < 0 else ListedCells([table.header[own] or None, *table.column(own).comparable.tolist()])
        )

    return Sheet(table.name, None, np.arange(1, len(table) + 2), range(len(front) + len(table.header)), column)


def frame_axes(frame: Any, table: Table) -> tuple[Sequence[Hashable], Sequence[Hashable]]:
    """The labels of the rows and of the columns. Those that only count from 0 come as a range."""
    if index_of(frame) is None:
        untitled = table.header == [f"column_{at}" for at in range(len(table.header))]  # As Polars counts.
        rows = range(len(table))
        return rows, range(len(table.header)) if untitled else table.header
    return axis_labels(frame.index), axis_labels(frame.columns)


def axis_labels(index: Any) -> Sequence[Hashable]:
    labels, positions = index.tolist(), range(len(index))
    return positions if is_row_numbers(index) and labels == list(positions) else labels


def with_index_column(table: Table, title: str, level: Any) -> Table:
    """The table with a pandas index, or one level of it, as a last column."""
    cells = (
        ListedCells(level.tolist())
        if level.nlevels > 1
        else frame_table(level.to_frame(index=False, name=title), table.name).column(0)
    )
    return replace(table.with_column(len(table.header), title, cells), lines=np.arange(len(level)))
