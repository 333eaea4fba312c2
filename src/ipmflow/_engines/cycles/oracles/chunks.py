"""A tree's slacks, copied out in heavy-path order, so that a long cycle costs little more than a short one.

A chunk is eight consecutive positions: their slacks towards the root, and then their slacks away from it. It is
surveyed and moved as one. On a long heavy path, eight chunks make a lazy block. A cycle through all of a block reads
its sums and leaves its flow pending. The sums are worked out again once a slack in it may have moved by 1%.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import NONE, Floats, Indices, Ints, Mask, i64, indices, ints, u64
from ipmflow._engines.cycles.oracles.sums import (
    Sums,
    Unit,
    empty_sums,
    surveys,
    unit_pressures,
    with_chunk,
    with_totals,
)
from ipmflow._engines.cycles.potential import Slacks
from ipmflow._engines.cycles.steps import barrier_change
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, kernel, shared_kernel
from ipmflow._jit.lanes import HALF, add_where
from ipmflow._numbers.ordinals import from_ordinal

_BLOCK = 64
_ALL_LANES = 2**HALF - 1
_STALENESS = 0.01
# A block this far down its heavy path is lazy. On shorter paths, the ends of cycles would keep it stale.
_LEAST_LAZY_DEPTH = 128
_CACHE_LINE = 64
# Flows are towards the root: that not yet in the slacks, and that sent since the sums, which last to `most_drift`.
_BLOCK_FIELDS = np.dtype(
    [(name, "f8") for name in ("pending", "drift", "most_drift")]
    + [(name, "f8", 2) for name in ("pressure", "stiffness", "least")]
)


class Chunks(NamedTuple):
    """`top` and `above`, by position, are the highest position of its heavy path in its chunk, and that one's parent.

    `path` is the present cycle's part in the tree. An entry is where the slacks that a step shrinks begin, times 256,
    plus the mask of their lanes. A whole block has the mask 0.
    """

    slack: Floats
    top: Indices
    above: Indices
    is_lazy: Mask
    blocks: NDArray[Any]
    path: Ints
    pressures: Floats


def new_chunks(nodes: int, alpha: float, paths: int = 1) -> Chunks:
    """With room to list a cycle that has this many `paths` in the tree."""
    size, blocks = 2 * HALF * (nodes // HALF + 1), nodes // _BLOCK + 1
    padded = np.ones(size + HALF)
    start = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
    return Chunks(
        padded[start : start + size],
        indices(nodes),
        indices(nodes),
        np.zeros(blocks, bool),
        np.zeros(blocks, _BLOCK_FIELDS),
        ints(paths * (nodes // HALF + 4 * nodes.bit_length() + 4)),
        unit_pressures(alpha),
    )


@inner_kernel
def _towards_root(place: int) -> int:
    """Where a position's slack towards the root is. The other is at this `^ HALF`."""
    return place + (place & -HALF)


