"""Any integer max-flow instance, solved through clean networks."""

import contextlib
from functools import partial

import numpy as np

from ipmflow._arrays import Integers, Mask, indices, ints, joined, u32
from ipmflow._certificates import Unproven, feasible_value
from ipmflow._engine.network import (
    NO_HINTS,
    CutNetwork,
    CutSolution,
    Endless,
    Engine,
    Hints,
    Network,
    Overloaded,
    cut_of,
)
from ipmflow._engine.run import OutOfTime, Run
from ipmflow._graph.search import only, reachable, shortest_path
from ipmflow._model.instance import Arcs, MaxFlowInstance
from ipmflow._numbers import integers
from ipmflow._prepare.wide_flows import flow_limit


def solve_max_flow(instance: MaxFlowInstance, engine: Engine, run: Run, hints: Hints = NO_HINTS) -> CutSolution:
    """Raises Overloaded or Endless with the proof, and infeasible wins."""
    arcs, source, sink = instance
    flow = _feasible_flow(instance, engine, run, hints) if arcs.lower.any() else None
    side = only(source, arcs.nodes)
    if arcs.uncapped.any():
        if (path := shortest_path(arcs.nodes, arcs.tail, arcs.head, arcs.uncapped, source, sink)) is not None:
            raise Endless(path)
        side = reachable(arcs.tail, arcs.head, arcs.uncapped, np.zeros_like(arcs.uncapped), side)
    elif flow is None and integers.magnitude(arcs.capacity) <= flow_limit(engine, arcs.nodes, len(arcs.tail)):
        network = CutNetwork(arcs.nodes, arcs.tail, arcs.head, integers.narrow(arcs.capacity), source, sink)
        return _solve_narrow(network, engine, run, hints)
    return _augment(instance, arcs.lower if flow is None else flow, side, engine, run)


def smallest_source_side(instance: MaxFlowInstance, flow: Integers) -> Mask:
    """What the source can reach in the residual graph of a maximum flow."""
    nodes, tail, head, lower, capacity, uncapped = instance.arcs
    return reachable(tail, head, (flow < capacity) | uncapped, flow > lower, only(instance.source, nodes))


def _augment(instance: MaxFlowInstance, flow: Integers, side: Mask, engine: Engine, run: Run) -> CutSolution:
    """Raise a feasible flow to the maximum, in units as coarse as the room across the cut `side` demands."""
    (nodes, tail, head, lower, capacity, uncapped), source, sink = instance
    limit = flow_limit(engine, nodes, 2 * len(tail))
    while True:
        up, down = integers.subtract(capacity, flow), integers.subtract(flow, lower)
        most = integers.total(up[side[tail] & ~side[head]]) + integers.total(down[side[head] & ~side[tail]])
        bits = (most // limit).bit_length()
        enough = (most >> bits) + 1
        up, down = (integers.at_most(integers.shift_down(np.maximum(room, 0), bits), enough) for room in (up, down))
        up[uncapped] = enough
        residual = CutNetwork(nodes, joined(tail, head), joined(head, tail), np.concatenate([up, down]), source, sink)
        try:
            step, side = _solve_narrow(residual, engine, run, NO_HINTS)
        except OutOfTime as stop:
            stop.flow = flow
            raise
        flow = integers.add(flow, integers.times(step[: len(tail)] - step[len(tail) :], 2**bits))
        if bits == 0:
            return CutSolution(flow, side)


def _feasible_flow(instance: MaxFlowInstance, engine: Engine, run: Run, hints: Hints) -> Integers:
    """Meet the lower bounds by a max flow between two new nodes, with source and sink made one."""
    arcs, source, sink = instance
    if hints.start is not None:
        with contextlib.suppress(Unproven):
            feasible_value(instance, hints.start.flow)
            return hints.start.flow
    nodes, count = arcs.nodes, len(arcs.tail)
    tail, head = (np.where(ends == sink, u32(source), ends) for ends in (arcs.tail, arcs.head))
    owed = integers.net_outflow(nodes, tail, head, arcs.lower)
    givers, takers = np.flatnonzero(owed < 0), np.flatnonzero(owed > 0)
    amounts = np.concatenate([integers.negate(owed[givers]), owed[takers]])
    helper = Arcs(
        nodes + 2,
        joined(tail, indices(len(givers), nodes), takers),
        joined(head, givers, indices(len(takers), nodes + 1)),
        ints(count + len(amounts)),
        np.concatenate([integers.subtract(arcs.capacity, arcs.lower), amounts]),
        np.concatenate([arcs.uncapped, np.zeros(len(amounts), bool)]),
    )
    try:
        flow, side = solve_max_flow(MaxFlowInstance(helper, nodes, nodes + 1), engine, run)
    except OutOfTime:
        raise OutOfTime from None
    if (flow[count:] != amounts).any():
        side[sink] = side[source]
        raise Overloaded(np.where(side[:nodes], 1, -1).astype(np.int8))
    return integers.add(arcs.lower, flow[:count])


def _solve_narrow(network: CutNetwork, engine: Engine, run: Run, hints: Hints) -> CutSolution:
    nodes, tail, head, capacity, source, sink = network
    live = (tail != head) & (capacity > 0)
    whole = bool(live.all())
    if not whole:
        network = CutNetwork(nodes, tail[live], head[live], capacity[live], source, sink)

    if hints.start is not None:
        within = integers.narrow(np.minimum(np.maximum(hints.start.flow, 0), capacity))
        hints = hints._replace(start=hints.start._replace(flow=within if whole else within[live]))

    def restored(flow: Integers) -> Integers:
        return flow if whole else integers.assign(ints(len(tail)), live, flow)

    try:
        flow, side = (engine.max_flow or partial(_by_return_arc, engine))(network, run, hints)
    except OutOfTime as stop:
        stop.flow = None if stop.flow is None else restored(stop.flow[: len(network.tail)])
        raise
    finally:
        run.snapshot = None
    return CutSolution(restored(flow), side)


def _by_return_arc(engine: Engine, network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    """Max flow as the cheapest circulation when only a return arc, from sink to source, has a cost: -1."""
    assert engine.min_cost is not None
    nodes, tail, head, capacity, source, sink = network
    enough = min(capacity[tail == source].sum(), capacity[head == sink].sum()) + 1
    circulation = Network(
        joined(tail, [sink]),
        joined(head, [source]),
        np.minimum(np.append(capacity, enough), enough),
        np.append(ints(len(tail)), -1),
        ints(nodes),
    )
    return cut_of(network, engine.min_cost(circulation, run, hints._replace(start=None)).flow[:-1])
