"""A cost matrix, dense, masked, sparse or in a frame, as the pairs that it allows."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Ints, Mask
from ipmflow._formats.frames import frame_axes, frame_table, is_frame
from ipmflow._formats.sparse import sparse_entries
from ipmflow._model.alignment import notice_orders
from ipmflow._model.arguments import is_missing, numbers
from ipmflow._model.errors import InputError, bad_argument, fault_of
from ipmflow._numbers.scaled import Scaled

_Axes = tuple[Sequence[Hashable], Sequence[Hashable]]


class Pairs(NamedTuple):
    """`labels` has those of the rows and those of the columns. Where the matrix has none, they are a range."""

    labels: _Axes
    rows: Ints
    columns: Ints
    cost: Scaled

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.labels[0]), len(self.labels[1])


def read_pairs(matrix: Any, forbidding: float, row_labels: Sequence[Hashable] | None = None) -> Pairs:
    """`forbidding` is the infinity that rules a pair out. A frame's column that holds `row_labels` is not a cost."""
    labels, sparse = None, False
    if is_frame(matrix):
        matrix, labels = _from_frame(matrix, row_labels)
    elif not (sparse := hasattr(matrix, "tocoo")):
        matrix = np.asanyarray(matrix) if hasattr(matrix, "__array__") else _from_rows(matrix)
    if matrix.ndim != 2:
        raise bad_argument("cost", None, "is not a matrix; give rows of equal length")
    if sparse:
        rows, columns, values = sparse_entries(matrix, "cost")
    else:
        (rows, columns), values = np.indices(matrix.shape).reshape(2, -1), matrix.view(np.ndarray).ravel()
    allowed = ~_forbidden(values, forbidding)
    if np.ma.is_masked(matrix):
        allowed &= ~np.ma.getmaskarray(matrix).ravel()
    rows, columns, values = rows[allowed], columns[allowed], values[allowed]
    try:
        cost = numbers(values.tolist() if values.dtype == object else values, "cost", len(rows))
    except InputError as error:
        at = error.index or 0
        fault = _fault(values[at], fault_of(error), forbidding)
        raise InputError(f"cost[{rows[at]}, {columns[at]}] {fault}", argument="cost") from None
    return Pairs(labels or (range(matrix.shape[0]), range(matrix.shape[1])), rows, columns, cost)


def _from_frame(frame: Any, wanted: Sequence[Hashable] | None) -> tuple[NDArray[Any], _Axes]:
    """Column by column, or NumPy would round them all to one type."""
    table = frame_table(frame, "cost")
    cells = [table.column(at) for at in range(len(table.header))]
    rows, titles = frame_axes(frame, table)
    # Polars has no index. Text is taken for labels only if the supplies have it too: it could be a misread number.
    for at, column in enumerate(cells if wanted and isinstance(rows, range) else []):
        if all(isinstance(cell, str) for cell in column) and not set(column).isdisjoint(wanted or ()):
            rows, titles = cells.pop(at), [*titles[:at], *titles[at + 1 :]]
            break
    alike = len({getattr(column, "dtype", None) for column in cells}) == 1 and isinstance(cells[0], np.ndarray)
    matrix = np.column_stack(cells) if alike else np.array([list(column) for column in cells], object).T
    return matrix, (rows, titles)


def _from_rows(rows: Any) -> NDArray[Any]:
    """NumPy drops the masks of the rows, and their labels."""
    matrix = np.array(rows, object)
    if matrix.ndim != 2 or not isinstance(rows, Sequence):
        return matrix
    notice_orders({f"cost[{at}]": row for at, row in enumerate(rows)})
    mask = np.zeros(matrix.shape, bool)
    for at, row in enumerate(rows):
        if isinstance(row, np.ma.MaskedArray):
            mask[at] = np.ma.getmaskarray(row)
    return np.ma.array(matrix, mask=mask)


def _forbidden(values: NDArray[Any], forbidding: float) -> Mask:
    if values.dtype != object or set(map(type, values)) <= {int, float}:
        return values == forbidding
    # One at a time, because a missing or masked value is neither equal nor unequal to anything.
    return np.array(
        [np.ma.is_masked(cell) or (not is_missing(cell) and np.array_equal(cell, forbidding)) for cell in values], bool
    )


def _fault(value: Any, fault: str, forbidding: float) -> str:
    if is_missing(value) or fault.startswith("is NaN") or np.array_equal(value, -forbidding):
        return f"{fault.partition(';')[0]}; give a finite number, or {forbidding} to forbid the pair"
    if isinstance(value, str):
        return f"{fault}, and keep labels in the frame's index or out of the matrix"
    return fault
