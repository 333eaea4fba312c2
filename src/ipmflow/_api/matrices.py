"""Assignment and transport from a cost matrix, as min-cost flows from its rows to its columns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._api.calls import solve
from ipmflow._arrays import Ints
from ipmflow._formats.frames import frame_table, is_frame
from ipmflow._model.arguments import numbers
from ipmflow._model.errors import InputError, bad_argument, fault_of
from ipmflow._model.problems import MinCostProblem
from ipmflow._model.reports import Stats
from ipmflow._model.results import MinCostResult, scaled_flow
from ipmflow._model.types import Balance, Column, Matrix
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled


@dataclass(frozen=True, eq=False, repr=False)
class MatrixResult:
    """An optimal assignment or transport plan.

    Attributes
    ----------
    objective
        The total of the matrix's entries, each times its amount.
    rows, columns, amounts
        The entries in use, by row.
    network
        The min-cost flow behind it, with the exact values and the potentials. Its nodes are the rows, then the columns.
    """

    objective: int | float
    rows: Ints
    columns: Ints
    amounts: NDArray[Any]
    shape: tuple[int, int]
    network: MinCostResult

    @property
    def stats(self) -> Stats:
        return self.network.stats

    def to_matrix(self) -> NDArray[Any]:
        """The amounts as a dense matrix."""
        matrix = np.zeros(self.shape, self.amounts.dtype)
        np.add.at(matrix, (self.rows, self.columns), self.amounts)
        return matrix

    def __repr__(self) -> str:
        return (
            f"MatrixResult(objective={self.objective}, {len(self.rows)} entries of {self.shape[0]} x {self.shape[1]})"
        )


def assignment(cost: Matrix, *, maximize: bool = False, **options: Any) -> MatrixResult:
    """Match every row or every column, whichever are fewer, at the least total cost.

    Parameters
    ----------
    cost
        A dense matrix, in which ``inf`` (``-inf`` to maximize) forbids a pair, or a SciPy sparse one, whose stored
        entries are the pairs allowed.
    options
        As for `solve`.

    Examples
    --------
    >>> result = assignment([[4, 1, 6], [2, 0, 5]])
    >>> result.objective, result.columns.tolist()
    (3, [1, 0])
    """
    entries = _entries(cost, maximize)
    rows, columns = entries[0]
    balance: Balance = "exact" if rows == columns else "supply-at-most" if rows > columns else "demand-at-most"
    return _solved(
        *entries, Scaled(np.repeat(np.array([1, -1], np.int64), [rows, columns])), balance, maximize, options
    )


def transport(
    cost: Matrix, supply: Column, demand: Column, *, balance: Balance = "exact", **options: Any
) -> MatrixResult:
    """Ship each row's supply to meet each column's demand at the least total cost. Both are 0 or more.

    `cost` and `options` are as for `assignment`, and `balance` as for `min_cost_flow`.

    Examples
    --------
    >>> transport([[1, 3], [2, 1]], supply=[0.7, 0.3], demand=[0.5, 0.5]).to_matrix().tolist()
    [[0.5, 0.2], [0.0, 0.3]]
    """
    entries = _entries(cost, False)
    sides = numbers(supply, "supply", None), numbers(demand, "demand", None)
    for name, side, size, what in zip(("supply", "demand"), sides, entries[0], ("rows", "columns")):
        if len(side.values) != size:
            raise bad_argument(name, None, f"has {len(side.values)} entries for {size} {what}; give one for each")
        if (side.values < 0).any():
            raise bad_argument(name, int(np.argmax(side.values < 0)), "is negative; give an amount of 0 or more")
    scale = math.lcm(sides[0].scale, sides[1].scale)
    net = np.concatenate([sides[0].over(scale), integers.negate(sides[1].over(scale))])
    return _solved(*entries, Scaled(net, scale, None, max(side.tolerance for side in sides)), balance, False, options)


def _entries(matrix: Any, maximize: bool) -> tuple[tuple[int, int], Ints, Ints, Scaled]:
    """The shape, and the row, column and cost of each pair allowed."""
    sparse = hasattr(matrix, "tocoo")
    if is_frame(matrix):  # Column by column, or NumPy would round them all to one type.
        table = frame_table(matrix, "cost")
        columns_of = [table.column(at) for at in range(len(table.header))]
        alike = len({getattr(column, "dtype", None) for column in columns_of}) == 1 and isinstance(
            columns_of[0], np.ndarray
        )
        matrix = np.column_stack(columns_of) if alike else np.array([list(column) for column in columns_of], object).T
    elif not sparse:
        matrix = np.asanyarray(matrix) if hasattr(matrix, "__array__") else np.array(matrix, object)
    if matrix.ndim != 2:
        raise bad_argument("cost", None, "is not a matrix; give rows of equal length")
    if sparse:
        stored = matrix.tocoo(copy=True)
        stored.sum_duplicates()
        rows, columns, values = stored.row.astype(np.int64), stored.col.astype(np.int64), stored.data
    else:
        (rows, columns), values = np.indices(matrix.shape).reshape(2, -1), matrix.view(np.ndarray).ravel()
    allowed = values != (-math.inf if maximize else math.inf)
    if np.ma.is_masked(matrix):
        allowed &= ~np.ma.getmaskarray(matrix).ravel()
    rows, columns, values = rows[allowed], columns[allowed], values[allowed]
    try:
        cost = numbers(values.tolist() if values.dtype == object else values, "cost", len(rows))
    except InputError as error:
        at = error.index or 0
        raise InputError(f"cost[{rows[at]}, {columns[at]}] {fault_of(error)}", argument="cost") from None
    return matrix.shape, rows, columns, cost._replace(values=integers.negate(cost.values)) if maximize else cost


def _solved(
    shape: tuple[int, int],
    rows: Ints,
    columns: Ints,
    cost: Scaled,
    supply: Scaled,
    balance: Balance,
    maximize: bool,
    options: dict[str, Any],
) -> MatrixResult:
    labels = [f"row {row}" for row in range(shape[0])] + [f"column {column}" for column in range(shape[1])]
    if isinstance(options.get("start"), MatrixResult):
        options["start"] = options["start"].network
    result = solve(
        MinCostProblem(rows, shape[0] + columns, cost=cost, supply=supply, balance=balance, labels=labels), **options
    )
    flow = scaled_flow(result)
    used = np.flatnonzero(flow.values)
    amounts = flow._replace(values=flow.values[used]).nearest()
    return MatrixResult(
        -result.objective if maximize else result.objective, rows[used], columns[used], amounts, shape, result
    )
