"""Renumbering the nodes of a large network so that neighbours share cache lines."""

from collections.abc import Callable

import numpy as np

from ipmflow._arrays import Indices, indices, joined
from ipmflow._engine.network import Network, Overloaded, Solution
from ipmflow._engine.run import OutOfTime
from ipmflow._graph.search import breadth_first

_CACHED_NODES = 8_000


def with_locality(solve: Callable[[Network], Solution], network: Network) -> Solution:
    places = _node_places(network)
    if places is None:
        return solve(network)
    supply = np.empty_like(network.supply)
    supply[places] = network.supply
    try:
        flow, potential = solve(
            network._replace(tail=places.take(network.tail), head=places.take(network.head), supply=supply)
        )
    except Overloaded as proof:
        raise Overloaded(proof.sides.take(places)) from None
    except OutOfTime as stop:
        stop.potential = None if stop.potential is None else stop.potential.take(places)
        raise
    return Solution(flow, potential.take(places))


def _node_places(network: Network) -> Indices | None:
    """New node numbers that keep neighbours close, or None if the present ones do.

    The dearest arcs are left out of the search: they are soon idle, and a few long ones would scramble it.
    """
    tail, head, _, cost, supply = network
    nodes, sample = len(supply), slice(None, None, len(tail) // 1000 | 1)
    if nodes < _CACHED_NODES or np.median(np.abs(tail[sample].astype(int) - head[sample])) < nodes / 16:
        return None
    usual = cost <= np.quantile(cost[sample], 0.85)
    found, _ = breadth_first(nodes, joined(tail[usual], head[usual]), joined(head[usual], tail[usual]))
    places = indices(nodes)
    places[found] = np.arange(nodes)
    return places
