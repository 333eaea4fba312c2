"""A start reaches an engine only if the engine can use it, and then within the bounds."""

from typing import Any

import numpy as np

from ipmflow._engines.contract import CutNetwork, Network, Solution
from ipmflow._engines.cutting import can_resume
from ipmflow._engines.table import Engine
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Task

# Arcs and nodes out of order that are always worth mending, however small the network.
_FEW_FAULTS = 20


def fit_start(task: Task[Network | CutNetwork]) -> Any:
    if task.hints.start is None:
        return task.pass_on()
    if isinstance(task.problem, CutNetwork) and can_resume(task.problem, task.hints.remains):
        return task.solve(task.problem, task.hints._replace(start=None))
    start = _fitted(task.problem, task.hints.start, task.engine)
    return task.solve(task.problem, task.hints._replace(start=start, remains=None))


def _fitted(network: Network | CutNetwork, start: Solution, engine: Engine) -> Solution | None:
    if engine.start == "never" or integers.magnitude(start.potential) > 2 ** (engine.cost_bits + 2):
        return None
    flow = integers.narrow(np.minimum(np.maximum(start.flow, 0), network.capacity))
    start = Solution(flow, integers.narrow(start.potential))
    if engine.start == "if-close" and isinstance(network, Network) and _is_far(network, start):
        return None
    return start


def _is_far(network: Network, start: Solution) -> bool:
    (tail, head, capacity, cost, supply), (flow, potential) = network, start
    reduced = integers.reduced_costs(tail, head, cost, potential)
    wrong_arcs = np.count_nonzero((reduced < 0) & (flow < capacity)) + np.count_nonzero((reduced > 0) & (flow > 0))
    wrong_nodes = np.count_nonzero(integers.net_outflow(len(supply), tail, head, flow) != supply)
    return bool(wrong_arcs + wrong_nodes > len(supply) / 2 + _FEW_FAULTS)
