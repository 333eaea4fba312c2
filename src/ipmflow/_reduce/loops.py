"""Arcs that leave no choice: a loop is full if it pays and empty if not, and an arc without room is empty."""

from typing import Any

from ipmflow._engines.contract import CutNetwork, Hints, Network
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task


def settle_loops(task: Task[Network | CutNetwork]) -> Any:
    network, (start, optimum, _) = task.problem, task.hints
    if isinstance(network, CutNetwork) or (live := (network.tail != network.head) & (network.capacity > 0)).all():
        return task.pass_on()
    settled = network.capacity * (integers.is_negative(network.cost) & ~live)
    optimum = None if optimum is None else optimum - integers.dot(network.cost, settled)
    hints = Hints(start and start._replace(flow=start.flow[live]), optimum)
    return task.solve(network.restricted_to(live), hints, Back(flow=lambda flow: integers.assign(settled, live, flow)))
