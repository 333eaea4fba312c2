"""The tree oracle: grow a spanning tree that is short in the lengths, and step along every good cycle that it closes.

The tree's arcs are copied out in heavy-path order, so that the passes along a cycle run over a few contiguous ranges.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, ints, u64
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks, gradient_and_length, send
from ipmflow._engines.cycles.steps import (
    Rule,
    Survey,
    barrier_change,
    empty_survey,
    record,
    slope,
    step_size,
    surveyed,
    with_arc,
)
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.short_tree import Tree, short_tree, tree_potentials
from ipmflow._jit import inner_kernel, inner_vector_kernel, kernel, vector_kernel

# Up to this relative change, a slack's barrier term is updated by a series, with no call of pow.
_SMALL_CHANGE = 0.2

_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.2, 8.0


class Limits(NamedTuple):
    least_gap: float
    least_quality: float
    work: int


class Branches(NamedTuple):
    """Slacks and barrier terms by position. Row 0 is the slack towards the root, and row 1 the slack away from it."""

    slack: Floats
    term: Floats
    toll: Floats  # Potentials, by node, that cancel the cost on the tree.
    runs: Ints  # The present cycle, as rows of: start, stop, and the row of `slack` that a step shrinks.


class TreeOracle:
    """An arc is good if its cycle's gradient exceeds `threshold` · α · the arc's own length.

    While the gap falls fast, only steep cycles are worth a step. Otherwise the mild ones matter too: they recentre
    the arcs that have been squeezed against a bound, which the next tree needs in order to find a way round.
    """

    def __init__(self, point: InteriorFlow, run: Run) -> None:
        network, nodes = point.network, len(point.network.supply)
        self.run, self.random = run, np.random.default_rng(run.seed)
        runs = ints(3 * (2 * nodes.bit_length() + 2)).reshape(-1, 3)
        self.branches = Branches(np.empty((2, nodes)), np.empty((2, nodes)), np.empty(nodes), runs)
        self.most_steps = len(network.tail)
        self.threshold = _MOST_THRESHOLD
        self.tree = grown_tree(point, self.random)

    def potentials(self, point: InteriorFlow) -> Floats:
        self.tree = grown_tree(point, self.random)
        return potentials_on(self.tree, point)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        tail, head, tree = point.network.tail, point.network.head, self.tree
        gap = first_gap = point.gap
        candidates = self._candidates(point, gap)
        tree_potentials(tree, tail, point.slacks.cost, self.branches.toll)
        _exchange(tree, tail, point.slacks, self.branches, True)
        steps, limits = 0, Limits(least_gap, self.threshold * rule.alpha, 8 * SLICE)
        while len(candidates) and gap > least_gap:
            done, steps, updates, gap = _sweep(
                tree, self.branches, point.slacks, tail, head, candidates, rule, limits, gap, log, steps
            )
            candidates = candidates[done:]
            self.run.edge_updates += updates
            self.run.check()
        _exchange(tree, tail, point.slacks, self.branches, False)
        point.refresh_terms()
        factor = 2 if gap < 0.8 * first_gap else 0.25
        self.threshold = min(max(self.threshold * factor, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        return steps

    def _candidates(self, point: InteriorFlow, gap: float) -> Ints:
        """Arcs that may turn out good, as `arc` to go forwards or `~arc` to go backwards. The net is cast wide,
        because each step changes other cycles' gradients. Any order but a random one is several times slower.
        """
        tail, head = point.network.tail, point.network.head
        gradient, length = point.gradients_and_lengths(gap)
        potential = np.empty(len(point.potential))
        tree_potentials(self.tree, tail, gradient, potential)
        gradient += potential.take(tail) - potential.take(head)
        gradient[self.tree.arc[self.tree.arc != NONE]] = 0
        arcs = self.random.permutation(np.flatnonzero(np.abs(gradient) > 0.15 * self.threshold * point.alpha * length))
        return np.where(gradient[arcs] < 0, arcs, ~arcs)


def grown_tree(point: InteriorFlow, random: np.random.Generator) -> Tree:
    """A shortest-path tree from a random root, in lengths blurred so that no two trees are alike."""
    length = point.gradients_and_lengths(1.0)[1]
    length *= 1 + random.random(len(length))
    return short_tree(point.graph, length, int(random.choice(point.network.tail)))


def potentials_on(tree: Tree, point: InteriorFlow) -> Floats:
    """The potentials that cancel the gradient on a tree, in units of cost."""
    gap, potential = point.gap, np.empty(len(point.potential))
    tree_potentials(tree, point.network.tail, point.gradients_and_lengths(gap)[0], potential)
    return potential * (gap / point.weight)


@kernel
def _exchange(tree: Tree, tail: Indices, slacks: Slacks, branches: Branches, copy_out: bool) -> None:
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
def _find_runs(tree: Tree, runs: Ints, start: int, end: int, direction: int) -> int:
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
def _survey_runs(branches: Branches, count: int) -> Survey:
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


@vector_kernel
def _sweep(
    tree: Tree,
    branches: Branches,
    slacks: Slacks,
    tail: Indices,
    head: Indices,
    candidates: Ints,
    rule: Rule,
    limits: Limits,
    gap: float,
    log: Floats,
    steps: int,
) -> tuple[int, int, int, float]:
    """Returns the candidates tried, the steps so far, the arcs updated and the new gap."""
    slack, term, toll, runs = branches
    least_gap, least_quality, budget = limits
    done = updates = 0
    while done < len(candidates) and budget > 0 and gap > least_gap:
        arc, direction = (candidates[done], 1) if candidates[done] >= 0 else (~candidates[done], -1)
        done += 1
        count = _find_runs(tree, runs, i64(tree.position[head[arc]]), i64(tree.position[tail[arc]]), direction)
        size = 1
        for run in range(count):
            size += runs[run, 1] - runs[run, 0]
        budget -= 50 + size
        survey = with_arc(_survey_runs(branches, count), slacks, arc, direction)
        cost = direction * (slacks.cost[arc] + (toll[tail[arc]] - toll[head[arc]]))
        steepness = slope(rule, survey, cost, gap)
        if abs(steepness) <= least_quality * gradient_and_length(slacks, arc, 0.0, 0.0)[1]:
            continue
        if steepness > 0:
            direction, cost = -direction, -cost
            for run in range(count):
                runs[run, 2] = 1 - runs[run, 2]
            survey = with_arc(_survey_runs(branches, count), slacks, arc, direction)
        amount = step_size(rule, survey, cost, gap)
        if not amount > 0:
            continue
        if len(log):
            change = barrier_change(rule.alpha, slacks.room[arc], slacks.flow[arc], direction * amount)
            for run in range(count):
                for at in range(runs[run, 0], runs[run, 1]):
                    change += barrier_change(rule.alpha, slack[runs[run, 2], at], slack[1 - runs[run, 2], at], amount)
            record(log, steps, rule, survey, cost, gap, size, amount, change)
        send(slacks, arc, direction * amount, rule.alpha)
        for run in range(count):
            for row in range(2):
                _shift(
                    slack[row],
                    term[row],
                    runs[run, 0],
                    runs[run, 1],
                    -amount if row == runs[run, 2] else amount,
                    rule.alpha,
                )
        steps, updates, gap = steps + 1, updates + size, gap + cost * amount
    return done, steps, updates, gap
