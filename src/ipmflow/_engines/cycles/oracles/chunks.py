"""A tree's slacks, copied out in heavy-path order, so that a cycle is surveyed and moved eight arcs at a time.

A chunk is eight consecutive positions: their slacks towards the root, and then their slacks away from it. Barrier
terms are not stored. A survey works them out in single precision, which is ample to choose a step; the slacks
themselves move in double precision.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, indices, ints, u64
from ipmflow._engines.cycles.potential import Slacks
from ipmflow._engines.cycles.steps import Survey, barrier_change
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, kernel
from ipmflow._jit.lanes import (
    HALF,
    Lanes,
    add_where,
    greater,
    half_minima,
    half_sums,
    halves,
    lesser,
    mild_power,
    scaled_halves,
    spread,
    where,
)
from ipmflow._numbers.ordinals import from_ordinal, ordinal

# Slacks are surveyed in units of a power of two. Within this factor of it, their squares stay in single precision.
_RANGE = 2.0**50
_MANTISSA_BITS, _EXPONENTS = 52, 2047
_CACHE_LINE = 64


class Chunks(NamedTuple):
    """`top` and `above`, by position, are the highest position of its heavy path in its chunk, and that one's parent.

    `path` is the present cycle's part in the tree, a chunk at a time: where the slacks that a step shrinks begin,
    times 256, plus the mask of their lanes. `unit_pressure` is unit^(-1-α), by the exponent bits of the unit.
    """

    slack: Floats
    top: Indices
    above: Indices
    path: Ints
    unit_pressure: Floats


class Sums(NamedTuple):
    """A survey under way. The first half of the lanes is for the slacks ahead, and the second for those behind."""

    pressure: Lanes
    stiffness: Lanes
    least: Lanes


def new_chunks(nodes: int, alpha: float) -> Chunks:
    size = 2 * HALF * (nodes // HALF + 1)
    padded = np.ones(size + HALF)
    start = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
    units = np.ldexp(1.0, np.arange(_EXPONENTS) - _EXPONENTS // 2)
    path = ints(nodes // HALF + 4 * nodes.bit_length() + 4)
    with np.errstate(over="ignore", under="ignore"):
        return Chunks(padded[start : start + size], indices(nodes), indices(nodes), path, units ** (-1 - alpha))


@inner_kernel
def _towards_root(place: int) -> int:
    """Where a position's slack towards the root is. The other is at this `^ HALF`."""
    return place + (place & -HALF)


@kernel
def exchange(tree: Tree, tail: Indices, slacks: Slacks, chunks: Chunks, copy_out: bool) -> None:
    for place in range(len(tree.arc)):
        arc = tree.arc[place]
        if arc != NONE:
            room = _towards_root(place) ^ (0 if tail[arc] == tree.node[place] else HALF)
            if copy_out:
                chunks.slack[room], chunks.slack[room ^ HALF] = slacks.room[arc], slacks.flow[arc]
            else:
                slacks.room[arc], slacks.flow[arc] = chunks.slack[room], chunks.slack[room ^ HALF]
        top = max(i64(tree.top[place]), place & -HALF)
        chunks.top[place], chunks.above[place] = top, tree.parent[top]


@inner_kernel
def unit_near(slack: float) -> int:
    """The exponent bits of a power of two that suits a cycle with this slack."""
    return min(max(ordinal(slack) >> _MANTISSA_BITS, 1), _EXPONENTS - 2)


@inner_kernel
def _per_unit(unit: int) -> float:
    return from_ordinal((_EXPONENTS - 1 - unit) << _MANTISSA_BITS)


@inner_kernel
def empty_sums() -> Sums:
    return Sums(spread(0), spread(0), spread(_RANGE))


@inner_kernel
def _with_lanes(sums: Sums, slacks: Lanes, mask: int, alpha: float) -> Sums:
    slacks = where(mask, lesser(slacks, spread(_RANGE)), spread(_RANGE))
    bounded = greater(slacks, spread(1 / _RANGE))
    inverse = spread(1) / bounded
    pressure = mild_power(bounded, -alpha) * inverse
    return Sums(sums.pressure + pressure, sums.stiffness + pressure * inverse, lesser(sums.least, slacks))


@inner_kernel
def with_closing_arc(sums: Sums, ahead: float, behind: float, unit: int, alpha: float) -> Sums:
    return _with_lanes(sums, halves(ahead * _per_unit(unit), behind * _per_unit(unit)), 1, alpha)


@inner_kernel
def with_path(sums: Sums, chunks: Chunks, start: int, end: int, unit: int, alpha: float) -> tuple[Sums, int, int]:
    """Add the tree path between two positions, and list it in `chunks.path`. Returns its chunks and arcs too."""
    count = size = half = 0
    while start != end:
        half ^= HALF if start < end else 0
        start, end = max(start, end), min(start, end)
        top, above = i64(chunks.top[u64(start)]), i64(chunks.above[u64(start)])
        low = max(top, end + 1)
        ahead, mask = 2 * (start & -HALF) + half, (2 << (start & (HALF - 1))) - (1 << (low & (HALF - 1)))
        sums = _with_lanes(sums, scaled_halves(chunks.slack, ahead, ahead ^ HALF, _per_unit(unit)), mask, alpha)
        chunks.path[u64(count)] = ahead << HALF | mask
        count, size = count + 1, size + start + 1 - low
        start = above if top > end else end
    return sums, count, size


@inner_kernel
def surveys(sums: Sums, chunks: Chunks, unit: int) -> tuple[Survey, Survey]:
    """For a step forwards, and for one backwards."""
    pressure, size = chunks.unit_pressure[u64(unit)], from_ordinal(unit << _MANTISSA_BITS)
    stiffness = pressure * _per_unit(unit)
    resistance, push = half_sums(sums.pressure)
    bend, fade = half_sums(sums.stiffness)
    ahead, behind = half_minima(sums.least)
    return (
        Survey(resistance * pressure, bend * stiffness, push * pressure, fade * stiffness, ordinal(ahead * size)),
        Survey(push * pressure, fade * stiffness, resistance * pressure, bend * stiffness, ordinal(behind * size)),
    )


@inner_kernel
def send_along_path(chunks: Chunks, count: int, amount: float) -> None:
    for at in range(u64(count)):
        entry = chunks.path[at]
        add_where(chunks.slack, entry >> HALF, entry, -amount)
        add_where(chunks.slack, entry >> HALF ^ HALF, entry, amount)


@inner_kernel
def barrier_change_on_path(chunks: Chunks, count: int, amount: float, alpha: float) -> float:
    change = 0.0
    for entry in chunks.path[:count]:
        for lane in range(HALF):
            if entry >> lane & 1:
                ahead = (entry >> HALF) + lane
                change += barrier_change(alpha, chunks.slack[ahead], chunks.slack[ahead ^ HALF], amount)
    return change
