"""Node capacities, by the gates of `_model/gates.py`.

Values on nodes come up with the gates' still behind them, since those are the prices and the cut of the capacities.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ipmflow._arrays import Integers, ints
from ipmflow._engines.contract import Solution
from ipmflow._model.data import MaxFlowData, MinCostData
from ipmflow._model.gates import Gates, Split, split, with_gate_potentials
from ipmflow._model.instance import MinCostInstance
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task


def pass_through_gates(task: Task[MinCostData | MaxFlowData]) -> Any:
    data, hints = task.problem, task.hints
    if data.gates is None:
        return task.pass_on()
    parts = split(data.instance.arcs, data.gates)
    if hints.start is not None:
        flow, potential = hints.start
        if isinstance(data, MinCostData) and len(potential) < parts.arcs.nodes:
            potential = with_gate_potentials(data.gates, potential, ints(len(potential)))
        hints = hints._replace(start=Solution(_split_flow(parts, data.gates, flow), potential))
    return task.solve(gated(data, parts), hints, Back(flow=partial(_stated_flow, parts)))


def gated(data: Any, parts: Split) -> Any:
    """The same problem on the split network."""
    arcs, two_way, nothing = parts.arcs, parts.two_way, ints(len(data.gates.node))
    if isinstance(data, MaxFlowData):
        return replace(data, instance=data.instance._replace(arcs=arcs), gates=None)
    _, cost, supply = data.instance
    cost = np.concatenate([cost, integers.negate(cost[two_way]), nothing])
    curves = data.curves and data.curves._replace(
        quadratic=np.append(data.curves.quadratic, data.curves.quadratic[two_way])
    )
    return replace(
        data,
        tail=arcs.tail,
        head=arcs.head,
        supply=data.supply._replace(values=np.append(data.supply.values, nothing)),
        instance=MinCostInstance(arcs, cost, np.append(supply, nothing)),
        curves=curves,
        gates=None,
    )


def _split_flow(parts: Split, gates: Gates, flow: Integers) -> Integers:
    arcs, two_way, first = parts.arcs, parts.two_way, parts.first_gate
    forwards = integers.assign(flow, two_way, np.maximum(flow[two_way], 0))
    flow = np.append(forwards, np.maximum(integers.negate(flow[two_way]), 0))
    sent = integers.net_outflow(arcs.nodes, arcs.tail[:first], arcs.head[:first], flow)[-len(gates.node) :]
    return np.append(flow, np.where(gates.inward, integers.negate(sent), sent))


def _stated_flow(parts: Split, flow: Integers) -> Integers:
    net = integers.subtract(flow[parts.two_way], flow[parts.stated : parts.first_gate])
    return integers.assign(flow[: parts.stated], parts.two_way, net)
