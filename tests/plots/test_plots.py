import math

import pytest
from commands import EXAMPLES, command
from matplotlib.text import Text

import ipmflow


def texts(figure):
    figure.draw_without_rendering()
    return {text.get_text() for text in figure.findobj(Text)}


def outcome_of(problem, **options):
    return ipmflow.solve_many([problem], **options)[0]


PAIR = ipmflow.MinCostProblem(
    [0, 0, 1], [1, 1, 1], cost=[1, 2, 0], capacity=[3, math.inf, 1], supply=[5, -5], labels=["$x^", "b"]
)


def test_a_small_network_shows_flow_against_capacity():
    assert {"Least cost 7", "3 / 3", "2 / ∞", "$x^\n+5", "↻ 0 / 1"} <= texts(ipmflow.plot(ipmflow.solve(PAIR)))
    assert {"Infeasible: short by 1", "bottleneck", "≤ 2"} <= texts(ipmflow.plot(outcome_of(PAIR.replace(capacity=2))))
    assert "minimum cut" in texts(ipmflow.plot(ipmflow.solve(ipmflow.generate("dag", 20))))
    assert "Least ratio 1.5" in texts(ipmflow.plot(ipmflow.min_ratio_cycle([0, 1], [1, 0], cost=[1, 2])))


@pytest.mark.parametrize("family", ["streets", "terrain", "voxels"])
def test_a_large_network_is_summarised(family):
    result = ipmflow.solve(ipmflow.generate(family, 3000))
    figure = ipmflow.plot(result)
    assert sum(bar.get_width() for bar in figure.axes[0].patches) == result.problem.arcs
    assert 0 < len(figure.axes[1].patches) <= 12


def test_convergence():
    result = ipmflow.solve(ipmflow.generate("terrain", 300), method=ipmflow.CycleIPM(trace=True))
    gaps = ipmflow.plot(result, convergence=True).axes[0].lines[0].get_ydata()
    assert gaps[-1] < 1 < gaps[0]
    with pytest.raises(ipmflow.InputError, match="interior-point"):
        ipmflow.plot(ipmflow.solve(PAIR), convergence=True)


@pytest.mark.parametrize(
    ("name", "flags", "start"), [("a.png", [], b"\x89PNG"), ("a.svg", ["--convergence"], b"<?xml")]
)
def test_the_command(name, flags, start, tmp_path):
    assert command("plot", EXAMPLES / "depots.min", "-o", tmp_path / name, *flags).returncode == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert command("plot", EXAMPLES / "depots.min", "-o", tmp_path / "a.gif").returncode == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["png", "svg"])
@pytest.mark.parametrize(("label", "notices"), [("東京\U00013000\U00016a40", 1), ("\U0001d49c é", 0)])
def test_missing_glyphs_give_one_notice(label, notices, ending, tmp_path, caplog):
    figure = ipmflow.plot(ipmflow.solve(PAIR.replace(labels=[label, "b"])), tmp_path / f"a.{ending}")
    figure.savefig(tmp_path / f"b.{ending}", bbox_inches="tight")
    assert f"{label}\n+5" in texts(figure) and caplog.text.count("shows boxes") == notices
