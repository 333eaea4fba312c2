"""POT's `emd` and `emd2`, with their signatures and results, on NumPy input. POT itself is not needed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._api.matrices import duals_of, transport
from ipmflow._model.errors import InfeasibleError, InputError
from ipmflow._model.notices import warn

__all__ = ["emd", "emd2"]

# POT's codes, and the difference in totals that it lets pass.
_INFEASIBLE, _OPTIMAL = 0, 1
_ALLOWED_DIFFERENCE = 1.5e-6
# Totals this close are left as they were given, for `transport` to even out.
_ROUNDING = 1e-13


class _Mismatch(InputError, AssertionError):
    """POT asserts these things."""


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The cheapest plan that moves the weights `a` to the weights `b`, at the costs `M`.

    Parameters
    ----------
    a, b
        Empty for equal weights. `b` is scaled to the total of `a`, which it must be near if `check_marginals`.
    M
        Dense, or sparse with the allowed pairs stored. The plan is of the same kind.
    log
        Also return a dict with the `cost`, the duals `u` and `v`, a `warning` and a `result_code`.
    center_dual
        Shift the duals so that ``a @ u == b @ v``.
    numItermax, numThreads, potentials_init
        Not used: the solve always runs to a proven optimum.

    Examples
    --------
    >>> emd([0.7, 0.3], [0.5, 0.5], [[1, 3], [2, 1]]).tolist()
    [[0.5, 0.2], [0.0, 0.3]]
    """
    report = _solved(a, b, _as_matrix(M), check_marginals, center_dual, with_duals=log, with_plan=True)
    plan = report.pop("G")
    return (plan, report) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The cost of the plan that `emd` finds, or a list of them if `b` has a column for each of several targets.

    With `log` or `return_matrix`, each comes in a list with the dict of `emd`. The latter adds the plan as `G`.

    Examples
    --------
    >>> emd2([0.7, 0.3], [0.5, 0.5], [[1, 3], [2, 1]])
    1.4
    """
    cost, targets, logged = _as_matrix(M), np.asarray(b), log or return_matrix

    def answer(target: Any) -> Any:
        report = _solved(a, target, cost, check_marginals, center_dual, with_duals=logged, with_plan=return_matrix)
        return [report["cost"], report] if logged else report["cost"]

    return [answer(target) for target in targets.T] if targets.ndim == 2 else answer(targets)


def _as_matrix(given: Any) -> Any:
    matrix = given if hasattr(given, "tocoo") else np.asanyarray(given)
    if matrix.ndim != 2:
        raise _Mismatch(f"Dimension mismatch: M has {matrix.ndim} dimensions; give a matrix", argument="M")
    return matrix


def _solved(
    a: Any, b: Any, cost: Any, check_marginals: bool, center_dual: bool, *, with_duals: bool, with_plan: bool
) -> dict[str, Any]:
    supply, demand = _weights(a, "a", cost.shape[0], "rows"), _weights(b, "b", cost.shape[1], "columns")
    offered, wanted = float(supply.sum()), float(demand.sum())
    if check_marginals and abs(offered - wanted) >= _ALLOWED_DIFFERENCE:
        fault = f"a and b vector must have the same sum, not {offered} and {wanted}; divide each by its sum"
        raise _Mismatch(fault, argument="b")
    if wanted and abs(offered - wanted) > _ROUNDING * offered:
        demand = demand * (offered / wanted)
    result, trouble = None, "a weight is negative; give weights of 0 or more"
    if min(supply.min(initial=0), demand.min(initial=0)) >= 0:
        try:
            result = transport(cost, supply, demand)
        except InfeasibleError as error:
            trouble = str(error)
    report: dict[str, Any] = {"cost": float(result.objective) if result else 0.0}
    if with_duals:
        u, v = duals_of(result) if result else (np.zeros(len(supply)), np.zeros(len(demand)))
        shift = (demand @ v - supply @ u) / (2 * offered) if center_dual and offered else 0.0
        report |= {"u": u + shift, "v": v - shift}
    report |= {"warning": None, "result_code": _OPTIMAL}
    if result is None:
        report |= {"warning": f"Problem infeasible, so the plan is empty: {trouble}", "result_code": _INFEASIBLE}
        warn(report["warning"])
    if with_plan:
        used = (result.rows, result.columns, result.amounts) if result else np.zeros((3, 0), int)
        report["G"] = _plan(cost, *used)
    return report


def _weights(given: Any, name: str, size: int, what: str) -> NDArray[np.float64]:
    weights = np.asarray(given, float)
    if weights.size == 0:
        return np.full(size, 1 / max(size, 1))
    if weights.shape != (size,):
        fault = f"Dimension mismatch: {name} has shape {weights.shape} and M has {size} {what}; give a weight for each"
        raise _Mismatch(fault, argument=name)
    if not np.isfinite(weights).all():
        at = int(np.argmin(np.isfinite(weights)))
        raise InputError(f"{name}[{at}] is {weights[at]}; give a finite weight", argument=name, index=at)
    return weights


def _plan(cost: Any, rows: NDArray[Any], columns: NDArray[Any], amounts: NDArray[Any]) -> Any:
    """In the precision of the costs, but never in integers, which would cut the amounts short."""
    amounts = amounts.astype(cost.dtype if cost.dtype.kind == "f" else float)
    if hasattr(cost, "tocoo"):
        return type(cost.tocoo())((amounts, (rows, columns)), shape=cost.shape)
    plan = np.zeros(cost.shape, amounts.dtype)
    plan[rows, columns] = amounts
    return plan
