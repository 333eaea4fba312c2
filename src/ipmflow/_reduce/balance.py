"""Supplies and demands as limits: a hub takes what sources may keep, and gives what sinks may go without."""

from functools import partial
from typing import Any

import numpy as np

from ipmflow._arrays import Integers, Ints, Mask, indices, ints, joined
from ipmflow._engines.contract import Hints, Solution
from ipmflow._engines.run import Best
from ipmflow._model.data import MinCostData
from ipmflow._model.instance import MinCostInstance
from ipmflow._numbers import integers
from ipmflow._numbers.float_costs import with_hub_costs
from ipmflow._reduce.chain import Back, Task


def supplies_as_limits(task: Task[MinCostData], start_is_a_claim: bool = False) -> Any:
    data, start = task.problem, task.hints.start
    if data.balance == "exact":
        return task.solve(data.instance, task.hints)
    arcs, cost, supply = data.instance
    hub, count = arcs.nodes, len(cost)
    keepers, forgoers = map(np.flatnonzero, _free_to_fall_short(data))

    if not (len(keepers) and len(forgoers)) and data.balance != "ship-most" and integers.total(supply) == 0:
        # No one can fall short. A hub would leave the Newton method no interior to move in.
        return task.solve(data.instance, task.hints, Back(potential=partial(_levelled, keepers, forgoers)))

    def on_hub_arcs(unsent: Integers) -> Integers:
        return np.concatenate([unsent[keepers], integers.negate(unsent[forgoers])])

    # To ship the most, keeping a unit costs more than any path does. No bound on the cost survives that.
    ship_most = data.balance == "ship-most"
    ends = joined(keepers, indices(len(forgoers), hub)), joined(indices(len(keepers), hub), forgoers)
    with_hub = MinCostInstance(
        arcs.extended(*ends, on_hub_arcs(supply), nodes=1),
        with_hub_costs(cost, len(keepers), arcs.nodes if ship_most else 0, len(forgoers)),
        np.concatenate([supply, integers.filled(1, -integers.total(supply))]),
    )
    if start is not None:
        unsent = integers.subtract(supply, integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, start.flow))
        start = Solution(np.concatenate([start.flow, on_hub_arcs(unsent)]), np.append(start.potential, 0))
        if ship_most and start_is_a_claim:
            # Any penalty that is large enough proves it, and the potentials show which one was used.
            sending = start.potential[keepers[unsent[keepers] < supply[keepers]]]
            penalty = max(arcs.nodes * integers.magnitude(cost), 1, -int(sending.min(initial=0)))
            added = integers.filled(len(keepers), penalty), ints(len(forgoers))
            with_hub = with_hub._replace(cost=np.concatenate([cost, *added]))
    back = Back(
        flow=lambda flow: flow[:count],
        nodes=lambda sides: sides[:hub],
        potential=lambda potential: integers.subtract(potential[:hub], potential[hub:]),
        best=lambda best: Best(best.flow) if ship_most else best,
    )
    answer = task.solve(with_hub, Hints(start, None if ship_most else task.hints.optimum), back)
    return answer._replace(objective=integers.dot(cost, answer.flow)) if ship_most else answer


def _levelled(keepers: Ints, forgoers: Ints, potential: Integers) -> Integers:
    """As a hub would have them: at least 0 where supply may be kept, and at most 0 where demand may be forgone."""
    if len(keepers):
        return integers.subtract(potential, potential[keepers].min(keepdims=True))
    return integers.subtract(potential, potential[forgoers].max(keepdims=True)) if len(forgoers) else potential


def outflow_range(data: MinCostData) -> tuple[Integers, Integers]:
    """The least and the most that each node may send, net."""
    supply, (keeps, forgoes) = data.instance.supply, _free_to_fall_short(data)
    return supply * ~keeps, supply * ~forgoes


def _free_to_fall_short(data: MinCostData) -> tuple[Mask, Mask]:
    """The sources that may keep some of their supply, and the sinks that may go without."""
    supply, rule = data.instance.supply, data.balance
    keeps = (supply > 0) & (rule not in ("exact", "demand-at-most"))
    return keeps, (supply < 0) & (rule not in ("exact", "supply-at-most"))
