"""Choosing among the chain's candidate cycles, and stepping along them.

A candidate lifts to its own arc and the arcs of its path that are outside the spanning tree, joined by tree paths.
"""

from typing import NamedTuple

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, u32
from ipmflow._engines.contract import Network
from ipmflow._engines.cycles.potential import Slacks, gradient_and_length
from ipmflow._engines.cycles.steps import Rule, Survey, barrier_change, record, slope, step_size, with_arc
from ipmflow._engines.dynamic.batched.blocks import (
    Blocks,
    add_path,
    barrier_change_on_runs,
    send_along_runs,
    survey_runs,
)
from ipmflow._engines.dynamic.batched.spanner import IN_TREE, MOST_HOPS, Candidates
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.ordinals import ordinal

# What a try costs beyond the entries that it reads.
_WORK_A_TRY = 50


class Bar(NamedTuple):
    """A cycle is good if its gradient exceeds `height` times its own arc's length.

    If that arc would only move closer to its bound, the bar is `patience` times as high.
    """

    height: float
    patience: float


class Lifting(NamedTuple):
    """What turns a candidate into a cycle of the network. `toll` is potentials that cancel the cost on the tree."""

    tail: Indices
    head: Indices
    tree: Tree
    blocks: Blocks
    toll: Floats


class Tally(NamedTuple):
    """How far a sweep has come: the candidates done, those that are to have another turn, the steps and the gap."""

    done: int
    again: int
    steps: int
    gap: float


@inner_kernel
def _clears(bar: Bar, slacks: Slacks, arc: int, gradient: float, length: float) -> bool:
    towards_its_bound = (gradient > 0) == (slacks.flow[arc] < slacks.room[arc])
    return abs(gradient) > bar.height * length * (bar.patience if towards_its_bound else 1.0)


@inner_kernel
def _way(step: int) -> int:
    return 1 - 2 * i64(step & 1)


@kernel
def list_good(candidates: Candidates, slacks: Slacks, gradient: Floats, length: Floats, bar: Bar, arcs: Indices) -> int:
    """The gradients must vanish on the tree, so that they are the cores' too. Returns how many arcs it has listed."""
    count = 0
    for arc in range(len(gradient)):
        total = gradient[arc]
        for hop in range(MOST_HOPS):
            step = candidates.path[arc, hop]
            if step != NONE:
                total += _way(step) * gradient[step >> 1]
        arcs[count] = arc
        count += (candidates.level[arc] != IN_TREE) & _clears(bar, slacks, arc, total, length[arc])
    return count


@kernel
def sweep(
    lifting: Lifting,
    candidates: Candidates,
    slacks: Slacks,
    queue: Indices,
    tally: Tally,
    rule: Rule,
    bar: Bar,
    high: float,
    least_gap: float,
    budget: int,
    lone: Indices,
    counts: Ints,
    log: Floats,
) -> Tally:
    """Step along each cycle that is good under the present slacks. Those of high stretch move to the queue's front.

    `counts` has a row for each level: its steps, their arcs, and the entries read for its candidates.
    """
    tail, head, tree, blocks, toll = lifting
    done, again, steps, gap = tally
    while done < len(queue) and budget > 0 and gap > least_gap:
        arc, done = queue[done], done + 1
        lone[0], lones = 2 * arc, 1
        for hop in range(MOST_HOPS):
            lone[lones] = step = candidates.path[arc, hop]
            lones += step != NONE and candidates.level[step >> 1] != IN_TREE
        runs, cost, start = 0, 0.0, tail[arc]
        for at in range(lones - 1, -1, -1):
            other, backwards = lone[at] >> 1, lone[at] & 1
            runs = add_path(tree, blocks.runs, runs, tail[other] if backwards else head[other], start)
            cost += _way(lone[at]) * (slacks.cost[other] + (toll[tail[other]] - toll[head[other]]))
            start = head[other] if backwards else tail[other]
        survey, behind, size, work = survey_runs(blocks, runs)
        for at in range(lones):
            other = lone[at] >> 1
            survey = with_arc(survey, slacks, other, _way(lone[at]))
            behind = min(behind, slacks.room[other] if lone[at] & 1 else slacks.flow[other])
        level, budget = candidates.level[arc], budget - _WORK_A_TRY - work
        counts[level, 2] += work + lones
        gradient, length = slope(rule, survey, cost, gap), gradient_and_length(slacks, arc, 0.0, 0.0)[1]
        if not _clears(bar, slacks, arc, gradient, length):
            continue
        if survey.resistance + survey.push > high * length:
            queue[again], again = arc, again + 1
        way = -1.0 if gradient > 0 else 1.0
        if way < 0:
            survey = Survey(survey.push, survey.fade, survey.resistance, survey.stiffness, ordinal(behind))
        amount = step_size(rule, survey, way * cost, gap)
        if not amount > 0:
            continue
        if len(log):
            change = barrier_change_on_runs(blocks, runs, way * amount, rule.alpha)
            for at in range(lones):
                other = lone[at] >> 1
                change += barrier_change(rule.alpha, slacks.room[other], slacks.flow[other], _way(lone[at]) * way * amount)
            record(log, steps, rule, survey, way * cost, gap, size + lones, amount, change)
        send_along_runs(blocks, runs, way * amount)
        for at in range(lones):
            slacks.flow[lone[at] >> 1] += _way(lone[at]) * way * amount
            slacks.room[lone[at] >> 1] -= _way(lone[at]) * way * amount
        counts[level, 0] += 1
        counts[level, 1] += size + lones
        steps, gap = steps + 1, gap + way * cost * amount
    return Tally(done, again, steps, gap)


@kernel
def pair_up(spokes: Indices, head: Indices, hub: int, left: Floats, path: Indices, queue: Indices) -> int:
    """Give the smaller of two neighbours, one into the hub and one out, the larger as its path. Returns the pairs.

    The front of `spokes` is a stack of those that have flow `left` and wait for a partner.
    """
    waiting = count = 0
    for at in range(len(spokes)):
        arc, is_paired = spokes[at], False
        while not is_paired and waiting > 0 and (head[spokes[waiting - 1]] == hub) != (head[arc] == hub):
            other = spokes[waiting - 1]
            is_paired = left[arc] < left[other]
            smaller, larger = (arc, other) if is_paired else (other, arc)
            left[larger] -= left[smaller]
            path[smaller, 0], queue[count] = 2 * larger, smaller
            count, waiting = count + 1, waiting - (not is_paired)
        if not is_paired:
            spokes[waiting], waiting = arc, waiting + 1
    return count
