"""The oracle of `dynamic-ipm`: step along a batch of the chain's candidates, update the chain, and go on."""

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, indices
from ipmflow._engines.cycles.oracles.candidates import Bar, Lifting, Tally, list_good, pair_up, sweep
from ipmflow._engines.cycles.potential import InteriorFlow
from ipmflow._engines.cycles.steps import Rule
from ipmflow._engines.dynamic.batched.blocks import exchange, new_blocks
from ipmflow._engines.dynamic.batched.chain import Chain
from ipmflow._engines.dynamic.batched.spanner import IN_TREE, MOST_HOPS, Candidates
from ipmflow._engines.run import SLICE, Run
from ipmflow._graph.short_tree import tree_potentials

_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.2, 8.0
_CENTRED_THRESHOLD, _CENTRED_PATIENCE = 0.5, 10.0
_NET = 1.0
_TURNS = 5
_BATCHES = 2
_GROUP = 8
_SPOKE_EXCESS = 5.0
HIGH = 2.0
MODE = 0
OFFTURNS = 5
OFFNET = 0.6


class DynamicOracle:
    def __init__(self, point: InteriorFlow, run: Run) -> None:
        nodes, (tail, head) = len(point.potential), point.network[:2]
        self.run, self.random = run, np.random.default_rng(run.seed)
        self.chain, self.blocks = Chain(nodes, tail, head, self.random), new_blocks(nodes, MOST_HOPS + 1)
        self.most_steps = _BATCHES * (_TURNS * len(tail) + nodes) + 1
        self.threshold = _MOST_THRESHOLD
        self.counts = np.zeros((len(self.chain.counters) + 1, 3), np.int64)
        self.chain.follow(point.gradients_and_lengths(1.0)[1], True)

    def potentials(self, point: InteriorFlow) -> Floats:
        gap, potential = point.gap, np.empty(len(point.potential))
        gradient, length = point.gradients_and_lengths(gap)
        self.chain.follow(length, True)
        tree_potentials(self.chain.tree, point.network.tail, gradient, potential)
        return potential * (gap / point.weight)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        tail, head = point.network[:2]
        first_gap = point.gap
        threshold, patience = (_CENTRED_THRESHOLD, _CENTRED_PATIENCE) if point.centred else (self.threshold, 1.0)
        bar, tally = Bar(threshold * rule.alpha, patience), Tally(0, 0, 0, first_gap)
        for batch in range(_BATCHES):
            gradient, length = point.gradients_and_lengths(tally.gap)
            if batch and MODE < 2:
                self.chain.follow(length, MODE == 1)
            lifting = Lifting(tail, head, self.chain.tree, self.blocks, np.empty(len(point.potential)))
            tree_potentials(lifting.tree, tail, point.slacks.cost, lifting.toll)
            queue = self._good(point, gradient, length, bar._replace(height=(_NET if point.centred else OFFNET) * bar.height))
            exchange(lifting.tree, tail, point.slacks, self.blocks, True)
            pairs = self._pairs(point)
            if pairs:
                tally = self._sweep(point, lifting, *pairs, tally, rule, bar._replace(patience=1.0), least_gap, log)
            for _ in range(_TURNS if point.centred else OFFTURNS):
                tally = self._sweep(point, lifting, self.chain.candidates, queue, tally, rule, bar, least_gap, log)
                queue = self.random.permutation(queue[: tally.again])
            exchange(lifting.tree, tail, point.slacks, self.blocks, False)
            point.refresh_terms()
            if tally.gap <= least_gap:
                break
        factor = 2 if tally.gap < 0.8 * first_gap else 0.25
        self.threshold = min(max(self.threshold * factor, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        return tally.steps

    def _sweep(self, point, lifting, candidates, queue, tally, rule, bar, least_gap, log):
        tally = tally._replace(done=0, again=0)
        while tally.done < len(queue) and tally.gap > least_gap:
            before = self.counts[:, 1].sum()
            tally = sweep(lifting, candidates, point.slacks, queue, tally, rule, bar, HIGH, least_gap, 4 * SLICE, indices(MOST_HOPS + 1), self.counts, log)
            self.run.edge_updates += int(self.counts[:, 1].sum() - before)
            self.run.check()
        return tally

    def _good(self, point: InteriorFlow, gradient: Floats, length: Floats, bar: Bar) -> Indices:
        tail, head = point.network[:2]
        potential, arcs = np.empty(len(point.potential)), indices(len(tail))
        tree_potentials(self.chain.tree, tail, gradient, potential)
        gradient += potential.take(tail) - potential.take(head)
        arcs = arcs[: list_good(self.chain.candidates, point.slacks, gradient, length, bar, arcs)]
        groups = arcs[: len(arcs) // _GROUP * _GROUP].reshape(-1, _GROUP)
        groups[:] = groups.take(self.random.permutation(len(groups)), axis=0)
        return arcs

    def _pairs(self, point: InteriorFlow) -> tuple[Candidates, Indices] | None:
        first, level = point.graph.first[-2], self.chain.candidates.level
        spokes, ends = point.graph.arc[first:], point.graph.other[first:]
        cost = (point.slacks.flow.take(spokes) * point.network.cost.take(spokes)).sum()
        if cost <= _SPOKE_EXCESS * point.barrier_weight * len(spokes):
            return None
        free = level.take(spokes) != IN_TREE
        spokes = spokes[free].take(np.argsort(self.chain.tree.position.take(ends[free])))
        pairs = Candidates(np.full_like(level, len(self.counts) - 1), np.full_like(self.chain.candidates.path, NONE))
        queue, hub = indices(len(spokes)), len(point.potential) - 1
        return pairs, queue[: pair_up(spokes, point.network.head, hub, point.slacks.flow.copy(), pairs.path, queue)]
