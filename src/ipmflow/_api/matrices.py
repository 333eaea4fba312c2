"""Assignment and transport from a cost matrix, as min-cost flows from its rows to its columns."""

import math
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipmflow._api.options import new_run
from ipmflow._arrays import Floats
from ipmflow._engines.run import Run
from ipmflow._engines.table import Engine, engine_for
from ipmflow._formats.dense import float_type, load
from ipmflow._formats.matrix import Entries, allowed_pairs, read_matrix
from ipmflow._model.alignment import aligned, labels_of
from ipmflow._model.arguments import numbers
from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.matrices import Axes, Margins, MatrixResult, source_of
from ipmflow._model.problems import BALANCES
from ipmflow._model.results import MinCostResult, scaled_flow, scaled_potential
from ipmflow._model.settings import Method
from ipmflow._model.types import Amounts, Balance, Callback, Matrix, MethodName
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled
from ipmflow._solve import flows
from ipmflow._solve.dense import solve_dense
from ipmflow._solve.dense_network import DenseAnswer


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
    call, entries = _solve_options(**options), read_matrix(cost)
    rows, columns = entries.matrix.shape
    balance: Balance = "exact" if rows == columns else "supply-at-most" if rows > columns else "demand-at-most"
    return _solved(entries, Margins(entries.axes, None, balance), -1 if maximize else 1, call)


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
    call, entries = _solve_options(**options), read_matrix(cost, labels_of(supply))
    return _solved(entries, Margins(entries.axes, _net_supply(supply, demand, entries.axes), balance), 1, call)


def _net_supply(supply: Amounts, demand: Amounts, axes: Axes) -> Scaled:
    plain = all(
        type(side) is np.ndarray and side.dtype == float and side.shape == (len(axis),) and side.min(initial=0) == 0
        for side, axis in zip((supply, demand), axes)
    )
    # One conversion for both is a good part of a small call's time.
    if plain and np.isfinite(both := np.concatenate([supply, np.negative(demand)])).all():  # type: ignore[arg-type]
        return numbers(both, "supply", None)
    sides = _side(supply, "supply", axes[0], "rows"), _side(demand, "demand", axes[1], "columns")
    scale = math.lcm(sides[0].scale, sides[1].scale)
    net = np.concatenate([sides[0].over(scale), integers.negate(sides[1].over(scale))])
    return Scaled(net, scale, None, max(side.tolerance for side in sides))


class _Options(NamedTuple):
    engine: Engine
    run: Run
    start: Any


def _solve_options(
    *,
    method: MethodName | Method = "auto",
    time_limit: float | None = None,
    progress: Callback | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    cut: object = None,
    start: MatrixResult | MinCostResult | None = None,
) -> _Options:
    """The options of `solve`. The clock starts here, before the matrix is read."""
    return _Options(engine_for(method), new_run(time_limit, progress, seed, threads), start)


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


def _solved(entries: Entries, margins: Margins, sign: int, call: _Options) -> MatrixResult:
    """`sign` is -1 to maximize. A named method, and a start that is a network's, get the arcs that they work on."""
    engine, run, start = call
    if isinstance(start, MatrixResult) and start.shape != margins.shape:
        raise bad_argument("start", None, "is a result for a matrix of another shape; leave it out")
    plain_call = engine.name == "auto" and margins.balance in BALANCES and isinstance(start, MatrixResult | None)
    if plain_call and (kind := float_type(entries)) is not None:
        result = solve_dense(margins, partial(load, entries, sign), kind, sign, run, start)
        if result is not None:
            return result
    rows, columns, cost = allowed_pairs(entries, sign * math.inf)
    problem = margins.problem(rows, columns, cost if sign > 0 else cost._replace(values=integers.negate(cost.values)))
    network = flows.min_cost(problem, engine, run, start.network if isinstance(start, MatrixResult) else start)
    flow = scaled_flow(network)
    used = np.flatnonzero(flow.values)
    plan = rows[used], columns[used], flow._replace(values=flow.values[used]).nearest()
    return MatrixResult(
        sign * network.objective, *plan, margins.shape, network.stats, margins.axes, partial(_same, network)
    )


def _same(network: MinCostResult) -> MinCostResult:
    return network


def duals_of(result: MatrixResult) -> tuple[Floats, Floats]:
    """Floats u and v with u[i] + v[j] at most cost[i, j], and equal to it on the entries in use."""
    if isinstance(source := source_of(result), DenseAnswer):
        return source.duals()
    potential = scaled_potential(result.network).floats()
    return -potential[: result.shape[0]], potential[result.shape[0] :]
