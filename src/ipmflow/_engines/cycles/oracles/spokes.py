"""Cycles through the auxiliary node that take one arc into it and one out of it, neither of them in the tree.

The tree reaches that node by a single arc, and every cycle that it closes there must squeeze through that one. Pairs
need no such help. They are made of neighbours in the tree's order, so that the path between them is short.
"""

import numpy as np

from ipmflow._arrays import Floats, Indices, Ints, i64
from ipmflow._engines.cycles.oracles.branches import (
    Branches,
    barrier_change_on_runs,
    cycle_size,
    find_runs,
    send_along_runs,
    survey_runs,
)
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks, send
from ipmflow._engines.cycles.steps import (
    Rule,
    barrier_change,
    record,
    slope,
    step_size,
    with_arc,
)
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import vector_kernel

# An arc waits for another partner after so many whose paths were blocked.
MOST_TRIES = 4
# Pairs are worth their time while the arcs' cost is this part of the gap that the barrier keeps open.
_LEAST_SHARE = 0.1


def drain_in_pairs(
    point: InteriorFlow, tree: Tree, branches: Branches, rule: Rule, least_gap: float, log: Floats
) -> tuple[int, int, float]:
    """Returns the steps, the arcs updated and the new gap."""
    first = point.graph.first[-2]
    spokes, ends = point.graph.arc[first:], point.graph.other[first:]
    if point.slacks.flow[spokes] @ point.network.cost[spokes] <= _LEAST_SHARE * point.barrier_weight * len(
        point.slacks.flow
    ):
        return 0, 0, point.gap
    places = tree.position.take(ends)
    free = (tree.arc.take(places) != spokes) & (tree.arc[tree.position[-1]] != spokes)
    spokes = spokes[free].take(np.argsort(places[free])).astype(np.int64)
    return _drain(
        tree, branches, point.slacks, point.network.tail, point.network.head, spokes, rule, least_gap, point.gap, log
    )


@vector_kernel
def _drain(
    tree: Tree,
    branches: Branches,
    slacks: Slacks,
    tail: Indices,
    head: Indices,
    spokes: Ints,
    rule: Rule,
    least_gap: float,
    gap: float,
    log: Floats,
) -> tuple[int, int, float]:
    """The front of `spokes` is a stack of those that wait for a partner."""
    hub = len(tree.node) - 1
    waiting = steps = updates = 0
    for at in range(len(spokes)):
        arc, tries, is_done = spokes[at], 0, False
        sends = head[arc] == hub
        while not is_done and waiting > 0 and (head[spokes[waiting - 1]] == hub) != sends and gap > least_gap:
            other = spokes[waiting - 1]
            inward, outward = (arc, other) if sends else (other, arc)
            start, end = tail[inward], head[outward]
            count = find_runs(tree, branches.runs, i64(tree.position[start]), i64(tree.position[end]), 1)
            survey = with_arc(with_arc(survey_runs(branches, count), slacks, inward, -1), slacks, outward, -1)
            cost = branches.toll[end] - branches.toll[start] - slacks.cost[inward] - slacks.cost[outward]
            amount = step_size(rule, survey, cost, gap) if slope(rule, survey, cost, gap) < 0 else 0.0
            if amount > 0:
                size = 2 + cycle_size(branches.runs, count)
                if len(log):
                    change = barrier_change_on_runs(branches, count, amount, rule.alpha)
                    for spoke in (inward, outward):
                        change += barrier_change(rule.alpha, slacks.room[spoke], slacks.flow[spoke], -amount)
                    record(log, steps, rule, survey, cost, gap, size, amount, change)
                for spoke in (inward, outward):
                    send(slacks, spoke, -amount, rule.alpha)
                send_along_runs(branches, count, amount, rule.alpha)
                steps, updates, gap = steps + 1, updates + size, gap + cost * amount
            is_blocked = not slacks.flow[other] < amount
            tries += is_blocked
            is_done = slacks.flow[arc] < amount or (
                is_blocked and (slacks.flow[arc] < slacks.flow[other] or tries > MOST_TRIES)
            )
            waiting -= not is_done
        if not is_done:
            spokes[waiting], waiting = arc, waiting + 1
    return steps, updates, gap
