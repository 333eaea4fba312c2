"""The residual graph of a flow, in flat arrays."""

from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Indices, Ints, indices, u32, u64
from ipmflow._jit import inner_kernel, kernel


class Residual(NamedTuple):
    """Each arc as two opposite edges. The edges out of node v are first[v]:first[v + 1]."""

    first: Indices
    target: Indices
    reverse: Indices
    room: Ints
    edge_of_arc: Indices


def residual_graph(nodes: int, tail: Indices, head: Indices, capacity: Ints, flow: Ints) -> Residual:
    edges = 2 * len(tail)
    first = indices(nodes + 2, 0)
    graph = Residual(first, indices(edges), indices(edges), np.empty(edges, np.int64), indices(len(tail)))
    _lay_out(tail, head, capacity, flow, graph)
    return graph._replace(first=first[:-1])


@kernel
def _lay_out(tail: Indices, head: Indices, capacity: Ints, flow: Ints, graph: Residual) -> None:
    first = graph.first
    for arc in range(len(tail)):
        first[tail[arc] + 2] += 1
        first[head[arc] + 2] += 1
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    # Forward edges come first at each node: most backward edges have no room, and branches predict runs well.
    for arc in range(len(tail)):
        graph.edge_of_arc[arc] = first[tail[arc] + 1]
        first[tail[arc] + 1] += 1
    for arc in range(len(tail)):
        along, against = graph.edge_of_arc[arc], first[head[arc] + 1]
        first[head[arc] + 1] += 1
        graph.target[along], graph.target[against] = head[arc], tail[arc]
        graph.reverse[along], graph.reverse[against] = against, along
        graph.room[along], graph.room[against] = capacity[arc] - flow[arc], flow[arc]


def arc_flows(graph: Residual, capacity: Ints) -> Ints:
    return capacity - graph.room.take(graph.edge_of_arc)


def edge_costs(graph: Residual, cost: Ints) -> Ints:
    costs = np.empty(len(graph.target), np.int64)
    _spread_costs(graph, cost, costs)
    return costs


@kernel
def _spread_costs(graph: Residual, cost: Ints, costs: Ints) -> None:
    for arc in range(len(cost)):
        edge = graph.edge_of_arc[arc]
        costs[edge], costs[graph.reverse[edge]] = cost[arc], -cost[arc]


@inner_kernel
def push(graph: Residual, edge: Any, amount: int) -> None:
    graph.room[edge] -= amount
    graph.room[graph.reverse[edge]] += amount


@inner_kernel
def origin(graph: Residual, edge: Any) -> Any:
    return graph.target[graph.reverse[edge]]


@inner_kernel
def edges_of(graph: Residual, node: Any) -> Any:
    return range(u64(graph.first[node]), u64(graph.first[u32(node + 1)]))
