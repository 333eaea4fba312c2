"""A small network, drawn arc by arc."""

from collections import Counter
from typing import Any

import numpy as np

from ipmflow._arrays import Floats
from ipmflow._model.problems import FlowProblem, MaxFlowProblem, MinCostProblem, data_of
from ipmflow._plots.layout import layered
from ipmflow._plots.scene import FLOW, IDLE, MARKED, PLAIN, SHADED, Scene, clipped_text, short_text

MOST_NODES, MOST_ARCS = 40, 100


def _arc_texts(problem: Any, scene: Scene) -> list[str]:
    if not isinstance(problem, FlowProblem):
        return [
            f"{short_text(cost)} / {short_text(time)}"
            for cost, time in zip(data_of(problem).cost.floats(), data_of(problem).time.floats())
        ]
    capacity = list(map(short_text, data_of(problem).capacity.floats()))
    if scene.flow is None:
        return [f"≤ {room}" if room != "∞" else "" for room in capacity]
    crowded = problem.arcs > 30
    return [
        "" if crowded and not amount else f"{short_text(abs(amount))} / {room}"
        for amount, room in zip(scene.flow, capacity)
    ]


def draw(figure: Any, problem: Any, scene: Scene, positions: Floats | None) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    tail, head = data_of(problem).tail.tolist(), data_of(problem).head.tolist()
    supply = data_of(problem).supply.floats() if isinstance(problem, MinCostProblem) else np.zeros(problem.nodes)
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
        text = clipped_text(problem.labels[node]) + (
            f"\n{'+' * int(supply[node] > 0)}{short_text(supply[node])}" if supply[node] else ""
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
