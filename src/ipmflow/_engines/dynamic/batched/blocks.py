"""The slacks of the spanning tree's arcs, by position, in blocks that take flow lazily.

A path is a few runs of positions. A block that lies wholly inside a run is read from its sums and given flow by one
addition, until that flow is no longer small beside its least slack. The slowly varying factors slack^-α stay as they
were loaded.
"""

import math
from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, u64
from ipmflow._engines.cycles.potential import Slacks
from ipmflow._engines.cycles.steps import Survey, barrier_change
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, inner_vector_kernel, kernel
from ipmflow._numbers.ordinals import from_ordinal, ordinal

BLOCK = 32
# The part of a block's least slack that may go unsent. The sums are corrected to first order, so err by its square.
STALENESS = 0.05


class Blocks(NamedTuple):
    """Row 0 is the slack towards the root, and row 1 the slack away from it."""

    slack: Floats
    term: Floats
    sums: Floats  # By block and row: Σ term / slack, Σ term / slack², and the least slack.
    unsent: Floats  # Towards the root.
    budget: Floats  # For the unsent flow; 0 if the sums are out of date.
    runs: Ints  # The present cycle, as rows of: start, stop, and the row of `slack` that a step shrinks.


def new_blocks(nodes: int, most_paths: int) -> Blocks:
    count, runs = nodes // BLOCK + 1, np.zeros((most_paths * (2 * nodes.bit_length() + 2), 3), np.int64)
    slack, term = np.ones((2, 2, count * BLOCK))
    return Blocks(slack, term, np.empty((count, 2, 3)), np.zeros(count), np.zeros(count), runs)


@kernel
def exchange(tree: Tree, tail: Indices, slacks: Slacks, blocks: Blocks, load: bool) -> None:
    """Load the tree's arcs, or else write their slacks back."""
    slack, term = blocks.slack, blocks.term
    for place in range(len(tree.arc)):
        arc = tree.arc[place]
        if arc != NONE:
            room = 0 if tail[arc] == tree.node[place] else 1
            if load:
                slack[room, place], slack[1 - room, place] = slacks.room[arc], slacks.flow[arc]
                term[room, place], term[1 - room, place] = slacks.room_term[arc], slacks.flow_term[arc]
            else:
                unsent = blocks.unsent[place // BLOCK] * (1 - 2 * room)
                slacks.room[arc], slacks.flow[arc] = slack[room, place] - unsent, slack[1 - room, place] + unsent
    for block in range(len(blocks.unsent)):
        blocks.unsent[block] = blocks.budget[block] = 0.0


@inner_kernel
def add_path(tree: Tree, runs: Ints, count: int, first_node: int, last_node: int) -> int:
    """Append the tree path between two nodes to the first `count` runs. Returns how many there are now."""
    start, end, row = i64(tree.position[first_node]), i64(tree.position[last_node]), 0
    while start != end:
        if start < end:
            start, end, row = end, start, 1 - row
        low = max(i64(tree.top[u64(start)]), end + 1)
        runs[u64(count), 0], runs[u64(count), 1], runs[u64(count), 2] = low, start + 1, row
        start, count = i64(tree.parent[u64(low)]), count + 1
    return count


@inner_kernel
def _flush(blocks: Blocks, block: int) -> None:
    unsent = blocks.unsent[block]
    if unsent != 0:
        for offset in range(BLOCK):
            blocks.slack[0, u64(block * BLOCK + offset)] -= unsent
            blocks.slack[1, u64(block * BLOCK + offset)] += unsent
        blocks.unsent[block] = blocks.budget[block] = 0.0


@inner_vector_kernel
def _sum_up(blocks: Blocks, block: int) -> None:
    slack, term, sums = blocks.slack, blocks.term, blocks.sums
    for row in range(2):
        first, second, least = 0.0, 0.0, ordinal(slack[row, block * BLOCK])
        for at in range(u64(block * BLOCK), u64(block * BLOCK + BLOCK)):
            inverse = 1 / slack[row, at]
            first, second = first + term[row, at] * inverse, second + term[row, at] * inverse * inverse
            least = min(least, ordinal(slack[row, at]))
        sums[block, row, 0], sums[block, row, 1], sums[block, row, 2] = first, second, from_ordinal(least)
    blocks.budget[block] = STALENESS * min(sums[block, 0, 2], sums[block, 1, 2])


@inner_kernel
def survey_runs(blocks: Blocks, count: int) -> tuple[Survey, float, int, int]:
    """Returns the survey, the bottleneck of the opposite direction, the number of arcs, and the entries read."""
    slack, term, sums, unsent, budget, runs = blocks
    resistance = stiffness = push = fade = 0.0
    ahead = behind = math.inf
    size = work = 0
    for run in range(count):
        start, stop, row, back = runs[run, 0], runs[run, 1], u64(runs[run, 2]), u64(1 - runs[run, 2])
        size += stop - start
        while start < stop:
            block, end = u64(start // BLOCK), min(stop, (start | BLOCK - 1) + 1)
            if end - start == BLOCK:
                if not abs(unsent[block]) < budget[block]:
                    _flush(blocks, i64(block))
                    _sum_up(blocks, i64(block))
                    work += BLOCK
                moved = -unsent[block] if row else unsent[block]
                resistance += sums[block, row, 0] + moved * sums[block, row, 1]
                push += sums[block, back, 0] - moved * sums[block, back, 1]
                stiffness, fade = stiffness + sums[block, row, 1], fade + sums[block, back, 1]
                ahead, behind = min(ahead, sums[block, row, 2] - moved), min(behind, sums[block, back, 2] + moved)
                work += 1
            else:
                _flush(blocks, i64(block))
                for at in range(u64(start), u64(end)):
                    per_ahead, per_behind = 1 / slack[row, at], 1 / slack[back, at]
                    against, along = term[row, at] * per_ahead, term[back, at] * per_behind
                    resistance, stiffness = resistance + against, stiffness + against * per_ahead
                    push, fade = push + along, fade + along * per_behind
                    ahead, behind = min(ahead, slack[row, at]), min(behind, slack[back, at])
                work += end - start
            start = end
    return Survey(resistance, stiffness, push, fade, ordinal(ahead)), behind, size, work


@inner_kernel
def send_along_runs(blocks: Blocks, count: int, amount: float) -> None:
    """The runs must just have been surveyed."""
    slack, _, _, unsent, budget, runs = blocks
    for run in range(count):
        start, stop, up = runs[run, 0], runs[run, 1], amount * (1 - 2 * runs[run, 2])
        while start < stop:
            block, end = u64(start // BLOCK), min(stop, (start | BLOCK - 1) + 1)
            if end - start == BLOCK:
                unsent[block] += up
            else:
                budget[block] = 0.0
                for at in range(u64(start), u64(end)):
                    slack[0, at] -= up
                    slack[1, at] += up
            start = end


@inner_kernel
def barrier_change_on_runs(blocks: Blocks, count: int, amount: float, alpha: float) -> float:
    slack, runs, change = blocks.slack, blocks.runs, 0.0
    for run in range(count):
        for at in range(runs[run, 0], runs[run, 1]):
            unsent = blocks.unsent[at // BLOCK]
            change += barrier_change(alpha, slack[0, at] - unsent, slack[1, at] + unsent, amount * (1 - 2 * runs[run, 2]))
    return change
