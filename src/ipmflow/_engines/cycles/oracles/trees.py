"""The tree oracle: grow a tree that is short in the lengths, and step along every good cycle that it closes."""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, i64, u64
from ipmflow._engines.cycles.oracles.chunks import (
    Chunks,
    barrier_change_on_path,
    exchange,
    new_chunks,
    send_along_path,
    with_path,
)
from ipmflow._engines.cycles.oracles.spokes import MOST_TRIES, drain_in_pairs, without_drained
from ipmflow._engines.cycles.oracles.steep import Candidates, shuffled, steep_arcs
from ipmflow._engines.cycles.oracles.sums import empty_sums, surveys, unit_near, with_closing_arc
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks
from ipmflow._engines.cycles.steps import Rule, barrier_change, record, slope, step_size
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.short_tree import Tree, short_tree, tree_potentials
from ipmflow._jit import kernel


class Habits(NamedTuple):
    """An arc is good if its cycle's gradient exceeds `threshold` · α · the arc's own length."""

    threshold: float
    net: float  # The part of the threshold that makes an arc a candidate.
    patience: float  # An arc that only has to move closer to its bound waits until it is this much steeper.
    turns: int  # Cycles of high stretch share the tree's paths and undo each other, so they are tried again.
    group: int  # Arcs are shuffled in groups of this many neighbours, which share cache lines.


_CENTRED = Habits(threshold=0.3, net=0.6, patience=10.0, turns=5, group=8)
_LOOSE = Habits(threshold=8.0, net=0.15, patience=1.0, turns=1, group=1)
_LEAST_THRESHOLD = 0.2
# Of a cycle's length to its own arc's.
_HIGH_STRETCH = 2.0


class Limits(NamedTuple):
    least_gap: float
    least_quality: float
    patience: float
    work: int


class Queue(NamedTuple):
    """A sweep moves the candidates of high stretch to the front."""

    arcs: Candidates
    done: int
    kept: int


class TreeOracle:
    """Off the central path, only steep cycles are worth a step while the gap falls fast.

    Otherwise the mild ones matter too: they recentre the arcs that have been squeezed against a bound, which the next
    tree needs to find a way round.
    """

    def __init__(self, point: InteriorFlow, run: Run) -> None:
        network, nodes = point.network, len(point.network.supply)
        self.run, self.random = run, np.random.default_rng(run.seed)
        self.chunks, self.toll = new_chunks(nodes, point.alpha), np.empty(nodes)
        self.most_steps = _CENTRED.turns * len(network.tail) + (MOST_TRIES + 2) * nodes
        self.habits = _LOOSE
        self.tree = grown_tree(point, self.random)

    def potentials(self, point: InteriorFlow) -> Floats:
        self.tree = grown_tree(point, self.random)
        return potentials_on(self.tree, point)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        tail, tree, chunks = point.network.tail, self.tree, self.chunks
        habits, first_gap = (_CENTRED if point.centred else self.habits), point.gap
        limits = Limits(least_gap, habits.threshold * rule.alpha, habits.patience, 8 * SLICE)
        # The net is cast wide, because each step changes other cycles' gradients.
        wide = habits.net * limits.least_quality
        arcs = steep_arcs(point, tree, wide, limits.least_quality * habits.patience if point.centred else wide)
        tree_potentials(tree, tail, point.slacks.cost, self.toll)
        exchange(tree, tail, point.slacks, chunks, True)
        steps, gap = 0, first_gap
        if point.centred:
            barrier_weight = point.barrier_weight
            steps, updates, gap = drain_in_pairs(point, tree, chunks, self.toll, rule, least_gap, log)
            self.run.edge_updates += updates
            arcs = without_drained(point, arcs, barrier_weight)
        candidates = shuffled(point, tree, self.toll, arcs, habits.group, self.random)
        for _ in range(habits.turns):
            queue = Queue(candidates, 0, 0)
            while queue.done < len(candidates) and gap > least_gap:
                done, kept, steps, updates, gap = _sweep(chunks, point.slacks, queue, rule, limits, gap, log, steps)
                queue = Queue(candidates, done, kept)
                self.run.edge_updates += updates
                self.run.check()
            candidates = candidates.take(self.random.permutation(queue.kept)) if habits.turns > 1 else candidates
        exchange(tree, tail, point.slacks, chunks, False)
        point.refresh_terms()
        threshold = self.habits.threshold * (2 if gap < 0.8 * first_gap else 0.25)
        self.habits = _LOOSE._replace(threshold=min(max(threshold, _LEAST_THRESHOLD), _LOOSE.threshold))
        return steps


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
def _sweep(
    chunks: Chunks,
    slacks: Slacks,
    queue: Queue,
    rule: Rule,
    limits: Limits,
    gap: float,
    log: Floats,
    steps: int,
) -> tuple[int, int, int, int, float]:
    """Returns the candidates tried and kept, the steps so far, the arcs updated and the new gap."""
    least_gap, least_quality, patience, budget = limits
    (candidates, done, kept), updates = queue, 0
    while done < len(candidates) and budget > 0 and gap > least_gap:
        candidate = candidates[u64(done)]
        flow, room = candidate.flow, candidate.room
        unit = unit_near(min(flow, room), chunks.pressures, rule.alpha)
        own = with_closing_arc(empty_sums(), room, flow, unit)
        sums, count, size = with_path(own, chunks, i64(candidate.start), i64(candidate.end), unit)
        done, budget = done + 1, budget - 50 - size
        alone = surveys(own, unit)[0]
        forwards, backwards = surveys(sums, unit)
        steepness, length = slope(rule, forwards, candidate.cost, gap), alone.resistance + alone.push
        towards_its_bound = (steepness > 0) == (flow < room)
        if abs(steepness) <= least_quality * length * (patience if towards_its_bound else 1.0):
            continue
        survey, direction = (backwards, -1.0) if steepness > 0 else (forwards, 1.0)
        amount = step_size(rule, survey, direction * candidate.cost, gap)
        if not amount > 0:
            continue
        sent = direction * amount
        if len(log):
            change = barrier_change(rule.alpha, room, flow, sent) + barrier_change_on_path(
                chunks, count, sent, rule.alpha
            )
            record(log, steps, rule, survey, direction * candidate.cost, gap, size + 1, amount, change)
        send_along_path(chunks, count, sent)
        slacks.flow[candidate.arc] = candidate.flow = flow + sent
        slacks.room[candidate.arc] = candidate.room = room - sent
        steps, updates, gap = steps + 1, updates + size + 1, gap + candidate.cost * sent
        candidates[u64(kept)] = candidate
        kept += survey.resistance + survey.push > _HIGH_STRETCH * length
    return done, kept, steps, updates, gap
