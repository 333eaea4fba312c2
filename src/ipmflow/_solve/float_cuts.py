"""The minimum cut for capacities that are long decimals, without making an exact integer of each.

The capacities are rounded down to a fine binary grid, and that problem is solved and proven. Its cut is within some
`doubt` of the true minimum, so no true minimum cut crosses an arc with more room than that, or parts a node from a
larger surplus. This settles the side of nearly every node. The few others form a small problem, solved exactly.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Indices, Ints, Mask, Signs, indices, u32
from ipmflow._graph.search import reachable
from ipmflow._jit import inner_kernel, kernel
from ipmflow._model.arguments import numbers
from ipmflow._model.data import FloatCut
from ipmflow._model.problems import MaxFlowProblem
from ipmflow._numbers.integers import net_outflow
from ipmflow._numbers.scaled import Scaled

# Sweeps over the open arcs settle most nodes sooner than a search could lay them out.
_SWEEPS = 4


class Grid(NamedTuple):
    """The true capacities, times 2**bits, lie between `capacity` and (`capacity` + 1) * (1 + `slack`)."""

    capacity: Scaled
    bits: int
    slack: float


class _Rooms(NamedTuple):
    tail: Indices
    head: Indices
    capacity: Ints
    uncapped: Mask
    flow: Ints
    two_way: bool


def on_a_grid(floats: FloatCut) -> Grid:
    """The finest grid on which all capacities together fit 61 bits, each infinite one counting as all the others."""
    values, precision = floats.capacity.astype(float, copy=False), np.finfo(floats.capacity.dtype)
    total, infinities = _finite_total(values)
    weight = (infinities + 1) * (1 if floats.directed else 2) ** 2
    # Below the least normal number, a float may be far from its decimal. There it must round to nothing.
    bits = min(60 - math.frexp(total or 2.0**-1000)[1] - 64 - weight.bit_length(), -precision.minexp - 2)
    half_spacing = float(precision.eps) / 2
    capacity, infinite = np.empty(len(values), np.int64), np.empty(len(values), bool)
    _round_down(values, math.ldexp(1 - half_spacing - 2**-51, bits), capacity, infinite)
    return Grid(Scaled(capacity, infinite=infinite if infinities else None), bits, 2 * half_spacing + 2**-45)


@kernel
def _finite_total(values: Floats) -> tuple[float, int]:
    """The total over 2**64, which cannot overflow, and the number of infinities."""
    total, infinities = 0.0, 0
    for value in values:
        total += value * 2.0**-64 if value < math.inf else 0.0
        infinities += value == math.inf
    return total, infinities


@kernel
def _round_down(values: Floats, factor: float, capacity: Ints, infinite: Mask) -> None:
    for arc in range(len(values)):
        infinite[arc] = values[arc] == math.inf
        capacity[arc] = int(values[arc] * factor if values[arc] < math.inf else 0.0)


def all_whole(floats: FloatCut) -> bool:
    return all((np.floor(part) == part).all() for part in (floats.capacity[:1000], floats.capacity))


def crossing_arcs(floats: FloatCut, source_side: Mask) -> Indices:
    arcs = indices(len(floats.tail) + 1)
    return arcs[: _list_crossing(floats.tail, floats.head, source_side, not floats.directed, arcs)]


@kernel
def _list_crossing(tail: Indices, head: Indices, source_side: Mask, two_way: bool, arcs: Indices) -> int:
    count = 0
    for arc in range(len(tail)):
        arcs[u32(count)] = arc
        count += (source_side[tail[arc]] != source_side[head[arc]]) & (two_way | source_side[tail[arc]])
    return count


def true_side(
    floats: FloatCut, grid: Grid, pseudoflow: Ints, side: Mask, value: int, solve: Callable[[MaxFlowProblem], Mask]
) -> Mask:
    """From a proven cut on the `grid`. `solve` gives the source side of a problem with exact numbers."""
    in_cut = len(crossing_arcs(floats, side))
    doubt = in_cut + math.ceil((value + in_cut) * grid.slack * (1 + 2**-40))
    uncapped = np.zeros(len(pseudoflow), bool) if grid.capacity.infinite is None else grid.capacity.infinite
    rooms = _Rooms(floats.tail, floats.head, grid.capacity.values, uncapped, pseudoflow, not floats.directed)
    outflow = net_outflow(len(side), floats.tail, floats.head, pseudoflow)
    known = (outflow < -doubt).view(np.int8) - (outflow > doubt).view(np.int8)
    known[floats.source], known[floats.sink] = 1, -1
    arcs = _settle(rooms, known, doubt)
    undecided = np.flatnonzero(known == 0)
    side = known > 0
    if len(undecided):
        place = (known < 0).astype(np.uint32)
        place[undecided] = np.arange(2, len(undecided) + 2)
        side[undecided] = solve(
            MaxFlowProblem(
                place.take(floats.tail.take(arcs)),
                place.take(floats.head.take(arcs)),
                capacity=numbers(floats.capacity.take(arcs), "capacity", None, allow_infinite=True),
                source=0,
                sink=1,
                directed=floats.directed,
                labels=range(len(undecided) + 2),
            )
        )[2:]
    return side


def _settle(rooms: _Rooms, known: Signs, doubt: int) -> Indices:
    """Spread the `known` sides, 1 and -1, along the ways that have room beyond doubt. Returns the arcs left open."""
    arcs = np.arange(len(rooms.tail), dtype=np.uint32)
    for _ in range(_SWEEPS):
        arcs = arcs[: _sweep(rooms, known, doubt, arcs)]
    columns: Any = rooms[:5]
    tail, head, capacity, uncapped, flow = (column.take(arcs) for column in columns)
    along = uncapped | (capacity - flow > doubt)
    against = (uncapped | (capacity + flow > doubt)) if rooms.two_way else flow > doubt
    known[reachable(tail, head, along, against, known > 0)] = 1
    known[reachable(tail, head, against, along, known < 0)] = -1
    return arcs[(known.take(tail) == 0) | (known.take(head) == 0)]


@kernel
def _sweep(rooms: _Rooms, known: Signs, doubt: int, arcs: Indices) -> int:
    """Keeps the `arcs` that still have an end of unknown side. Returns how many they are."""
    kept = 0
    for at in range(len(arcs)):
        arc = arcs[at]
        tail, head = rooms.tail[arc], rooms.head[arc]
        if known[tail] == 0 or known[head] == 0:
            side = known[tail] + known[head]
            # The source's side spreads with the room, and the sink's against it.
            if side != 0 and _has_room(rooms, arc, (known[head] == 0) == (side > 0), doubt):
                known[tail] = known[head] = side
            else:
                arcs[u32(kept)], kept = arc, kept + 1
    return kept


@inner_kernel
def _has_room(rooms: _Rooms, arc: int, along: bool, doubt: int) -> bool:
    if along or rooms.two_way:
        return rooms.uncapped[arc] or rooms.capacity[arc] + (-rooms.flow[arc] if along else rooms.flow[arc]) > doubt
    return rooms.flow[arc] > doubt
