"""Supplies as limits, undirected max flow, the choice of cut, and explanations."""

import io
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import max_flow_networks, min_cost_networks
from reference import greatest_flow, least_cost, solve

import ipmflow


def with_limits(data, keep, forgo, reward=0):
    """A source feeds the supplies and a sink drains the demands; a limit is a bound on those arcs."""
    data = {name: list(values) for name, values in data.items()}
    hub = len(data["supply"])
    for node, amount in enumerate(data["supply"]):
        ends, optional = ((hub, node), keep) if amount > 0 else ((node, hub), forgo)
        arc = *ends, 0 if optional else abs(amount), abs(amount), -reward * (amount > 0)
        for name, value in zip(("tail", "head", "lower", "capacity", "cost"), arc):
            data[name].append(value)
    return data | {"supply": [0] * (hub + 1)}


def round_trip(result):
    stream = io.StringIO()
    ipmflow.write(result, stream)
    return ipmflow.verify(result.problem, io.StringIO(stream.getvalue()))


@pytest.mark.parametrize("balance", ["supply-at-most", "demand-at-most", "both-at-most", "ship-most"])
@given(data=min_cost_networks(), extra=st.integers(-5, 5))
def test_limits_agree_with_a_network_that_spells_them_out(balance, data, extra):
    data["supply"][0] += extra
    reward = 10**6 * (balance == "ship-most")
    expected = least_cost(with_limits(data, balance != "demand-at-most", balance != "supply-at-most", reward))
    if isinstance(expected, str):
        with pytest.raises(ipmflow.InfeasibleError if expected == "infeasible" else ipmflow.UnboundedError) as caught:
            solve(data, balance=balance)
        assert all(arc < len(data["tail"]) for arc in caught.value.arcs)
    else:
        result = solve(data, balance=balance)
        assert result.objective - reward * result.shipped == expected
        assert len(result.flow) == len(data["tail"]) and len(result.potential) == len(data["supply"])
        assert round_trip(result)


@given(data=max_flow_networks())
def test_undirected_max_flow(data):
    del data["lower"]
    data["capacity"] = [abs(capacity) for capacity in data["capacity"]]
    both = {"tail": data["tail"] + data["head"], "head": data["head"] + data["tail"], "capacity": data["capacity"] * 2}
    expected = greatest_flow(data | both)
    if expected == "unbounded":
        with pytest.raises(ipmflow.UnboundedError) as caught:
            solve(data, directed=False)
        assert all(data["capacity"][arc] == math.inf for arc in caught.value.arcs)
    else:
        result = solve(data, directed=False)
        assert result.objective == expected and (np.abs(result.flow) <= data["capacity"]).all()
        assert round_trip(result)


@pytest.mark.parametrize("method", ["push-relabel", "edmonds-karp", "network-simplex"])
@given(data=max_flow_networks())
def test_the_smallest_and_the_largest_cut(method, data):
    if isinstance(value := greatest_flow(data), str):
        return
    arcs = list(zip(data["tail"], data["head"], data["lower"], data["capacity"]))
    sides = [(True, *inner, False) for inner in itertools.product([False, True], repeat=data["sink"] - 1)]
    least = np.array(
        [s for s in sides if sum(high if s[u] else -low for u, v, low, high in arcs if s[u] != s[v]) == value]
    )
    assert solve(data, method=method, cut="smallest").source_side.tolist() == least.all(axis=0).tolist()
    assert solve(data, method=method, cut="largest").source_side.tolist() == least.any(axis=0).tolist()


def test_the_explanation_names_a_small_set_its_need_and_the_bottleneck():
    chain = list(range(3, 40))
    problem = ipmflow.MinCostProblem(
        [0, 1, 0, 1, 2, *chain[:-1]],
        [1, 0, 2, 2, 3, *chain[1:]],
        cost=1,
        capacity=[9, 9, 2.5, 4, *[99] * 37],
        supply=[5, 3, *[0] * 37, -8],
        labels=["Oslo", "Bergen", "Hub", *chain],
    )
    with pytest.raises(ipmflow.InfeasibleError) as caught:
        ipmflow.solve(problem)
    assert str(caught.value) == (
        "No flow is feasible: nodes Oslo and Bergen together must send out 8, but at most 6.5 can get out. "
        "The bottleneck is Oslo -> Hub and Bergen -> Hub."
    )
    assert (caught.value.nodes.tolist(), caught.value.arcs.tolist(), caught.value.shortfall) == ([0, 1], [2, 3], 1.5)
