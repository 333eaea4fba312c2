"""Variants of the flow problems as plain instances: supplies that are limits or rounded, and undirected arcs.

Extra arcs and the extra node come after the user's, so a plain instance's answer starts with the user's answer.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ipmflow._arrays import Indices, Integers, indices, ints, joined
from ipmflow._graph.union_find import components
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import FlowProblem, MaxFlowProblem, MinCostProblem
from ipmflow._numbers import integers


def plain_min_cost(problem: MinCostProblem) -> MinCostInstance:
    """A hub takes what sources may keep, and gives what sinks may go without.

    To ship the most, keeping a unit costs more than any path does.
    """
    arcs, cost, _ = problem._instance
    supply = balanced_supply(problem)
    if problem.balance == "exact":
        return MinCostInstance(arcs, cost, supply)
    keepers = np.flatnonzero((supply > 0) & (problem.balance != "demand-at-most"))
    forgoers = np.flatnonzero((supply < 0) & (problem.balance != "supply-at-most"))
    limits = np.concatenate([supply[keepers], integers.negate(supply[forgoers])])
    tail, head = (
        joined(keepers, indices(len(forgoers), arcs.nodes)),
        joined(indices(len(keepers), arcs.nodes), forgoers),
    )
    penalty = arcs.nodes * integers.magnitude(cost) + 1 if problem.balance == "ship-most" else 0
    return MinCostInstance(
        _extended(arcs, tail, head, limits, np.zeros(len(limits), bool))._replace(nodes=arcs.nodes + 1),
        np.concatenate([cost, integers.filled(len(keepers), penalty), ints(len(forgoers))]),
        np.concatenate([supply, integers.filled(1, -integers.total(supply))]),
    )


def plain_max_flow(problem: MaxFlowProblem) -> MaxFlowInstance:
    arcs = problem._instance.arcs
    if problem.directed:
        return problem._instance
    return problem._instance._replace(arcs=_extended(arcs, arcs.head, arcs.tail, arcs.capacity, arcs.uncapped))


def _extended(arcs: Arcs, tail: Indices, head: Indices, capacity: Integers, uncapped: Integers) -> Arcs:
    pairs: Any = zip(arcs[1:], (tail, head, ints(len(tail)), capacity, uncapped))
    return Arcs(arcs.nodes, *(np.concatenate(pair) for pair in pairs))


def users_flow(problem: FlowProblem, flow: Integers) -> Integers:
    """On an undirected arc, a negative flow runs from head to tail."""
    if isinstance(problem, MaxFlowProblem) and not problem.directed:
        return integers.subtract(flow[: problem.arcs], flow[problem.arcs :])
    return flow[: problem.arcs]


def plain_flow(problem: FlowProblem, plain: MinCostInstance | MaxFlowInstance, flow: Integers) -> Integers:
    """The inverse of `users_flow`."""
    arcs, count = plain.arcs, problem.arcs
    if len(arcs.tail) == count:
        return flow
    if isinstance(plain, MaxFlowInstance):
        return np.maximum(np.concatenate([flow, integers.negate(flow)]), 0)
    unsent = integers.subtract(
        plain.supply, integers.net_outflow(arcs.nodes, arcs.tail[:count], arcs.head[:count], flow)
    )
    tail, head = arcs.tail[count:], arcs.head[count:]
    return np.concatenate([flow, np.where(head == problem.nodes, unsent[tail], integers.negate(unsent[head]))])


def balanced_supply(problem: MinCostProblem) -> Integers:
    """The supplies, corrected if every connected part misses balance by no more than their rounding explains.

    The largest supply or demand on a part's heavier side gives up the difference.
    """
    (nodes, tail, head, *_), _, supply = problem._instance
    stored = problem._supply
    whole = stored.scale == 1 and (stored.tolerance == 0 or integers.magnitude(stored.values) < 2**53)
    if whole or stored.tolerance == 0 or problem.balance in ("both-at-most", "ship-most"):
        return supply
    part = components(nodes, tail, head)
    surplus = integers.sums(nodes, part, supply)
    uneven = np.flatnonzero(surplus)
    size, tolerance = integers.sums(nodes, part, np.abs(supply)), Fraction(stored.tolerance)
    if len(uneven) == 0 or any(abs(int(surplus[at])) > tolerance * int(size[at]) for at in uneven):
        return supply
    heaviest_first = np.argsort(np.where(surplus[part] > 0, -supply, supply), kind="stable")
    parts, first = np.unique(part[heaviest_first], return_index=True)
    return integers.subtract(supply, integers.assign(ints(nodes), heaviest_first[first], surplus[parts]))
