"""A large network, summarised in two bar charts."""

from typing import Any

import numpy as np

from ipmflow._model.problems import FlowProblem, arc_name, data_of
from ipmflow._model.results import MinCostResult, scaled_flow, scaled_reduced_cost
from ipmflow._plots.scene import FLOW, MARKED, Scene, clipped_text, short_text

_LISTED = 12


def summarise(figure: Any, outcome: Any, scene: Scene) -> None:
    problem = outcome.problem
    figure.set_size_inches(11, 5)
    figure.suptitle(f"{scene.title}  ({problem.nodes:,} nodes, {problem.arcs:,} arcs)")
    left, right = figure.subplots(1, 2)
    limits = (data_of(problem).capacity if isinstance(problem, FlowProblem) else data_of(problem).cost).floats()
    if scene.flow is None:
        counts = {f"{scene.marked_means} arcs": scene.marked.sum(), "other arcs": (~scene.marked).sum()}
        if scene.shaded_means:
            counts |= {f"{scene.shaded_means} nodes": scene.shaded.sum(), "other nodes": (~scene.shaded).sum()}
        _bars(left, list(counts), np.array(list(counts.values())), "Extent", "count", FLOW)
    else:
        used, capped = np.abs(scene.flow), np.isfinite(limits)
        quarter = np.minimum(
            4 * used[capped & (used > 0) & (used < limits)] // limits[capped & (used > 0) & (used < limits)], 3
        )
        counts = {"unused": (used == 0).sum()} | {
            f"{25 * at}–{25 * at + 25}%": (quarter == at).sum() for at in range(4)
        }
        counts |= {"full": ((used >= limits) & (used > 0)).sum(), "used, no limit": (~capped & (used > 0)).sum()}
        _bars(left, list(counts), np.array(list(counts.values())), "Flow against capacity", "arcs", FLOW)
    values, among = limits, scene.marked
    title, unit = (
        f"Largest of the {among.sum():,} {scene.marked_means} arcs",
        "capacity" if isinstance(problem, FlowProblem) else "cost",
    )
    if isinstance(outcome, MinCostResult):
        values = -scaled_reduced_cost(outcome).floats()
        title, unit, among = "Full arcs with the highest shadow prices", "minus the reduced cost", values > 0
        if not among.any():
            title, unit, values = "Arcs with the most flow", "flow", scaled_flow(outcome).floats()
            among = values != 0
    arcs = np.flatnonzero(among)
    arcs = arcs[np.argsort(-values[arcs], kind="stable")[:_LISTED]]
    _bars(
        right,
        [clipped_text(arc_name(problem, arc).replace("->", "→"), 34) for arc in arcs.tolist()],
        values[arcs],
        title,
        unit,
        MARKED,
    )


def _bars(axes: Any, names: list[str], values: Any, title: str, unit: str, colour: str) -> None:
    bars = axes.barh(range(len(names)), np.where(np.isfinite(values), values, 0), color=colour)
    axes.bar_label(bars, [short_text(value) for value in values.tolist()], padding=3, fontsize=9)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.set(title=title, xlabel=unit)
    axes.spines[["top", "right"]].set_visible(False)
