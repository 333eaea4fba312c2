"""Parquet holds every number exactly, and a name never promises a format that the file is not in."""

import math
import sys
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

import ipmflow

COLUMNS = [
    ([1, 2**62], pl.Int64),
    ([1, 2**70], pl.Decimal(38, 0)),
    ([Fraction(1, 8), Fraction(10**30 + 1, 10)], pl.Decimal(38, 3)),
    ([Fraction(1, 3), Fraction(9, 8)], pl.String),
    ([1, 10**40], pl.String),
]


def problem_with(numbers):
    capacity, supply = [math.inf, numbers[1]], [numbers[0], -numbers[0]]
    return ipmflow.MinCostProblem([0, 0], [1, 1], cost=numbers, capacity=capacity, supply=supply, labels=["007", "b"])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
@pytest.mark.parametrize(("numbers", "kind"), COLUMNS)
def test_numbers_are_exact(numbers, kind, library, tmp_path, monkeypatch):
    pytest.importorskip(library)
    with monkeypatch.context() as patch:
        if library == "pyarrow":
            patch.setitem(sys.modules, "polars", None)
        ipmflow.write(ipmflow.solve(problem_with(numbers)), tmp_path / "a.parquet")
    frame = pl.read_parquet(tmp_path / "a.parquet")
    assert frame["cost"].dtype == kind and list(map(Fraction, frame["cost"])) == numbers
    assert frame["capacity"][0] is None and frame["from"][0] == "007"


@pytest.mark.parametrize(
    "problem",
    [
        *(problem_with(numbers) for numbers, _ in COLUMNS),
        ipmflow.MinCostProblem([0], [1], cost=Decimal("1.125"), supply=[2, -2, 0]),
        ipmflow.MaxFlowProblem([0, 1], [1, 2], capacity=[2.5, math.inf], source=0, sink=2, labels=[" a", "a", "b\r"]),
        ipmflow.RatioProblem([0, 1], [1, 0], cost=[1, 2], time=[0.5, 1]),
    ],
)
def test_a_problem_reads_back(problem, tmp_path):
    ipmflow.write(problem, tmp_path / "a.parquet")
    again = ipmflow.read(tmp_path / "a.parquet", nodes=next(tmp_path.glob("a.nodes.parquet"), None))
    assert again == problem and list(map(str, again.labels)) == list(map(str, problem.labels))


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    for name in ("polars", "pyarrow"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=r"\[parquet\]"):
        ipmflow.write(problem_with([1, 2]), tmp_path / "a.parquet")


@pytest.mark.parametrize("name", ["a.xls", "a.ODS", "a.feather", "a.png", "a.html.gz", "a.csv.zip", "a.graphml"])
def test_a_format_that_we_cannot_write_is_refused(name, tmp_path):
    with pytest.raises(ipmflow.InputError, match=r"cannot be written as .*\.parquet"):
        ipmflow.write(problem_with([1, 2]), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["a", "a.txt", "a.dat", "a.out", "a.sol", "a.min", "a.v2"])
def test_other_names_give_dimacs(name, tmp_path):
    ipmflow.write(problem_with([1, 2]), tmp_path / name)
    assert (tmp_path / name).read_text().startswith("p min")
