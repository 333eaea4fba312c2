"""Renumbering the nodes of a large network so that neighbours share cache lines."""

from typing import Any

import numpy as np

from ipmflow._arrays import Indices, indices, joined
from ipmflow._engines.contract import CutNetwork, Network
from ipmflow._graph.search import breadth_first, has_locality
from ipmflow._reduce.chain import Back, Task

_CACHED_NODES = 20_000


def renumber(task: Task[Network | CutNetwork]) -> Any:
    """A solve from a start touches too little to gain from it."""
    network = task.problem
    wanted = task.engine.renumbered and task.hints.start is None
    if not (wanted and isinstance(network, Network)) or (places := _node_places(network)) is None:
        return task.pass_on()
    supply = np.empty_like(network.supply)
    supply[places] = network.supply
    renumbered = network._replace(tail=places.take(network.tail), head=places.take(network.head), supply=supply)
    return task.solve(renumbered, task.hints, Back(nodes=lambda values: values.take(places)))


def _node_places(network: Network) -> Indices | None:
    """New node numbers that keep neighbours close, or None if the present ones do.

    The dearest arcs are left out of the search: they are soon idle, and a few long ones would scramble it.
    """
    tail, head, _, cost, supply = network
    nodes, sample = len(supply), slice(None, None, len(tail) // 1000 | 1)
    if nodes < _CACHED_NODES or len(tail) == 0 or has_locality(nodes, tail, head):
        return None
    usual = cost <= np.quantile(cost[sample], 0.85)
    found, _ = breadth_first(nodes, joined(tail[usual], head[usual]), joined(head[usual], tail[usual]))
    places = indices(nodes)
    places[found] = np.arange(nodes)
    return places
