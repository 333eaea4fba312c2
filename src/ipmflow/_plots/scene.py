"""What an outcome says about each arc and node, and the colours and words that show it."""

from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Mask
from ipmflow._model.errors import InfeasibleError, UnboundedError
from ipmflow._model.problems import data_of
from ipmflow._model.results import MaxFlowResult, MinCostResult, RatioResult, in_cut, scaled_flow
from ipmflow._numbers.scaled import nearest_float

FLOW, MARKED, IDLE, PLAIN, SHADED = "#1f6fb4", "#d1495b", "#c3c7cc", "#f4f4f2", "#ffd98a"


class Scene(NamedTuple):
    """What an outcome says about the arcs and nodes. `flow` is None if it has none."""

    title: str
    flow: Floats | None
    marked: Mask
    marked_means: str
    shaded: Mask
    shaded_means: str


def scene_of(outcome: Any) -> Scene:
    problem = outcome.problem
    marked, shaded = np.zeros(problem.arcs, bool), np.zeros(problem.nodes, bool)
    if isinstance(outcome, MinCostResult):
        flow = scaled_flow(outcome).floats()
        full = (flow == data_of(problem).capacity.floats()) & (flow != 0)
        return Scene(
            f"Least cost {short_text(outcome.objective)}",
            flow,
            full,
            "full",
            data_of(problem).supply.values != 0,
            "source or sink",
        )
    if isinstance(outcome, MaxFlowResult):
        return Scene(
            f"Maximum flow {short_text(outcome.objective)}",
            scaled_flow(outcome).floats(),
            in_cut(outcome),
            "minimum cut",
            outcome.source_side,
            "source side",
        )
    marked[np.asarray(outcome.arcs, int)] = True
    if isinstance(outcome, RatioResult):
        return Scene(f"Least ratio {short_text(outcome.objective)}", None, marked, "best cycle", shaded, "")
    if isinstance(outcome, UnboundedError):
        return Scene("Unbounded", None, marked, "no limit", shaded, "")
    assert isinstance(outcome, InfeasibleError)
    shaded[np.asarray(outcome.nodes, int)] = True
    short = nearest_float(outcome.shortfall.numerator, outcome.shortfall.denominator)
    return Scene(
        f"Infeasible: short by {short_text(short)}" if short else "No cycle",
        None,
        marked,
        "bottleneck",
        shaded,
        "overloaded",
    )


def short_text(number: float) -> str:
    if isinstance(number, int) and abs(number) >= 10**15:
        number = nearest_float(number, 1)
    return (
        "∞"
        if number == np.inf
        else f"{number:,.0f}"
        if abs(number) < 1e15 and number == int(number)
        else f"{number:,.7g}"
    )


def clipped_text(label: Any, most: int = 16) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= most else text[: most - 1] + "…"
