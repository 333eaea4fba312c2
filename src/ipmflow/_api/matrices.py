"""Assignment and transport from a cost matrix, as min-cost flows from its rows to its columns."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._api.calls import solve
from ipmflow._arrays import Ints
from ipmflow._formats.matrix import Pairs, read_pairs
from ipmflow._model.alignment import aligned, labels_of
from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.problems import MinCostProblem
from ipmflow._model.reports import Stats
from ipmflow._model.results import MinCostResult, scaled_flow
from ipmflow._model.types import Amounts, Balance, Matrix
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
        A dense matrix, in which ``inf`` (``-inf`` to maximize) or a mask forbids a pair, or a SciPy sparse one, whose
        stored entries are the pairs allowed.
    options
        As for `solve`.

    Examples
    --------
    >>> result = assignment([[4, 1, 6], [2, 0, 5]])
    >>> result.objective, result.columns.tolist()
    (3, [1, 0])
    """
    pairs = read_pairs(cost, -math.inf if maximize else math.inf)
    rows, columns = pairs.shape
    balance: Balance = "exact" if rows == columns else "supply-at-most" if rows > columns else "demand-at-most"
    return _solved(pairs, Scaled(np.repeat(np.array([1, -1], np.int64), [rows, columns])), balance, maximize, options)


def transport(
    cost: Matrix, supply: Amounts, demand: Amounts, *, balance: Balance = "exact", **options: Any
) -> MatrixResult:
    """Ship each row's supply to meet each column's demand at the least total cost. Both are 0 or more.

    `cost` and `options` are as for `assignment`, and `balance` as for `min_cost_flow`. If `cost` is a frame, a pandas
    Series or a dict is matched to its labels. The result is in the order of `cost`.

    Examples
    --------
    >>> transport([[1, 3], [2, 1]], supply=[0.7, 0.3], demand=[0.5, 0.5]).to_matrix().tolist()
    [[0.5, 0.2], [0.0, 0.3]]
    """
    pairs = read_pairs(cost, math.inf, labels_of(supply))
    sides = _side(supply, "supply", pairs.labels[0], "rows"), _side(demand, "demand", pairs.labels[1], "columns")
    scale = math.lcm(sides[0].scale, sides[1].scale)
    net = np.concatenate([sides[0].over(scale), integers.negate(sides[1].over(scale))])
    return _solved(pairs, Scaled(net, scale, None, max(side.tolerance for side in sides)), balance, False, options)


def _side(given: Amounts, name: str, labels: Sequence[Hashable], what: str) -> Scaled:
    side = aligned(given, name, labels, f"the {what} of cost")
    if len(side.values) != len(labels):
        raise bad_argument(name, None, f"has {len(side.values)} entries for {len(labels)} {what}; give one for each")
    if (side.values < 0).any():
        at, fault = int(np.argmax(side.values < 0)), "is negative; give an amount of 0 or more"
        if labels_of(given) is None or isinstance(labels, range):
            raise bad_argument(name, at, fault)
        raise InputError(f"{name} for {labels[at]!r} {fault}", argument=name, index=at)
    return side


def _solved(pairs: Pairs, supply: Scaled, balance: Balance, maximize: bool, options: dict[str, Any]) -> MatrixResult:
    shape, rows, columns = pairs.shape, pairs.rows, pairs.columns
    cost = pairs.cost._replace(values=integers.negate(pairs.cost.values)) if maximize else pairs.cost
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
