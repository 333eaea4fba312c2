"""Which arcs are full, and what one more unit of capacity on one of them would bring.

A reduced cost only bounds the saving: the optimum may be degenerate, or the unit may not fit on one path. A search
settles the common case, and the rest are solved again from the answer, as far as a bounded effort allows.
"""

import weakref
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Ints, Mask, indices, joined
from ipmflow._engines.run import Run
from ipmflow._engines.table import ENGINES
from ipmflow._graph.search import only, reachable
from ipmflow._model.errors import FlowError
from ipmflow._model.problems import data_of, is_plain
from ipmflow._model.results import (
    MaxFlowResult,
    MinCostResult,
    in_cut,
    scaled_flow,
    scaled_outflow,
    scaled_potential,
    scaled_reduced_cost,
    scaled_shipped,
)
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, quotient
from ipmflow._reduce.balance import outflow_range
from ipmflow._solve import flows

SHOWN = 10
# Efforts are in arcs and nodes passed over. Any call costs as much as this many.
_CALL = 10_000
_SOLVING_EFFORT, _SEARCHING_EFFORT = 5_000_000, 10_000_000
_SOLVING_SECONDS = 2.0
# Past this many arcs, a report waits neither for another solve nor for the flow of a cut.
_LARGEST = 500_000


class FullArc(NamedTuple):
    """`gain` is the cost saved, or the flow added. Unless `exact`, it is an upper bound, or None if none is known.

    Under ship-most, `shipped` is how much more would be shipped, and the cost may then rise.
    """

    arc: int
    gain: int | Fraction | None
    exact: bool
    shipped: int | Fraction = 0


class FullArcs(NamedTuple):
    total: int
    best: list[FullArc]


_known: weakref.WeakKeyDictionary[Any, FullArcs] = weakref.WeakKeyDictionary()


def full_arcs(result: MinCostResult | MaxFlowResult) -> FullArcs:
    """For a max flow, those of the cut. It is remembered, so that a file and the report agree."""
    if result not in _known:
        total, found = _savings(result) if isinstance(result, MinCostResult) else _additions(result)
        found.sort(key=lambda full: (-full.shipped, full.gain is not None, -(full.gain or 0), not full.exact, full.arc))
        _known[result] = FullArcs(total, found[:SHOWN])
    return _known[result]


def _savings(result: MinCostResult) -> tuple[int, list[FullArc]]:
    data, reduced = data_of(result.problem), scaled_reduced_cost(result)
    arcs = data.instance.arcs
    full = np.flatnonzero((scaled_flow(result).values == arcs.capacity) & ~arcs.uncapped)
    promising = integers.is_negative(reduced.values[full])
    if data.curves is not None and data.balance == "ship-most":
        promising[:] = True
    found = [FullArc(arc, 0, True) for arc in full[~promising][:SHOWN].tolist()]
    if not promising.any():
        return len(full), found
    # Ship-most's potentials hold a penalty, so they bound nothing that the user would know.
    # And one more of capacity may let a larger unit through.
    has_bounds = data.balance != "ship-most" and (data.curves is None or data.flow_scale % data.curves.unit == 0)
    detours, widening = _FreeDetours(result, reduced), _Widening(result)
    gains: list[Any] = []
    for arc in _most_negative_first(full[promising], reduced):
        bound = quotient(-int(reduced.values[arc]), reduced.scale)
        if has_bounds and len(gains) >= SHOWN and sorted(gains)[-SHOWN] >= bound:
            break
        settled = (
            FullArc(arc, bound, True)
            if is_plain(result.problem) and detours.closes_cycle(arc)
            else widening.solved(arc)
        )
        found.append(settled or FullArc(arc, bound if has_bounds else None, False))
        gains.append(found[-1].gain)
        if gains.count(None) >= SHOWN:
            break
    return len(full), found


def _most_negative_first(arcs: Ints, reduced: Scaled) -> list[int]:
    return arcs[np.argsort(np.asarray(reduced.values[arcs]), kind="stable")].tolist()


def _with_room(result: MinCostResult | MaxFlowResult, amount: int) -> tuple[Mask, Mask]:
    """The arcs whose flow can rise by `amount`, and those whose flow can fall by it."""
    arcs, flow = data_of(result.problem).instance.arcs, scaled_flow(result).values
    directed = isinstance(result, MinCostResult) or result.problem.directed
    lower = arcs.lower if directed else integers.negate(arcs.capacity)
    rises, falls = integers.subtract(arcs.capacity, flow) >= amount, integers.subtract(flow, lower) >= amount
    return rises | arcs.uncapped, falls if directed else falls | arcs.uncapped


