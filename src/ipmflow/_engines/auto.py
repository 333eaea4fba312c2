"""The choice that `auto` makes, from a few cheap measures of the network, and its way out when that goes badly."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, indices, u32
from ipmflow._engines.contract import NO_HINTS, CutNetwork, CutSolution, Hints, Network, Solution
from ipmflow._engines.run import Run
from ipmflow._engines.sifting import DENSE_DEGREE
from ipmflow._engines.table import ENGINES, engine_for
from ipmflow._graph.search import grouped
from ipmflow._jit import kernel
from ipmflow._model.errors import NumericalError
from ipmflow._model.settings import NewtonIPM

_SMALL_ARCS = 6_000
# Up to here the simplex method's tree stays in the processor's cache.
_CACHED_NODES = 40_000
_LIGHT_LOAD = 0.25
# The simplex method's elementary steps, for each arc, after which another method would have finished.
_SIMPLEX_WORK_AN_ARC = 700
_WARM_WORK_AN_ARC = 100


class Shape(NamedTuple):
    """`hops` is the depth of a search that reaches half the nodes, or all it can. `load` estimates the share of the
    nodes that flow passes through: paths, times the hops from the supplies to the demands, over nodes.
    """

    hops: float
    load: float


def choose(network: Network) -> str:
    nodes, arcs = len(network.supply), len(network.tail)
    if arcs <= _SMALL_ARCS or arcs >= DENSE_DEGREE * nodes:
        return "network-simplex"
    hops, load = measure(network)
    if hops <= 0.7 * math.log2(nodes):  # An expander or a bipartite network: Laplacians are costly to factor.
        return "network-simplex" if nodes <= _CACHED_NODES else "cost-scaling"
    return "network-simplex" if load < _LIGHT_LOAD else "newton-ipm"


def min_cost(network: Network, run: Run, hints: Hints) -> Solution:
    if hints.start is not None and (solution := _from_start(network, hints.start, run)):
        return solution
    run.method = choose(network)
    if run.method == "network-simplex":
        from ipmflow._engines.classical import network_simplex

        with contextlib.suppress(network_simplex.TooMuchWork):
            most_work = _SIMPLEX_WORK_AN_ARC * max(len(network.tail), 10 * _SMALL_ARCS)
            return network_simplex.min_cost(network, run, NO_HINTS, most_work)
        _switch(run, "newton-ipm")
    if run.method == "newton-ipm":
        with contextlib.suppress(NumericalError):
            return engine_for(NewtonIPM(repair=False)).solve(network, run, NO_HINTS)
        _switch(run, "cost-scaling")
    return ENGINES[run.method].solve(network, run, NO_HINTS)


def max_flow(network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    run.method = "push-relabel"
    # Mending an earlier max flow is as often slower as faster.
    return ENGINES[run.method].solve(network, run, NO_HINTS)


def _from_start(network: Network, start: Solution, run: Run) -> Solution | None:
    """None if the start turns out to be so far off that a cold solve is quicker."""
    from ipmflow._engines.classical import network_simplex

    run.method, steps = "network-simplex" if run.method == "auto" else run.method, run.iterations
    try:
        solution = network_simplex.min_cost(
            network, run, Hints(start), _WARM_WORK_AN_ARC * max(len(network.tail), _SMALL_ARCS)
        )
    except network_simplex.TooMuchWork:
        _switch(run, "auto")
        return None
    if run.method == "newton-ipm":  # A later round on wide costs.
        run.repairs, run.iterations = run.repairs + run.iterations - steps, steps
    return solution


def _switch(run: Run, method: str) -> None:
    """The counters describe the method that gives the answer; the clock runs on."""
    run.method, run.snapshot = method, None
    run.iterations = run.edge_updates = 0
    run.history.clear()


def measure(network: Network) -> Shape:
    tail, head, capacity, cost, supply = network
    nodes = len(supply)
    graph = *grouped(tail, nodes), head

    def depths(starts: Indices, most: int) -> tuple[Indices, Indices]:
        depth, queue = indices(nodes, NONE), indices(nodes)
        depth[starts], queue[: len(starts)] = 0, starts
        return depth, queue[: _search(*graph, depth, queue, len(starts), most)]

    probes = (depths(tail[arc : arc + 1], nodes // 2) for arc in (len(tail) // 3, 2 * len(tail) // 3))
    hops = max(int(depth[found[-1]]) for depth, found in probes)
    sources, sinks = np.flatnonzero(supply > 0).astype(np.uint32), np.flatnonzero(supply < 0)
    typical_capacity = float(np.median(capacity[:: len(tail) // 200 | 1]))
    paths = max(len(sources), len(sinks), supply[sources].sum() / typical_capacity) + np.count_nonzero(cost < 0)
    if paths > _LIGHT_LOAD * nodes or len(sinks) == 0:
        return Shape(hops, paths / nodes)
    return Shape(hops, paths * float(np.minimum(depths(sources, nodes)[0][sinks], nodes).mean()) / nodes)


@kernel
def _search(first: Indices, order: Indices, head: Indices, depth: Indices, queue: Indices, size: int, most: int) -> int:
    done = 0
    while done < size < most:
        node = queue[done]
        for at in range(first[node], first[node + 1]):
            other = head[order[at]]
            if depth[other] == NONE:
                depth[other], queue[u32(size)], size = depth[node] + 1, other, size + 1
        done += 1
    return size
