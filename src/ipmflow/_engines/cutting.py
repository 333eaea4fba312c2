"""What the fast maximum-flow engines share: a minimum cut by routing excesses to deficits.

The arcs at the source and the sink are filled, and become the excesses and deficits of the other nodes. A router moves
flow until no excess has a way to a deficit. That pseudoflow proves the cut, and is not made into a flow here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Ints, Mask
from ipmflow._engines.contract import CutNetwork, CutSolution, Hints
from ipmflow._engines.run import Run
from ipmflow._graph.inner_graph import change_capacities, inner_graph, load_flow, pseudoflow_of
from ipmflow._graph.residual import Residual, reached_from_excesses

# It changes the graph and the excesses in place, and returns the nodes that have no way to a deficit.
Router = Callable[[Residual, Ints, Run], Mask | None]


class Remains(NamedTuple):
    """The state that a solve ended in. A later one on the same arcs copies it, and changes only what differs."""

    network: CutNetwork
    graph: Residual
    excess: Ints


def cut_with(route: Router, network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    graph, excess = _first_state(network, hints)
    run.routing_counts, run.resumed = True, hints.start is not None or hints.remains is not None
    side = route(graph, excess, run)
    run.routing_counts = run.resumed = False
    assert side is not None
    if run.cut == "smallest":
        side = reached_from_excesses(graph, excess)
    side[network.source], side[network.sink] = True, False
    run.remains = Remains(network, graph, excess)
    return CutSolution(pseudoflow_of(graph, *network[1:]), side)


def _first_state(network: CutNetwork, hints: Hints) -> tuple[Residual, Ints]:
    if hints.remains is not None:
        earlier, graph, excess = hints.remains
        graph, excess = graph._replace(room=graph.room.copy()), excess.copy()
        change_capacities(graph, excess, *network[1:], earlier.capacity)
        return graph, excess
    graph, excess = inner_graph(*network)
    if hints.start is not None:
        load_flow(graph, excess, network.tail, network.head, hints.start.flow)
    return graph, excess


def can_resume(network: CutNetwork, remains: Remains | None) -> bool:
    if remains is None or (network.nodes, *network[4:]) != (remains.network.nodes, *remains.network[4:]):
        return False
    return np.array_equal(network.tail, remains.network.tail) and np.array_equal(network.head, remains.network.head)
