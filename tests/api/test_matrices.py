import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import csr_array

import ipmflow


@pytest.mark.parametrize(
    ("shape", "maximize"), list(itertools.product([(7, 7), (4, 9), (9, 4), (60, 70), (0, 3)], [False, True]))
)
def test_assignment_agrees_with_scipy(shape, maximize):
    rng = np.random.default_rng(1)
    cost, allowed = rng.normal(size=shape), (rng.random(shape) < 0.6) | np.eye(*shape, dtype=bool)
    dense = np.where(allowed, cost, -math.inf if maximize else math.inf)
    rows, columns = linear_sum_assignment(dense, maximize)
    for matrix in (dense, csr_array(cost * allowed)):
        result = ipmflow.assignment(matrix, maximize=maximize)
        assert (result.rows.tolist(), result.columns.tolist()) == (rows.tolist(), columns.tolist())
        assert result.objective == pytest.approx(cost[rows, columns].sum())


def test_transport_between_normalised_histograms():
    rng = np.random.default_rng(2)
    cost, supply, demand = rng.random((6, 9)), rng.dirichlet(np.ones(6)), rng.dirichlet(np.ones(9))
    result = ipmflow.transport(cost, supply, demand)
    sums = np.vstack([np.kron(np.eye(6), np.ones(9)), np.tile(np.eye(9), 6)])
    assert result.objective == pytest.approx(linprog(cost.ravel(), A_eq=sums, b_eq=np.append(supply, demand)).fun)
    assert sums @ result.to_matrix().ravel() == pytest.approx(np.append(supply, demand))
    assert ipmflow.transport(cost, 2 * supply, demand, balance="supply-at-most").objective < result.objective


def test_matrix_errors_name_the_entry():
    with pytest.raises(ipmflow.InputError, match=r"cost\[1, 0\] is NaN"):
        ipmflow.assignment([[1, math.inf], [math.nan, 2]])
    with pytest.raises(ipmflow.InfeasibleError, match="column 1 must take in 1"):
        ipmflow.assignment([[1, math.inf], [1, math.inf]])
    with pytest.raises(ipmflow.InputError, match="2 entries for 1 rows"):
        ipmflow.transport([[1, 2]], [1, 1], [1, 1])


def test_a_frame_of_costs_stays_exact():
    assert ipmflow.assignment(pd.DataFrame({"a": [2**60 + 1], "b": [2e30]})).objective == 2**60 + 1
    assert ipmflow.assignment(pd.DataFrame({"a": np.float32([0.1]), "b": [2.0]})).objective == 0.1
    assert ipmflow.assignment(pd.DataFrame([[4, 1], [2, 0]])).objective == 3
    with pytest.raises(ipmflow.InputError, match=r"cost\[1, 0\]"):
        ipmflow.assignment(pd.DataFrame({"a": pd.array([1, None], "Int64")}))
