"""A tree's arcs, copied out in heavy-path order, so that the passes along a cycle run over a few contiguous ranges."""

from typing import NamedTuple

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, u64
from ipmflow._engines.cycles.potential import Slacks
from ipmflow._engines.cycles.steps import (
    Survey,
    barrier_change,
    empty_survey,
    surveyed,
)
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, inner_vector_kernel, kernel

# Up to this relative change, a slack's barrier term is updated by a series, with no call of pow.
_SMALL_CHANGE = 0.2


class Branches(NamedTuple):
    """Slacks and barrier terms by position. Row 0 is the slack towards the root, and row 1 the slack away from it."""

    slack: Floats
    term: Floats
    toll: Floats  # Potentials, by node, that cancel the cost on the tree.
    runs: Ints  # The present cycle, as rows of: start, stop, and the row of `slack` that a step shrinks.


@kernel
def exchange(tree: Tree, tail: Indices, slacks: Slacks, branches: Branches, copy_out: bool) -> None:
    slack, term = branches.slack, branches.term
    for place in range(len(tree.arc)):
        arc = tree.arc[place]
        if arc != NONE:
            room = 0 if tail[arc] == tree.node[place] else 1
            if copy_out:
                slack[room, place], slack[1 - room, place] = slacks.room[arc], slacks.flow[arc]
                term[room, place], term[1 - room, place] = slacks.room_term[arc], slacks.flow_term[arc]
            else:
                slacks.room[arc], slacks.flow[arc] = slack[room, place], slack[1 - room, place]


@inner_kernel
def find_runs(tree: Tree, runs: Ints, start: int, end: int, direction: int) -> int:
    """The tree path between two positions, taken backwards if `direction` is -1. Returns the number of runs."""
    count, row = 0, int(direction < 0)
    while start != end:
        if start < end:
            start, end, row = end, start, 1 - row
        low = max(i64(tree.top[start]), end + 1)
        runs[count, 0], runs[count, 1], runs[count, 2] = low, start + 1, row
        start, count = i64(tree.parent[low]), count + 1
    return count


@inner_vector_kernel
def survey_runs(branches: Branches, count: int) -> Survey:
    slack, term, _, runs = branches
    survey = empty_survey()
    for run in range(count):
        row = runs[run, 2]
        ahead, ahead_term, behind, behind_term = slack[row], term[row], slack[1 - row], term[1 - row]
        for at in range(u64(runs[run, 0]), u64(runs[run, 1])):
            survey = surveyed(survey, ahead[at], ahead_term[at], behind[at], behind_term[at])
    return survey


@inner_vector_kernel
def _shift(slack: Floats, term: Floats, start: int, stop: int, amount: float, alpha: float) -> None:
    near, any_near = abs(amount) * (1 + 1 / _SMALL_CHANGE), False
    for at in range(u64(start), u64(stop)):
        before = slack[at]
        slack[at] = after = before + amount
        exponent = -2 * alpha * amount / (before + after)
        term[at] *= 1 + exponent * (1 + 0.5 * exponent)
        any_near |= after < near
    if any_near:
        for at in range(u64(start), u64(stop)):
            if slack[at] < near:
                term[at] = slack[at] ** -alpha


@inner_kernel
def cycle_size(runs: Ints, count: int) -> int:
    size = 0
    for run in range(count):
        size += runs[run, 1] - runs[run, 0]
    return size


@inner_vector_kernel
def send_along_runs(branches: Branches, count: int, amount: float, alpha: float) -> None:
    slack, term, _, runs = branches
    for run in range(count):
        for row in range(2):
            _shift(slack[row], term[row], runs[run, 0], runs[run, 1], -amount if row == runs[run, 2] else amount, alpha)


@inner_kernel
def barrier_change_on_runs(branches: Branches, count: int, amount: float, alpha: float) -> float:
    slack, runs, change = branches.slack, branches.runs, 0.0
    for run in range(count):
        for at in range(runs[run, 0], runs[run, 1]):
            change += barrier_change(alpha, slack[runs[run, 2], at], slack[1 - runs[run, 2], at], amount)
    return change
