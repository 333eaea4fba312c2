"""What auto chooses and how it recovers; threads, workers and starting points."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networks
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_agrees

import ipmflow
from ipmflow._engines import auto
from ipmflow._engines.classical import network_simplex
from ipmflow._engines.contract import Hints, Network, Solution
from ipmflow._engines.newton import loop
from ipmflow._engines.run import Run


@pytest.mark.parametrize(
    ("family", "method"),
    [(name, "network-simplex") for name in ("expander", "thicket", "streets", "matching")]
    + [("terrain", "newton-ipm"), ("pipeline", "newton-ipm"), ("layers", "push-relabel")],
)
def test_the_choice_follows_the_shape(family, method):
    problem = ipmflow.generate(family, 70_000)
    result = ipmflow.solve(problem)
    assert result.stats.method == method
    assert result.objective == ipmflow.solve(problem, method="cost-scaling").objective


def test_a_slow_simplex_and_a_failing_newton_are_replaced(monkeypatch):
    def fail(*_):
        raise ipmflow.NumericalError("stalled")

    problem = ipmflow.generate("streets", 100_000)
    optimum = ipmflow.solve(problem).objective
    monkeypatch.setattr(auto, "_SIMPLEX_WORK_AN_ARC", 0)
    result = ipmflow.solve(problem)
    assert (result.stats.method, result.objective) == ("newton-ipm", optimum)
    monkeypatch.setattr(loop, "min_cost", fail)
    result = ipmflow.solve(problem)
    assert (result.stats.method, result.objective) == ("cost-scaling", optimum)


def test_newton_without_repair_raises():
    with pytest.raises(ipmflow.NumericalError):
        ipmflow.solve(ipmflow.generate("terrain", 900), method=ipmflow.NewtonIPM(max_iterations=1, repair=False))


@given(seed=st.integers(0, 10**6))
def test_the_simplex_starts_from_any_flow_and_potentials(seed):
    data, rng = networks.grid(4, seed), np.random.default_rng(seed)
    network = Network(
        *(data[end].astype(np.uint32) for end in ("tail", "head")), data["capacity"], data["cost"], data["supply"]
    )
    start = Solution(rng.integers(0, data["capacity"] + 1), rng.integers(-50, 50, 16))
    best = network_simplex.min_cost(network, Run(), Hints(start))
    assert best.flow @ data["cost"] == assert_agrees(data).objective
    again = Run()
    assert (network_simplex.min_cost(network, again, Hints(best)).flow @ data["cost"]) == best.flow @ data["cost"]
    assert again.iterations <= 8


def solve_terrain(threads):
    return ipmflow.solve(ipmflow.generate("terrain", 160_000), threads=threads).objective


def test_threads_and_workers_give_the_same_objective():
    expected = solve_terrain(1)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve_terrain, [1, 2, 3])) == [expected] * 3
    for way in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with ProcessPoolExecutor(1, multiprocessing.get_context(way)) as pool:
            assert pool.submit(solve_terrain, 2).result() == expected
