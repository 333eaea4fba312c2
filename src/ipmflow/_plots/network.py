"""A solved or infeasible network: drawn if it is small, and summarised if it is not."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Mask
from ipmflow._explain import arc_name
from ipmflow._model.errors import InfeasibleError, UnboundedError
from ipmflow._model.problems import FlowProblem, MaxFlowProblem, MinCostProblem
from ipmflow._model.results import MaxFlowResult, MinCostResult, RatioResult
from ipmflow._numbers.scaled import nearest_float
from ipmflow._plots.layout import layered

MOST_NODES, MOST_ARCS = 40, 100
_LISTED = 12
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
        flow = outcome._scaled_flow.floats()
        full = (flow == problem._capacity.floats()) & (flow != 0)
        return Scene(
            f"Least cost {_short(outcome.objective)}", flow, full, "full", problem._supply.values != 0, "source or sink"
        )
    if isinstance(outcome, MaxFlowResult):
        side = outcome.source_side
        cut = (
            side[problem._tail] > side[problem._head]
            if problem.directed
            else side[problem._tail] != side[problem._head]
        )
        return Scene(
            f"Maximum flow {_short(outcome.objective)}",
            outcome._scaled_flow.floats(),
            cut,
            "minimum cut",
            side,
            "source side",
        )
    marked[np.asarray(outcome.arcs, int)] = True
    if isinstance(outcome, RatioResult):
        return Scene(f"Least ratio {_short(outcome.objective)}", None, marked, "best cycle", shaded, "")
    if isinstance(outcome, UnboundedError):
        return Scene("Unbounded", None, marked, "no limit", shaded, "")
    assert isinstance(outcome, InfeasibleError)
    shaded[np.asarray(outcome.nodes, int)] = True
    short = nearest_float(outcome.shortfall.numerator, outcome.shortfall.denominator)
    return Scene(
        f"Infeasible: short by {_short(short)}" if short else "No cycle",
        None,
        marked,
        "bottleneck",
        shaded,
        "overloaded",
    )


def _short(number: float) -> str:
    if isinstance(number, int) and abs(number) >= 10**15:
        number = nearest_float(number, 1)
    return (
        "∞"
        if number == np.inf
        else f"{number:,.0f}"
        if abs(number) < 1e15 and number == int(number)
        else f"{number:,.7g}"
    )


def _clipped(label: Any, most: int = 16) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= most else text[: most - 1] + "…"


def _arc_texts(problem: Any, scene: Scene) -> list[str]:
    if not isinstance(problem, FlowProblem):
        return [
            f"{_short(cost)} / {_short(time)}" for cost, time in zip(problem._cost.floats(), problem._time.floats())
        ]
    capacity = list(map(_short, problem._capacity.floats()))
    if scene.flow is None:
        return [f"≤ {room}" if room != "∞" else "" for room in capacity]
    crowded = problem.arcs > 30
    return [
        "" if crowded and not amount else f"{_short(abs(amount))} / {room}"
        for amount, room in zip(scene.flow, capacity)
    ]


def draw(figure: Any, problem: Any, scene: Scene, positions: Floats | None) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    tail, head = problem._tail.tolist(), problem._head.tolist()
    supply = problem._supply.floats() if isinstance(problem, MinCostProblem) else np.zeros(problem.nodes)
    if positions is None:
        sources = [problem.source] if isinstance(problem, MaxFlowProblem) else np.flatnonzero(supply > 0).tolist()
        positions = layered(problem.nodes, tail, head, sources)
    figure.set_size_inches(*((10, 6) if problem.arcs <= 30 else (15, 9)))
    axes = figure.add_subplot()
    axes.update_datalim(positions)
    axes.margins(0.08, 0.15)
    axes.autoscale_view()
    axes.set_axis_off()
    boxes = []
    for node, place in enumerate(positions):
        text = _clipped(problem.labels[node]) + (
            f"\n{'+' * int(supply[node] > 0)}{_short(supply[node])}" if supply[node] else ""
        )
        box = {
            "boxstyle": "round,pad=0.4",
            "facecolor": SHADED if scene.shaded[node] else PLAIN,
            "edgecolor": "#555555",
        }
        boxes.append(axes.text(*place, text, ha="center", va="center", bbox=box, zorder=3, parse_math=False))
    amounts = np.zeros(problem.arcs) if scene.flow is None else np.minimum(np.abs(scene.flow), 1e300)
    widths, seen = 1 + 4 * amounts / (amounts.max(initial=0) or 1), Counter[tuple[int, int]]()
    for arc, text in enumerate(_arc_texts(problem, scene)):
        start, end = (
            (head[arc], tail[arc]) if scene.flow is not None and scene.flow[arc] < 0 else (tail[arc], head[arc])
        )
        colour = MARKED if scene.marked[arc] else FLOW if amounts[arc] else IDLE
        style = {
            "color": colour,
            "linewidth": max(widths[arc], 2 * scene.marked[arc]),
            "patchA": boxes[start].get_bbox_patch(),
        }
        _draw_arc(
            axes,
            positions[start],
            positions[end],
            seen[start, end],
            text,
            style | {"patchB": boxes[end].get_bbox_patch()},
        )
        seen[start, end] += 1
    legend: list[Any] = [Line2D([], [], color=MARKED, linewidth=3, label=scene.marked_means)]
    if scene.flow is not None:
        legend += [
            Line2D([], [], color=FLOW, linewidth=3, label="flow / capacity"),
            Line2D([], [], color=IDLE, label="unused"),
        ]
    legend += [Patch(facecolor=SHADED, edgecolor="#555555", label=scene.shaded_means)] * bool(scene.shaded.any())
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(scene.title)


def _draw_arc(axes: Any, start: Floats, end: Floats, repeat: int, text: str, style: dict[str, Any]) -> None:
    ink = {
        "fontsize": 8,
        "color": "#777777" if style["color"] == IDLE else style["color"],
        "ha": "center",
        "va": "center",
    }
    if (start == end).all():
        axes.annotate(f"↻ {text}", start, (0, 24 + 11 * repeat), textcoords="offset points", **ink)
        return
    bend = 0.1 + 0.16 * repeat
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": f"arc3,rad={bend}",
        "mutation_scale": 13,
        "shrinkA": 0,
        "shrinkB": 2,
    }
    axes.annotate("", end, start, arrowprops=arrow | style, zorder=1 if style["color"] == IDLE else 2)

    def along_curve(_: Any) -> Any:
        """Off the middle, where the labels of two arcs that cross would meet. The curve is bent on the page."""
        from matplotlib.transforms import Affine2D

        one, other = axes.transData.transform([start, end])
        control = (one + other) / 2 + bend * np.array([other[1] - one[1], one[0] - other[0]])
        return Affine2D().translate(*(0.6**2 * one + 2 * 0.6 * 0.4 * control + 0.4**2 * other))

    paper = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.9}
    axes.annotate(text, (0, 0), xycoords=along_curve, bbox=paper, zorder=2.5, annotation_clip=False, **ink)


def summarise(figure: Any, outcome: Any, scene: Scene) -> None:
    problem = outcome.problem
    figure.set_size_inches(11, 5)
    figure.suptitle(f"{scene.title}  ({problem.nodes:,} nodes, {problem.arcs:,} arcs)")
    left, right = figure.subplots(1, 2)
    limits = (problem._capacity if isinstance(problem, FlowProblem) else problem._cost).floats()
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
        values = -outcome._scaled_reduced_cost.floats()
        title, unit, among = "Full arcs with the highest shadow prices", "minus the reduced cost", values > 0
        if not among.any():
            title, unit, values = "Arcs with the most flow", "flow", outcome._scaled_flow.floats()
            among = values != 0
    arcs = np.flatnonzero(among)
    arcs = arcs[np.argsort(-values[arcs], kind="stable")[:_LISTED]]
    _bars(
        right,
        [_clipped(arc_name(problem, arc).replace("->", "→"), 34) for arc in arcs.tolist()],
        values[arcs],
        title,
        unit,
        MARKED,
    )


def _bars(axes: Any, names: list[str], values: Any, title: str, unit: str, colour: str) -> None:
    bars = axes.barh(range(len(names)), np.where(np.isfinite(values), values, 0), color=colour)
    axes.bar_label(bars, [_short(value) for value in values.tolist()], padding=3, fontsize=9)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.set(title=title, xlabel=unit)
    axes.spines[["top", "right"]].set_visible(False)
