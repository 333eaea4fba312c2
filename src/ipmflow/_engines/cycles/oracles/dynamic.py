"""The oracle of `dynamic-ipm`: step along a batch of the chain's candidates, update the chain, and go on.

Each new F changes every gradient, so it gets a new chain.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Indices, Ints, i64, ints, u64
from ipmflow._engines.cycles.oracles.chunks import (
    Chunks,
    barrier_change_on_path,
    exchange,
    new_chunks,
    send_along_path,
    with_path,
)
from ipmflow._engines.cycles.oracles.lifted import MOST_LEGS, Cycles, lifted, signed, steep_arcs
from ipmflow._engines.cycles.oracles.spokes import MOST_TRIES, drain_in_pairs, without_drained
from ipmflow._engines.cycles.oracles.sums import empty_sums, surveys, unit_near, with_closing_arc
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks
from ipmflow._engines.cycles.steps import Rule, barrier_change, record, slope, step_size
from ipmflow._engines.dynamic.batched.chain import Chain
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.short_tree import tree_potentials
from ipmflow._jit import kernel

# A cycle is good if its gradient exceeds a threshold · α · its dropped arc's length. Off the central path, only steep
# cycles are worth a step while the gap falls fast, and the mild ones once it does not.
_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.2, 8.0
_FAST_FALL = 0.8
# Each step changes other cycles' gradients, so those that reach this part of the threshold are tried.
_NET = 0.5
# On the central path, an arc that only has to move closer to its bound waits until it is this much steeper.
_PATIENCE = 15.0
# Cycles this many times longer than their dropped arc share paths and undo each other, so they get several turns.
_HIGH_STRETCH, _TURNS = 2.0, 12
# For each F. With one, the flow lags and F must wait; a third finds little to do.
_BATCHES = 2
# Arcs are shuffled in groups of this many neighbours, which share cache lines.
_GROUP = 8


class Limits(NamedTuple):
    least_gap: float
    least_quality: float
    patience: float


class Tally(NamedTuple):
    """The cycles of this turn that are tried, and kept at the front for another; then the totals of the batch."""

    tried: int
    kept: int
    steps: int
    updates: int
    gap: float


class DynamicOracle:
    """`supplied` counts the steps by the level that their cycles came from, and `paired` those along two spokes."""

    def __init__(self, point: InteriorFlow, run: Run) -> None:
        nodes, network = len(point.potential), point.network
        self.run, self.random = run, np.random.default_rng(run.seed)
        self.chain = Chain(nodes, network.tail, network.head, self.random)
        chunks = new_chunks(nodes, point.alpha)
        self.chunks, self.toll = chunks._replace(path=ints(MOST_LEGS * len(chunks.path))), np.empty(nodes)
        self.most_steps = _BATCHES * (_TURNS * len(network.tail) + (MOST_TRIES + 2) * nodes)
        self.threshold = _MOST_THRESHOLD
        self.supplied, self.paired = ints(len(self.chain.counters)), 0
        self.chain.follow(point.gradients_and_lengths(1.0)[1], afresh=True)

    def potentials(self, point: InteriorFlow) -> Floats:
        gap, potential = point.gap, np.empty(len(point.potential))
        gradient, length = point.gradients_and_lengths(gap)
        self.chain.follow(length, afresh=True)
        tree_potentials(self.chain.tree, point.network.tail, gradient, potential)
        return potential * (gap / point.weight)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        threshold, patience = (_LEAST_THRESHOLD, _PATIENCE) if point.centred else (self.threshold, 1.0)
        limits, steps = Limits(least_gap, threshold * rule.alpha, patience), 0
        gap = first_gap = point.gap
        for batch in range(_BATCHES):
            gradient, length = point.gradients_and_lengths(gap)
            if batch:
                self.chain.follow(length, afresh=False)
            least = _NET * limits.least_quality, limits.least_quality * patience
            arcs = steep_arcs(point, self.chain, gradient, length, least)
            more, gap = self._step_along(point, arcs, rule, limits, log[steps:])
            steps += more
            if gap <= least_gap:
                break
        factor = 2 if gap < _FAST_FALL * first_gap else 0.25
        self.threshold = min(max(self.threshold * factor, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        return steps

    def _step_along(
        self, point: InteriorFlow, arcs: Indices, rule: Rule, limits: Limits, log: Floats
    ) -> tuple[int, float]:
        """One batch. Returns its steps and the new gap."""
        tail, tree, chunks = point.network.tail, self.chain.tree, self.chunks
        tree_potentials(tree, tail, point.slacks.cost, self.toll)
        exchange(tree, tail, point.slacks, chunks, True)
        barrier_weight = point.barrier_weight
        tally = Tally(0, 0, *drain_in_pairs(point, tree, chunks, self.toll, rule, limits.least_gap, log))
        arcs = without_drained(point, arcs, barrier_weight)
        self.paired += tally.steps
        # Any order but a random one is several times slower.
        groups = arcs[: len(arcs) // _GROUP * _GROUP].reshape(-1, _GROUP)
        groups[:] = groups.take(self.random.permutation(len(groups)), axis=0)
        cycles = lifted(point, self.chain, self.toll, arcs)
        for _ in range(_TURNS):
            while tally.tried < len(cycles) and tally.gap > limits.least_gap:
                tally = _sweep(chunks, point.slacks, cycles, rule, limits, tally, self.supplied, log)
                self.run.check()
            if tally.kept == 0:
                break
            cycles, tally = cycles.take(self.random.permutation(tally.kept)), tally._replace(tried=0, kept=0)
        exchange(tree, tail, point.slacks, chunks, False)
        point.refresh_terms()
        self.run.edge_updates += tally.updates
        return tally.steps, tally.gap


@kernel
def _sweep(
    chunks: Chunks,
    slacks: Slacks,
    cycles: Cycles,
    rule: Rule,
    limits: Limits,
    tally: Tally,
    supplied: Ints,
    log: Floats,
) -> Tally:
    """Step along each cycle that is still good, for a slice of work."""
    (tried, kept, steps, updates, gap), budget = tally, 8 * SLICE
    slack, top, above, is_lazy, blocks, path, pressures = chunks
    while tried < len(cycles) and budget > 0 and gap > limits.least_gap:
        cycle, tried = cycles[u64(tried)], tried + 1
        flow, room = slacks.flow[cycle.step[0] >> 1], slacks.room[cycle.step[0] >> 1]
        unit = unit_near(min(flow, room), pressures, rule.alpha)
        sums = own = with_closing_arc(empty_sums(), room, flow, unit)
        count, size = 0, i64(cycle.legs)
        for leg in range(cycle.legs):
            if leg:
                arc, backwards = cycle.step[leg] >> 1, cycle.step[leg] & 1
                below, over = slacks.flow[arc], slacks.room[arc]
                sums = with_closing_arc(sums, below if backwards else over, over if backwards else below, unit)
            rest = Chunks(slack, top, above, is_lazy, blocks, path[count:], pressures)
            sums, entries, arcs = with_path(sums, rest, i64(cycle.start[leg]), i64(cycle.end[leg]), unit)
            count, size = count + entries, size + arcs
        budget -= 100 + size
        alone, (onwards, back) = surveys(own, unit)[0], surveys(sums, unit)
        steepness, length = slope(rule, onwards, cycle.cost, gap), alone.resistance + alone.push
        towards_its_bound = (steepness > 0) == (flow < room)
        if abs(steepness) <= limits.least_quality * length * (limits.patience if towards_its_bound else 1.0):
            continue
        survey, direction = (back, -1.0) if steepness > 0 else (onwards, 1.0)
        amount = step_size(rule, survey, direction * cycle.cost, gap)
        if not amount > 0:
            continue
        sent, change = direction * amount, 0.0
        for leg in range(cycle.legs):
            arc, along = cycle.step[leg] >> 1, signed(cycle.step[leg], sent)
            if len(log):
                change += barrier_change(rule.alpha, slacks.room[arc], slacks.flow[arc], along)
            slacks.flow[arc] += along
            slacks.room[arc] -= along
        if len(log):
            change += barrier_change_on_path(chunks, count, sent, rule.alpha)
            record(log, steps, rule, survey, direction * cycle.cost, gap, size, amount, change)
        send_along_path(chunks, count, sent)
        steps, updates, gap = steps + 1, updates + size, gap + cycle.cost * sent
        supplied[cycle.level] += 1
        cycles[u64(kept)] = cycle
        kept += survey.resistance + survey.push > _HIGH_STRETCH * length
    return Tally(tried, kept, steps, updates, gap)
