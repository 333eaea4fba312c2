import inspect

import numpy as np
import pytest
from scipy.sparse import coo_array

import ipmflow
from ipmflow.ot import emd, emd2
from ipmflow.scipy import linear_sum_assignment

COST = np.array([[0.0, 1, 2], [1, 0, 3]])


def histograms(seed, shape):
    rng = np.random.default_rng(seed)
    a, b = (rng.random(size) * (np.arange(size) % 4 != 1) for size in shape)
    return a / a.sum(), b / b.sum(), rng.random(shape)


@pytest.mark.parametrize("shape", [(9, 14), (14, 9), (1, 5)])
def test_plans_and_reports_are_pots(shape):
    ot = pytest.importorskip("ot")
    a, b, cost = histograms(0, shape)
    (plan, log), (their_plan, their_log) = emd(a, b, cost, log=True), ot.emd(a, b, cost, log=True)
    assert plan == pytest.approx(their_plan) and log.keys() == their_log.keys()
    assert log["u"][a > 0] == pytest.approx(their_log["u"][a > 0]) and log["result_code"] == their_log["result_code"]
    assert emd2([], [], cost) == pytest.approx(ot.emd2([], [], cost))
    targets = np.column_stack([b, b[::-1]])
    assert emd2(a, targets, cost) == pytest.approx(ot.emd2(a, targets, cost))
    ours, theirs = emd2(a, b, cost, return_matrix=True), ot.emd2(a, b, cost, return_matrix=True)
    assert type(ours) is type(theirs) and ours[1].keys() == theirs[1].keys()
    for name in ("emd", "emd2"):
        assert set(inspect.signature(getattr(ot, name)).parameters) <= set(
            inspect.signature(globals()[name]).parameters
        )


@pytest.mark.parametrize("form", [np.asarray, coo_array])
@pytest.mark.parametrize("shape", [(9, 14), (14, 9)])
def test_duals_prove_the_plan_even_where_weights_are_zero(shape, form):
    a, b, cost = histograms(1, shape)
    plan, log = emd(a, b, form(cost), log=True)
    reduced = cost - log["u"][:, None] - log["v"]
    assert type(plan) is type(form(cost)) and reduced.min() > -1e-12
    assert (plan * reduced).sum() == pytest.approx(0, abs=1e-12)
    assert a @ log["u"] == pytest.approx(b @ log["v"]) == pytest.approx(log["cost"] / 2)


def test_the_plan_keeps_the_precision_of_the_costs_but_is_never_cut_to_integers():
    assert emd([], [], COST.astype(np.float32)).dtype == np.float32
    assert emd([], [], COST.astype(int)).sum() == pytest.approx(1)


def test_totals_are_checked_and_then_made_equal():
    with pytest.raises(AssertionError, match="must have the same sum"):
        emd([1, 2], [1, 1, 2], COST)
    with pytest.raises(ipmflow.InputError, match="Dimension mismatch: b has shape"):
        emd2([1, 2], [1, 2], COST)
    with pytest.raises(ipmflow.InputError, match=r"a\[1\] is nan"):
        emd([1, np.nan], [1, 1, 1], COST)
    assert emd([1, 2], [1, 1, 2], COST, check_marginals=False).sum(axis=0).tolist() == [0.75, 0.75, 1.5]
    assert emd([0.5, 0.5], [0.5, 0.5 + 1e-7, 0], COST).sum(axis=1) == pytest.approx([0.5, 0.5], abs=1e-15)


@pytest.mark.parametrize(("a", "cost"), [([-1, 4], COST), ([1, 2], np.where(COST > 1, np.inf, COST))])
def test_no_plan_is_a_warning_as_in_pot(a, cost):
    with pytest.warns(UserWarning, match="Problem infeasible"):
        plan, log = emd(a, [1, 1, 1], cost, log=True)
    assert not plan.any() and log["result_code"] == 0


def test_linear_sum_assignment_is_exact_where_doubles_are_not():
    cost = np.array([[2**60 + 1, 2**60], [2**60, 2**60]])
    assert linear_sum_assignment(cost)[1].tolist() == [1, 0]
    assert linear_sum_assignment(cost_matrix=cost.tolist(), maximize=True)[1].tolist() == [0, 1]
    with pytest.warns(UserWarning, match="mask, which is ignored"):
        assert linear_sum_assignment(np.ma.array(COST, mask=COST == 0))[1].tolist() == [0, 1]
