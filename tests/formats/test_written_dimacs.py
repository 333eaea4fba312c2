"""DIMACS files as an integer reader sees them."""

import io
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ipmflow

INF = math.inf


def written(problem):
    stream = io.StringIO()
    ipmflow.write(problem, stream)
    return stream.getvalue()


def as_others_read_it(text):
    """Integers only, no comments, and LEMON's rule that a capacity below the lower bound is infinite."""
    (_, kind, nodes, _), *lines = (line.split() for line in text.splitlines() if not line.startswith("c "))
    tail, head, *numbers = zip(*(map(int, line[1:]) for line in lines if line[0] == "a"))
    ends = [node - 1 for node in tail], [node - 1 for node in head]
    listed = {int(line[1]) - 1: line[2] for line in lines if line[0] == "n"}
    if kind == "max":
        source, sink = listed
        capacity = [INF if room < 0 else room for room in numbers[0]]
        return ipmflow.MaxFlowProblem(*ends, capacity=capacity, source=source, sink=sink)
    lower, capacity, cost = numbers
    capacity = [INF if room < least else room for least, room in zip(lower, capacity)]
    supply = [int(listed.get(node, 0)) for node in range(int(nodes))]
    return ipmflow.MinCostProblem(*ends, cost=cost, capacity=capacity, lower=lower, supply=supply)


def verdict(problem):
    (outcome,) = ipmflow.solve_many([problem])
    return getattr(outcome, "objective", type(outcome))


@st.composite
def problems(draw):
    node, small = st.integers(0, 3), st.integers(-4, 6)
    arc = st.tuples(node, node, st.just(0) | small, st.just(INF) | st.integers(0, 9), small)
    tail, head, lower, room, cost = zip(*draw(st.lists(arc, min_size=1, max_size=9)))
    if draw(st.integers(0, 3)) == 0:
        return ipmflow.MaxFlowProblem(tail, head, capacity=room, source=0, sink=3)
    supply = draw(st.lists(st.just(0) | small, min_size=3, max_size=3))
    capacity = [least + more for least, more in zip(lower, room)]
    return ipmflow.MinCostProblem(tail, head, cost=cost, capacity=capacity, lower=lower, supply=[*supply, -sum(supply)])


@given(problem=problems())
def test_others_get_the_same_optimum_and_we_get_the_same_problem(problem):
    text = written(problem)
    assert verdict(as_others_read_it(text)) == verdict(problem)
    assert ipmflow.read(io.StringIO(text)) == problem


@pytest.mark.parametrize(
    ("changes", "number"),
    [
        ({}, 5),
        ({"capacity": [INF, 5]}, 6),
        ({"cost": [-3, 1]}, 14),
        ({"cost": [-3, 1], "capacity": INF}, -1),
        ({"cost": [-3, 1], "capacity": INF, "supply": [4, -3]}, 5),
        ({"cost": [-3, 1], "capacity": INF, "lower": [-7, 2]}, -8),
        ({"cost": [-3, 1], "capacity": [INF, 2**31 - 1]}, -1),
        ({"supply": [2**63 - 1, 1 - 2**63]}, -1),
    ],
)
def test_the_number_that_stands_for_infinity(changes, number, caplog):
    data = {"cost": [3, 1], "capacity": [INF, 9], "supply": [4, -4]} | changes
    problem = ipmflow.MinCostProblem([0, 1], [1, 0], **data)
    text = written(problem)
    assert text.splitlines()[1] == f"c ipmflow infinite {number}" and text.splitlines()[-2].split()[4] == str(number)
    assert ipmflow.read(io.StringIO(text)) == problem and "infinite" not in caplog.text


@pytest.mark.parametrize(("cost", "notices"), [(0.5, 1), (Fraction(1, 3), 1), (2**63, 1), (2**63 - 1, 0), (2.0, 0)])
def test_a_number_that_integer_readers_misread_gets_a_notice(cost, notices, caplog):
    written(ipmflow.MinCostProblem([0, 0], [1, 1], cost=cost, supply=[1, -1]))
    assert caplog.text.count("not a 64-bit integer") == notices


@pytest.mark.parametrize(
    ("labels", "read_back"), [([7, "7"], ("7 (node 1)", "7")), (range(10, 12), ("10", "11")), (["", "\n"], ("", "\n"))]
)
def test_labels_stay_apart(labels, read_back):
    text = written(ipmflow.RatioProblem([0], [1], cost=1, labels=labels))
    assert ipmflow.read(io.StringIO(text)).labels == read_back


def test_an_unbounded_max_flow_gets_a_notice(caplog):
    assert written(ipmflow.MaxFlowProblem([0], [1], source=0, sink=1)).endswith("a 1 2 -1\n")
    assert "unbounded" in caplog.text