class _FreeDetours:
    """The residual arcs of no reduced cost that have room for a whole unit."""

    def __init__(self, result: MinCostResult, reduced: Scaled) -> None:
        self._data = data = data_of(result.problem)
        hub, unit = result.problem.nodes, data.flow_scale
        rises, falls = _with_room(result, unit)
        free = np.flatnonzero(reduced.values == 0)
        tail, head, rises, falls = data.tail[free], data.head[free], rises[free], falls[free]
        if data.balance not in ("exact", "ship-most"):  # A node may send more, or less, within its limit.
            (least, most), sent = outflow_range(data), scaled_outflow(result).values
            level = np.flatnonzero(scaled_potential(result).values == 0)
            tail, head = joined(tail, indices(len(level), hub)), joined(head, level)
            rises = np.append(rises, (integers.subtract(most, sent) >= unit)[level])
            falls = np.append(falls, (integers.subtract(sent, least) >= unit)[level])
        self._graph, self._nodes = (tail, head, rises, falls), hub + 1
        self._searches = max(SHOWN, _SEARCHING_EFFORT // (len(tail) + hub + _CALL))

    def closes_cycle(self, arc: int) -> bool:
        """If so, one more unit on the arc saves all of its reduced cost."""
        self._searches -= 1
        start, end = int(self._data.head[arc]), self._data.tail[arc]
        return self._searches >= 0 and bool(reachable(*self._graph, only(start, self._nodes))[end])


def _additions(result: MaxFlowResult) -> tuple[int, list[FullArc]]:
    problem, data, cut = result.problem, data_of(result.problem), np.flatnonzero(in_cut(result))
    if not len(cut) or problem.arcs > _LARGEST:
        return len(cut), [FullArc(arc, 1, False) for arc in cut[:SHOWN].tolist()]

    if data.gates is not None:
        widening = _Widening(result)
        return len(cut), [widening.solved(arc) or FullArc(arc, 1, False) for arc in cut[: 2 * SHOWN].tolist()]

    def on_a_path(amount: int) -> Mask:
        """The arcs of the cut that alone keep `amount` more from the sink."""
        rises, falls = _with_room(result, amount)
        fed = reachable(data.tail, data.head, rises, falls, only(list(problem.sources), problem.nodes))
        drained = reachable(data.tail, data.head, falls, rises, only(list(problem.sinks), problem.nodes))
        tail, head = data.tail[cut], data.head[cut]
        return (fed[tail] & drained[head]) | (fed[head] & drained[tail])

    some = on_a_path(1)
    whole = some if data.flow_scale == 1 else on_a_path(data.flow_scale)
    found = [FullArc(arc, 1, True) for arc in cut[whole][:SHOWN].tolist()]
    widening, ones = _Widening(result), len(found)
    for arc in cut[some & ~whole].tolist():
        if ones >= SHOWN:
            break
        found.append(widening.solved(arc) or FullArc(arc, 1, False))
        ones += found[-1].gain == 1
    return len(cut), found + [FullArc(arc, 0, True) for arc in cut[~some][:SHOWN].tolist()]


class _Widening:
    """Solves again with one capacity raised by 1, while the effort lasts."""

    def __init__(self, result: MinCostResult | MaxFlowResult) -> None:
        self._result, self._seconds = result, _SOLVING_SECONDS
        arcs, nodes = result.problem.arcs, result.problem.nodes
        self._solves = 0 if arcs > _LARGEST else _SOLVING_EFFORT // (arcs + nodes + _CALL)

    def solved(self, arc: int) -> FullArc | None:
        self._solves -= 1
        if self._solves < 0 or self._seconds <= 0:
            return None
        before, capacity = self._result, data_of(self._result.problem).capacity
        raised = integers.filled(1, int(capacity.values[arc]) + capacity.scale)
        wider = capacity._replace(values=integers.assign(capacity.values, np.array([arc]), raised))
        run, engine = Run(time_limit=self._seconds, threads=1), ENGINES["auto"]
        try:
            if isinstance(before, MaxFlowResult):
                cut = flows.max_flow(before.problem.replace(capacity=wider), engine, run, "largest", before)
                self._seconds -= cut.stats.seconds
                return FullArc(arc, cut.exact.objective - before.exact.objective, True)
            after = flows.min_cost(before.problem.replace(capacity=wider), engine, run, before)
        except FlowError:  # Out of time. The answer itself stands.
            self._seconds = 0
            return None
        self._seconds -= after.stats.seconds
        more = _shipped(after) - _shipped(before) if before.problem.balance == "ship-most" else 0
        reward = (before.problem.cost_limit or 0) * (_shipped(after) - _shipped(before))
        return FullArc(arc, before.exact.objective - after.exact.objective + reward, True, more)


def _shipped(result: MinCostResult) -> int | Fraction:
    return quotient(scaled_shipped(result), data_of(result.problem).flow_scale)
