"""The oracle of `dynamic-ipm`: each step queries the dynamic structure, routes lazily, and updates what it detects.

An arc is updated once its flow has moved by half its smaller slack. A batch ends, and everything is
refreshed, when the gap that is frozen inside the gradients has drifted.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, i64, u32
from ipmflow._engines.contract import Network
from ipmflow._engines.cycles.oracles.trees import grown_tree, potentials_on
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks, gradient_and_length, send
from ipmflow._engines.cycles.steps import Rule, Survey, empty_survey, record, slope, step_size
from ipmflow._engines.dynamic.chain import NO_CYCLE, best_cycle, configured_chain, set_edge
from ipmflow._engines.dynamic.link_cut import splay, total_up
from ipmflow._engines.dynamic.mirror import Mirror, lift, new_mirror, route, top_of
from ipmflow._engines.dynamic.spanner import withdraw
from ipmflow._engines.dynamic.store import Chain, arcs_of
from ipmflow._engines.run import Run
from ipmflow._jit import inner_kernel, kernel, shared_kernel
from ipmflow._numbers.ordinals import ordinal

_STALENESS = 0.5
_LEAST_RATIO = 0.2
_GAP_DRIFT = 0.6
_STEPS_A_CALL = 200


class Frozen(NamedTuple):
    """What stays fixed during a batch."""

    network: Network
    cost_weight: float
    staleness: float
    least_gap: float


class DynamicOracle:
    def __init__(self, point: InteriorFlow, run: Run) -> None:
        nodes, arcs = len(point.potential), len(point.network.tail)
        self.run, self.random = run, np.random.default_rng(run.seed)
        self.chain, self.mirror = configured_chain(nodes, arcs, 2, None, run.seed), new_mirror(nodes, arcs)
        self.chain.least_ratio[0] = _LEAST_RATIO * point.alpha
        self.most_steps = arcs + 1

    def potentials(self, point: InteriorFlow) -> Floats:
        return potentials_on(grown_tree(point, self.random), point)

    def descend(self, point: InteriorFlow, rule: Rule, least_gap: float, log: Floats) -> int:
        gap, steps, going = point.gap, 0, True
        frozen = Frozen(point.network, rule.weight / gap, _STALENESS, max(least_gap, _GAP_DRIFT * gap))
        _load(self.chain, self.mirror, point.slacks, frozen, rule)
        while going and steps + 1 < self.most_steps:
            before, barrier = steps, point.barrier() if len(log) else 0.0
            stop = min(steps + (1 if len(log) else _STEPS_A_CALL), self.most_steps - 1)
            going, steps, updates, gap = _step_many(
                self.chain, self.mirror, point.slacks, frozen, rule, gap, log, steps, stop
            )
            if len(log) and steps > before:  # The exact change of the barrier needs every arc's flow.
                _unload(self.mirror, point.slacks, rule)
                log[before, 0] = point.barrier() - barrier
            self.run.edge_updates += updates
            self.run.check()
        _unload(self.mirror, point.slacks, rule)
        return steps


@inner_kernel
def _read(mirror: Mirror, slacks: Slacks, arc: int, rule: Rule) -> None:
    splay(mirror.nodes, u32(arc + 1))
    slacks.flow[arc], slacks.room[arc] = mirror.nodes[arc + 1].flow, mirror.nodes[arc + 1].room
    send(slacks, arc, 0.0, rule.alpha)


@shared_kernel
def _publish(chain: Chain, mirror: Mirror, slacks: Slacks, frozen: Frozen, rule: Rule, arc: int) -> None:
    """Give the structure an arc's present gradient and length, and a new budget. Its node must be splayed."""
    node, flow, room = mirror.nodes[arc + 1], slacks.flow[arc], slacks.room[arc]
    node.flow, node.room, node.signed = flow, room, slacks.cost[arc]
    node.ahead, node.behind = slacks.room_term[arc] / room, slacks.flow_term[arc] / flow
    node.ahead2, node.behind2, node.budget = node.ahead / room, node.behind / flow, frozen.staleness * min(flow, room)
    total_up(mirror.nodes, u32(arc + 1))
    gradient, length = gradient_and_length(slacks, arc, frozen.cost_weight, rule.alpha)
    set_edge(chain, 0, arc, True, i64(frozen.network.tail[arc]), i64(frozen.network.head[arc]), gradient, length)


@kernel
def _load(chain: Chain, mirror: Mirror, slacks: Slacks, frozen: Frozen, rule: Rule) -> None:
    chain.levels[0].stale, chain.levels[0].vain_shifts = True, 0
    for arc in range(len(slacks.flow)):
        splay(mirror.nodes, u32(arc + 1))
        _publish(chain, mirror, slacks, frozen, rule, arc)


@kernel
def _unload(mirror: Mirror, slacks: Slacks, rule: Rule) -> None:
    for arc in range(len(slacks.flow)):
        _read(mirror, slacks, arc, rule)


@kernel
def survey_cycle(mirror: Mirror, legs: int) -> tuple[Survey, float, int]:
    """The sums that the step rule needs, the cost and the number of arcs of the present cycle."""
    total, cost, size = empty_survey(), 0.0, 0
    for leg in range(legs):
        if leg % 2 == 1 and mirror.legs[leg, 0] == mirror.legs[leg, 1]:
            continue
        top, along = mirror.nodes[top_of(mirror, leg)], mirror.legs[leg, 2] > 0
        total = Survey(
            total.resistance + (top.path_ahead if along else top.path_behind),
            total.stiffness + (top.path_ahead2 if along else top.path_behind2),
            total.push + (top.path_behind if along else top.path_ahead),
            total.fade + (top.path_behind2 if along else top.path_ahead2),
            min(total.bottleneck, ordinal(top.path_room if along else top.path_flow)),
        )
        cost, size = cost + mirror.legs[leg, 2] * top.path_signed, size + int(top.path_arcs)
    return total, cost, size


@kernel
def _step_many(
    chain: Chain,
    mirror: Mirror,
    slacks: Slacks,
    frozen: Frozen,
    rule: Rule,
    gap: float,
    log: Floats,
    steps: int,
    stop: int,
) -> tuple[bool, int, int, float]:
    """Returns whether the batch can go on, the steps so far, the arcs updated and the new gap."""
    updates = 0
    while steps < stop and gap > frozen.least_gap:
        edge = best_cycle(chain, chain.least_ratio[0])
        if edge == NO_CYCLE:
            return False, steps, updates, gap
        legs = lift(chain, mirror, edge)
        survey, cost, size = survey_cycle(mirror, legs)
        amount = step_size(rule, survey, cost, gap) if slope(rule, survey, cost, gap) < 0 else 0.0
        if not amount > 0:  # Rounding or the drift of the gap made it look good.
            withdraw(chain, edge)
            continue
        if len(log):
            record(log, steps, rule, survey, cost, gap, size, amount, 0.0)
        chain.levels[edge // arcs_of(chain)].cycles += 1
        spent = route(mirror, legs, amount, 0)
        chain.levels[0].detected += spent
        for arc in mirror.spent[:spent]:
            _read(mirror, slacks, arc, rule)
            _publish(chain, mirror, slacks, frozen, rule, arc)
        if spent == 0 and rule.fall == 0:  # The line search has used the cycle up, though no arc has moved far.
            withdraw(chain, edge)
        steps, updates, gap = steps + 1, updates + size, gap + cost * amount
    return gap > frozen.least_gap, steps, updates, gap
