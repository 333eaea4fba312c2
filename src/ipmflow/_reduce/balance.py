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
from ipmflow._reduce.chain import Back, Reduction, Task
from ipmflow._reduce.ties import keep_the_most
from ipmflow._reduce.units import curved


def supplies_as_limits(task: Task[MinCostData], check: tuple[Reduction, ...] | None = None) -> Any:
    """`check` proves a given optimum. Without it, the start is a claim that is itself being checked."""
    data, start = task.problem, task.hints.start
    if data.balance == "exact":
        return task.solve(curved(data.instance, data.curves), task.hints)
    arcs, cost, supply = data.instance
    hub, count = arcs.nodes, len(cost)
    keepers, forgoers = map(np.flatnonzero, _free_to_fall_short(data))

    # Keeping a unit may have a price, which is no part of the objective. No bound on the cost survives that.
    ship_most = data.balance == "ship-most"
    is_priced = ship_most or data.cost_limit is not None
    if not (len(keepers) and len(forgoers)) and not is_priced and integers.total(supply) == 0:
        # No one can fall short. A hub would leave the Newton method no interior to move in.
        return task.solve(
            curved(data.instance, data.curves), task.hints, Back(potential=partial(_levelled, keepers, forgoers))
        )

    def on_hub_arcs(unsent: Integers) -> Integers:
        return np.concatenate([unsent[keepers], integers.negate(unsent[forgoers])])

    def priced_at(price: int) -> Integers:
        return np.concatenate([cost, integers.filled(len(keepers), price), ints(len(forgoers))])

    ends = joined(keepers, indices(len(forgoers), hub)), joined(indices(len(keepers), hub), forgoers)
    with_hub = MinCostInstance(
        arcs.extended(*ends, on_hub_arcs(supply), nodes=1),
        # To ship the most, keeping a unit costs more than any path does.
        with_hub_costs(cost, len(keepers), arcs.nodes if ship_most else 0, len(forgoers))
        if data.cost_limit is None
        else priced_at(int(data.cost_limit.over(data.cost_scale)[0])),
        np.concatenate([supply, integers.filled(1, -integers.total(supply))]),
    )
    if start is not None:
        unsent = integers.subtract(supply, integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, start.flow))
        start = Solution(np.concatenate([start.flow, on_hub_arcs(unsent)]), np.append(start.potential, 0))
        if ship_most and check is None:
            # Any penalty that is large enough proves it, and the potentials show which one was used.
            sending = start.potential[keepers[unsent[keepers] < supply[keepers]]]
            penalty = max(arcs.nodes * integers.magnitude(cost), 1, -int(sending.min(initial=0)))
            with_hub = with_hub._replace(cost=priced_at(penalty))
    back = Back(
        flow=lambda flow: flow[:count],
        nodes=lambda sides: sides[:hub],
        potential=lambda potential: integers.subtract(potential[:hub], potential[hub:]),
        best=lambda best: Best(best.flow) if is_priced else best,
    )
    if data.cost_limit is not None and check is not None:
        task = task._replace(ahead=(partial(keep_the_most, slice(count, count + len(keepers)), check), *task.ahead))
    answer = task.solve(curved(with_hub, data.curves), Hints(start, None if is_priced else task.hints.optimum), back)
    if not is_priced:
        return answer
    kept = integers.subtract(supply, integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, answer.flow))[keepers]
    return answer._replace(objective=answer.objective - integers.dot(with_hub.cost[count : count + len(kept)], kept))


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
