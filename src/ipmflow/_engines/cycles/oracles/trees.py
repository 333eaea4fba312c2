"""The tree oracle: grow a tree that is short in the lengths, and step along every good cycle that it closes."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, Ints, i64, ints
from ipmflow._engines.cycles.oracles.branches import (
    Branches,
    barrier_change_on_runs,
    cycle_size,
    exchange,
    find_runs,
    send_along_runs,
    survey_runs,
)
from ipmflow._engines.cycles.oracles.spokes import MOST_TRIES, drain_in_pairs
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks, gradient_and_length, send
from ipmflow._engines.cycles.steps import (
    Rule,
    barrier_change,
    record,
    slope,
    step_size,
    with_arc,
)
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.short_tree import Tree, short_tree, tree_potentials
from ipmflow._jit import vector_kernel

_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.2, 8.0
# Near the central path. An arc that only has to move closer to its bound can wait until it is this much steeper.
_CENTRED_THRESHOLD, _CENTRED_PATIENCE = 0.3, 10.0
# Cycles this many times longer than their arc share the tree's paths, and undo each other. They get more turns.
_HIGH_STRETCH, _MORE_TURNS = 2.0, 4
# Arcs are shuffled in groups of this many neighbours, which share cache lines.
_GROUP = 8


class Limits(NamedTuple):
    least_gap: float
    least_quality: float
    patience: float
    work: int


class Queue(NamedTuple):
    """Arcs, as `arc` to go forwards or `~arc` to go backwards. A sweep moves those of high stretch to the front."""

    arcs: Ints
    done: int
    kept: int


class TreeOracle:
    """An arc is good if its cycle's gradient exceeds `threshold` · α · the arc's own length.

    Off the central path, only steep cycles are worth a step while the gap falls fast. Otherwise the mild ones matter
    too: they recentre the arcs that have been squeezed against a bound, which the next tree needs to find a way round.
    """

    def __init__(self, point: InteriorFlow, run: Run) -> None:
        network, nodes = point.network, len(point.network.supply)
        self.run, self.random = run, np.random.default_rng(run.seed)
        runs = ints(3 * (2 * nodes.bit_length() + 2)).reshape(-1, 3)
        self.branches = Branches(np.empty((2, nodes)), np.empty((2, nodes)), np.empty(nodes), runs)
        self.most_steps = (_MORE_TURNS + 1) * len(network.tail) + (MOST_TRIES + 2) * nodes
        self.threshold = _MOST_THRESHOLD
        self.tree = grown_tree(point, self.random)

    def potentials(self, point: InteriorFlow) -> Floats:
        self.tree = grown_tree(point, self.random)
        return potentials_on(self.tree, point)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        tail, head, tree = point.network.tail, point.network.head, self.tree
        gap = first_gap = point.gap
        threshold, patience = (_CENTRED_THRESHOLD, _CENTRED_PATIENCE) if point.centred else (self.threshold, 1.0)
        limits = Limits(least_gap, threshold * rule.alpha, patience, 8 * SLICE)
        candidates, steps = self._candidates(point, limits), 0
        tree_potentials(tree, tail, point.slacks.cost, self.branches.toll)
        exchange(tree, tail, point.slacks, self.branches, True)
        if point.centred:
            steps, updates, gap = drain_in_pairs(point, tree, self.branches, rule, least_gap, log)
            self.run.edge_updates += updates
        queue = Queue(candidates, 0, 0)
        for turn in range(1 + _MORE_TURNS * point.centred):
            candidates = self.random.permutation(candidates[: queue.kept]) if turn else candidates
            queue = Queue(candidates, 0, 0)
            while queue.done < len(candidates) and gap > least_gap:
                done, kept, steps, updates, gap = _sweep(
                    tree, self.branches, point.slacks, tail, head, queue, rule, limits, gap, log, steps
                )
                queue = Queue(candidates, done, kept)
                self.run.edge_updates += updates
                self.run.check()
        exchange(tree, tail, point.slacks, self.branches, False)
        point.refresh_terms()
        factor = 2 if gap < 0.8 * first_gap else 0.25
        self.threshold = min(max(self.threshold * factor, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        return steps

    def _candidates(self, point: InteriorFlow, limits: Limits) -> Ints:
        """Arcs that may turn out good. The net is cast wide, because each step changes other cycles' gradients.

        Any order but a random one is several times slower.
        """
        tail, head = point.network.tail, point.network.head
        gradient, length = point.gradients_and_lengths(point.gap)
        potential = np.empty(len(point.potential))
        tree_potentials(self.tree, tail, gradient, potential)
        gradient += potential.take(tail) - potential.take(head)
        gradient[self.tree.arc[self.tree.arc != NONE]] = 0
        if point.centred:
            np.multiply(
                length, limits.patience, out=length, where=(gradient > 0) == (point.slacks.flow < point.slacks.room)
            )
        arcs = np.flatnonzero(np.abs(gradient) > (0.6 if point.centred else 0.15) * limits.least_quality * length)
        group = _GROUP if point.centred else 1
        whole = len(arcs) // group * group
        arcs[:whole] = arcs[:whole].reshape(-1, group).take(self.random.permutation(whole // group), axis=0).ravel()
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


@vector_kernel
def _sweep(
    tree: Tree,
    branches: Branches,
    slacks: Slacks,
    tail: Indices,
    head: Indices,
    queue: Queue,
    rule: Rule,
    limits: Limits,
    gap: float,
    log: Floats,
    steps: int,
) -> tuple[int, int, int, int, float]:
    """Returns the candidates tried and kept, the steps so far, the arcs updated and the new gap."""
    _, _, toll, runs = branches
    least_gap, least_quality, patience, budget = limits
    (candidates, done, kept), updates = queue, 0
    while done < len(candidates) and budget > 0 and gap > least_gap:
        arc, direction = (candidates[done], 1) if candidates[done] >= 0 else (~candidates[done], -1)
        done += 1
        count = find_runs(tree, runs, i64(tree.position[head[arc]]), i64(tree.position[tail[arc]]), direction)
        size = 1 + cycle_size(runs, count)
        budget -= 50 + size
        survey = with_arc(survey_runs(branches, count), slacks, arc, direction)
        cost = direction * (slacks.cost[arc] + (toll[tail[arc]] - toll[head[arc]]))
        steepness = slope(rule, survey, cost, gap)
        length = gradient_and_length(slacks, arc, 0.0, 0.0)[1]
        towards_its_bound = (steepness * direction > 0) == (slacks.flow[arc] < slacks.room[arc])
        if abs(steepness) <= least_quality * length * (patience if towards_its_bound else 1.0):
            continue
        if survey.resistance + survey.push > _HIGH_STRETCH * length:
            candidates[kept], kept = candidates[done - 1], kept + 1
        if steepness > 0:
            direction, cost = -direction, -cost
            for run in range(count):
                runs[run, 2] = 1 - runs[run, 2]
            survey = with_arc(survey_runs(branches, count), slacks, arc, direction)
        amount = step_size(rule, survey, cost, gap)
        if not amount > 0:
            continue
        if len(log):
            change = barrier_change(rule.alpha, slacks.room[arc], slacks.flow[arc], direction * amount)
            change += barrier_change_on_runs(branches, count, amount, rule.alpha)
            record(log, steps, rule, survey, cost, gap, size, amount, change)
        send(slacks, arc, direction * amount, rule.alpha)
        send_along_runs(branches, count, amount, rule.alpha)
        steps, updates, gap = steps + 1, updates + size, gap + cost * amount
    return done, kept, steps, updates, gap
