"""Max-flow capacities too large for an engine: raise the flow in units as coarse as the room across a cut demands."""

import numpy as np

from ipmflow._arrays import Integers, ints, joined
from ipmflow._engines.contract import NO_HINTS, CutNetwork, CutSolution
from ipmflow._engines.run import Best
from ipmflow._graph.search import only
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Back, Task
from ipmflow._reduce.conservation import with_whole_flows


def narrow_capacities(task: Task[CutNetwork]) -> CutSolution:
    nodes, tail, head, capacity, source, sink = task.problem
    if integers.magnitude(capacity) <= task.engine.flow_limit(nodes, len(tail)):
        return task.pass_on()
    # A max-flow engine only moves amounts about, so it can take any capacities whose sum fits.
    if "max_flow" in task.engine.solves and capacity.dtype != object and capacity.sum(dtype=float) < 2**61:
        return task.pass_on()
    task = with_whole_flows(task)
    limit = task.engine.flow_limit(nodes, 2 * len(tail))
    flow, side = ints(len(tail)), only(source, nodes)
    while True:
        room = integers.subtract(capacity, flow)
        most = integers.total(room[side[tail] & ~side[head]]) + integers.total(flow[side[head] & ~side[tail]])
        bits = (most // limit).bit_length()
        coarse = [integers.at_most(integers.shift_down(amounts, bits), (most >> bits) + 1) for amounts in (room, flow)]
        residual = CutNetwork(nodes, joined(tail, head), joined(head, tail), np.concatenate(coarse), source, sink)
        flow, side = task.solve(residual, NO_HINTS, _added_to(flow, bits))
        if bits == 0:
            return CutSolution(flow, side)


def _added_to(flow: Integers, bits: int) -> Back:
    return Back(
        flow=lambda step: integers.add(flow, integers.times(step[: len(flow)] - step[len(flow) :], 2**bits)),
        best=lambda _: Best(flow),
    )
