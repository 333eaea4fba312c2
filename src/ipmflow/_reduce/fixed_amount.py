"""Shipping a fixed amount: one hub takes what the sources keep, and another gives what the sinks go without."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ipmflow._arrays import Integers, indices, ints, joined
from ipmflow._engines.contract import NO_HINTS, Overloaded, Solution
from ipmflow._model.data import MinCostData
from ipmflow._model.instance import MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task, nothing_so_far


def ship_fixed_amount(task: Task[MinCostData]) -> Any:
    """Potentials come up measured from the sources' hub: a source that keeps some of its supply has 0."""
    data, hints, amount = task.problem, task.hints, task.problem.to_ship
    if data.balance == "ship-most" and data.curves is not None:
        amount = _most_shipped(task)
    if amount is None:
        return task.pass_on()
    arcs, cost, stated = data.instance
    supply = supplies_for(data, amount)
    sources, sinks, hub = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0), arcs.nodes
    kept, forgone = integers.total(supply[sources]) - amount, -integers.total(supply[sinks]) - amount
    if min(kept, forgone) < 0:
        raise Overloaded(np.sign(supply).astype(np.int8))

    def on_hub_arcs(unsent: Integers) -> Integers:
        return np.concatenate([unsent[sources], integers.negate(unsent[sinks])])

    # A side that must give all it has gets no room, which leaves the Newton method an interior.
    room = on_hub_arcs(supply) * np.repeat([kept > 0, forgone > 0], [len(sources), len(sinks)])
    ends = joined(sources, indices(len(sinks), hub + 1)), joined(indices(len(sources), hub), sinks)
    with_hubs = MinCostInstance(
        arcs.extended(*ends, room, nodes=2),
        np.concatenate([cost, ints(len(room))]),
        np.concatenate([supply, integers.filled(1, -kept), integers.filled(1, forgone)]),
    )

    def levels(potential: Integers, unsent: Integers) -> tuple[int, int]:
        sending, receiving = (potential[side][(unsent != supply)[side]] for side in (sources, sinks))
        return (
            min(sending.tolist(), default=max(potential[sources].tolist(), default=0)),
            max(receiving.tolist(), default=min(potential[sinks].tolist(), default=0)),
        )

    def unsent_by(flow: Integers) -> Integers:
        return integers.subtract(supply, integers.net_outflow(hub, arcs.tail, arcs.head, flow))

    if hints.start is not None:
        (flow, potential), unsent = hints.start, unsent_by(hints.start.flow)
        hubs = (integers.filled(1, level) for level in levels(potential, unsent))
        hints = hints._replace(start=Solution(np.append(flow, on_hub_arcs(unsent)), np.concatenate([potential, *hubs])))
    back = Back(flow=lambda flow: flow[: len(cost)], nodes=lambda values: values[:hub])
    answer = task.solve(replace(data, instance=with_hubs, balance="exact", ship=None), hints, back)
    level = integers.filled(1, levels(answer.proof, unsent_by(answer.flow))[0])
    return answer._replace(
        proof=integers.subtract(answer.proof, level), supply_change=integers.subtract(supply, stated)
    )


def supplies_for(data: MinCostData, amount: int) -> Integers:
    """An amount that was summed in floats may pass a side's total by rounding. Then its largest limit gives way."""
    supply = data.instance.supply
    tolerance = Fraction(max(data.supply.tolerance, data.ship.tolerance if data.ship else 0))
    for sign in (1, -1):
        side = np.maximum(integers.times(supply, sign), 0)
        missing = amount - integers.total(side)
        if 0 < missing <= tolerance * amount and (data.flow_scale > 1 or amount >= 2**53):
            largest = np.argmax(side, keepdims=True)
            supply = integers.assign(supply, largest, integers.add(supply[largest], integers.filled(1, sign * missing)))
    return supply


def _most_shipped(task: Task[MinCostData]) -> int:
    """A penalty on keeping would have to outgrow a quadratic cost, so the amount is found first, with no costs."""
    arcs, cost, supply = task.problem.instance
    free = replace(task.problem, instance=MinCostInstance(arcs, ints(len(cost)), supply), curves=None)
    uncounted = task._replace(run=task.run.branch(task.run.method, task.run.slice_work))
    flow = uncounted.solve(free, NO_HINTS, Back(best=nothing_so_far)).flow
    return integers.total(integers.net_outflow(arcs.nodes, arcs.tail, arcs.head, flow)[supply > 0])