@kernel
def exchange(tree: Tree, tail: Indices, slacks: Slacks, chunks: Chunks, copy_out: bool) -> None:
    """Copy the tree's slacks out to the chunks, or else back from them."""
    for block in range(len(tree.arc) // _BLOCK):
        _flush(chunks.slack, chunks.blocks, block)
        chunks.blocks[block].most_drift = -1.0
        chunks.is_lazy[block] = tree.top[(block + 1) * _BLOCK - 1] + _LEAST_LAZY_DEPTH <= block * _BLOCK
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
def _send(slack: Floats, ahead: int, mask: int, amount: float) -> None:
    add_where(slack, ahead, mask, -amount)
    add_where(slack, ahead ^ HALF, mask, amount)


@inner_kernel
def _flush(slack: Floats, blocks: NDArray[Any], number: int) -> None:
    block = blocks[u64(number)]
    if block.pending != 0:
        for chunk in range(_BLOCK // HALF):
            _send(slack, 2 * (number * _BLOCK + chunk * HALF), _ALL_LANES, block.pending)
        block.pending = 0.0


@inner_kernel
def _sum_up(slack: Floats, blocks: NDArray[Any], number: int, unit: Unit) -> None:
    _flush(slack, blocks, number)
    sums, block = empty_sums(), blocks[u64(number)]
    for chunk in range(_BLOCK // HALF):
        sums = with_chunk(sums, slack, 2 * (number * _BLOCK + chunk * HALF), _ALL_LANES, unit)
    up, down = surveys(sums, unit)
    block.pressure[0], block.stiffness[0], block.least[0] = up.resistance, up.stiffness, from_ordinal(up.bottleneck)
    block.pressure[1], block.stiffness[1], block.least[1] = up.push, up.fade, from_ordinal(down.bottleneck)
    block.drift, block.most_drift = 0.0, _STALENESS * min(block.least[0], block.least[1])


@inner_kernel
def _with_blocks(
    sums: Sums, chunks: Chunks, last: int, end: int, half: int, count: int, unit: Unit
) -> tuple[Sums, int]:
    """Add the lazy blocks from `last` up towards the position `end`, listing them from `count`. Returns how many."""
    ahead, behind, number = u64(half // HALF), u64(1 - half // HALF), last
    resistance = push = stiffness = fade = 0.0
    room = back = np.inf
    while chunks.is_lazy[u64(number)] and number * _BLOCK > end:
        block = chunks.blocks[u64(number)]
        if abs(block.drift) > block.most_drift:
            _sum_up(chunks.slack, chunks.blocks, number, unit)
        drift = -block.drift if half else block.drift
        resistance += block.pressure[ahead] + block.stiffness[ahead] * (drift * (1 + unit.alpha))
        push += block.pressure[behind] - block.stiffness[behind] * (drift * (1 + unit.alpha))
        stiffness, fade = stiffness + block.stiffness[ahead], fade + block.stiffness[behind]
        room, back = min(room, block.least[ahead] - drift), min(back, block.least[behind] + drift)
        chunks.path[u64(count + last - number)] = (2 * number * _BLOCK + half) << HALF
        number -= 1
    return with_totals(sums, (resistance, push), (stiffness, fade), (room, back), unit), last - number


@inner_kernel
def with_path(sums: Sums, chunks: Chunks, start: int, end: int, unit: Unit) -> tuple[Sums, int, int]:
    """Add the tree path between two positions, and list it in `chunks.path`. Returns its entries and arcs too."""
    count = size = half = i64(0)  # A plain 0 would have Numba compile every kernel that gets `count` twice.
    while start != end:
        half ^= HALF if start < end else 0
        start, end = max(start, end), min(start, end)
        block = i64(u64(start) // u64(_BLOCK))
        if chunks.is_lazy[u64(block)]:
            if start == (block + 1) * _BLOCK - 1 and block * _BLOCK > end:
                sums, blocks = _with_blocks(sums, chunks, block, end, half, count, unit)
                start, count, size = start - blocks * _BLOCK, count + blocks, size + blocks * _BLOCK
                continue
            _flush(chunks.slack, chunks.blocks, block)
        top, above = i64(chunks.top[u64(start)]), i64(chunks.above[u64(start)])
        low = max(top, end + 1)
        ahead, mask = 2 * (start & -HALF) + half, (2 << (start & (HALF - 1))) - (1 << (low & (HALF - 1)))
        sums = with_chunk(sums, chunks.slack, ahead, mask, unit)
        chunks.path[u64(count)] = ahead << HALF | mask
        count, size = count + 1, size + start + 1 - low
        start = above if top > end else end
    return sums, count, size


@inner_kernel
def send_along_path(chunks: Chunks, count: int, amount: float) -> None:
    for at in range(u64(count)):
        ahead, mask = chunks.path[at] >> HALF, chunks.path[at] & _ALL_LANES
        block = chunks.blocks[u64(ahead) // u64(2 * _BLOCK)]
        if mask:
            _send(chunks.slack, ahead, mask, amount)
            block.most_drift = -1.0
        else:
            upward = -amount if ahead & HALF else amount
            block.pending += upward
            block.drift += upward


@shared_kernel
def barrier_change_on_path(chunks: Chunks, count: int, amount: float, alpha: float) -> float:
    change = 0.0
    for entry in chunks.path[:count]:
        first, mask = entry >> HALF, entry & _ALL_LANES
        pending = chunks.blocks[first // (2 * _BLOCK)].pending * (-1 if first & HALF else 1)
        for place in range(HALF if mask else _BLOCK):
            if mask == 0 or mask >> place & 1:
                ahead = first + _towards_root(place)
                change += barrier_change(
                    alpha, chunks.slack[ahead] - pending, chunks.slack[ahead ^ HALF] + pending, amount
                )
    return change
