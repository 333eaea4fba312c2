"""Max flow for a min-cost engine: the cheapest circulation when only an arc from sink to source has a cost, -1."""

import numpy as np

from ipmflow._arrays import ints, joined
from ipmflow._engines.contract import CutNetwork, CutSolution, Network, cut_of
from ipmflow._reduce.chain import Back, Task


def add_return_arc(task: Task[CutNetwork]) -> CutSolution:
    if "max_flow" in task.engine.solves:
        return task.pass_on()
    nodes, tail, head, capacity, source, sink = task.problem
    enough = min(capacity[tail == source].sum(), capacity[head == sink].sum()) + 1
    circulation = Network(
        joined(tail, [sink]),
        joined(head, [source]),
        np.minimum(np.append(capacity, enough), enough),
        np.append(ints(len(tail)), -1),
        ints(nodes),
    )
    flow, _ = task.solve(circulation, task.hints._replace(start=None), Back(flow=lambda flow: flow[:-1]))
    return cut_of(task.problem, flow, task.run.cut)
