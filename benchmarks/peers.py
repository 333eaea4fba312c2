"""The other solvers, each from arrays to its optimum. One that cannot take a network raises `RefusedError`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import clarabel
import maxflow
import numpy as np
import thinhpf
from networks import Arrays
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

Solver = Callable[[Arrays], float]


class RefusedError(Exception):
    pass


def _node_count(arrays: Arrays) -> int:
    return int(max(arrays["tail"].max(), arrays["head"].max(), arrays["source"], arrays["sink"])) + 1


def _in_32_bits(arrays: Arrays) -> Any:
    """The capacities, for peers that would otherwise wrap round in silence."""
    capacity = arrays["capacity"]
    if max(capacity.max(), capacity[arrays["tail"] == arrays["source"]].sum()) > np.iinfo(np.int32).max:
        raise RefusedError("the flow may not fit in 32 bits")
    return capacity.astype(np.int32)


def or_tools_min_cost(arrays: Arrays) -> int:
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(*(arrays[name] for name in ("tail", "head", "capacity", "cost")))
    solver.set_nodes_supplies(np.arange(len(arrays["supply"])), arrays["supply"])
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RefusedError(status)
    return solver.optimal_cost()


def lemon(function: Callable[..., Any], arrays: Arrays) -> int:
    supply, tail, head, capacity, cost = (arrays[name] for name in ("supply", "tail", "head", "capacity", "cost"))
    if cost.min() >= 0:
        return int(function(supply, tail, head, capacity, cost) @ cost)
    # The binding takes no negative cost. Such an arc starts full, and its reverse takes flow back.
    filled = capacity * (cost < 0)
    moved = np.bincount(head, filled, len(supply)) - np.bincount(tail, filled, len(supply))
    tail, head = np.where(cost < 0, (head, tail), (tail, head))
    flow = function(supply + moved.astype(np.int64), tail, head, capacity, np.abs(cost))
    return int(filled @ cost + flow @ np.abs(cost))


def or_tools_max_flow(arrays: Arrays) -> int:
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(arrays["tail"], arrays["head"], arrays["capacity"])
    if (status := solver.solve(arrays["source"], arrays["sink"])) != solver.OPTIMAL:
        raise RefusedError(status)
    return solver.optimal_flow()


def pseudoflow(label_order: str, arrays: Arrays) -> int:
    nodes, capacity = _node_count(arrays), _in_32_bits(arrays)
    graph = thinhpf.hpf(nodes, len(capacity), capacity_type="int32", label_order=label_order, root_order="fifo")
    graph.add_node(nodes)
    graph.set_source(arrays["source"])
    graph.set_sink(arrays["sink"])
    graph.add_edges(arrays["tail"].astype(np.uint32), arrays["head"].astype(np.uint32), capacity)
    graph.mincut()
    return int(graph.compute_maxflow())


def as_edges(arrays: Arrays) -> Arrays:
    """As PyMaxflow's users hold a network: two capacities for each pair of neighbours, and two for each node.

    No family has an arc into the source, out of the sink, or straight from one to the other.
    """
    nodes, (tail, head, capacity) = _node_count(arrays), (arrays[name] for name in ("tail", "head", "capacity"))
    is_first, is_last = tail == arrays["source"], head == arrays["sink"]
    terminal = np.zeros((2, nodes), np.int64)
    np.add.at(terminal[0], head[is_first], capacity[is_first])
    np.add.at(terminal[1], tail[is_last], capacity[is_last])
    tail, head, capacity = (column[~(is_first | is_last)] for column in (tail, head, capacity))
    pairs, pair = np.unique(np.minimum(tail, head) * nodes + np.maximum(tail, head), return_inverse=True)
    both_ways = np.zeros((2, len(pairs)), np.int64)
    np.add.at(both_ways, ((tail > head).astype(int), pair), capacity)
    return {"terminal": terminal, "edges": (*np.divmod(pairs, nodes), *both_ways)}


def boykov_kolmogorov(arrays: Arrays) -> int:
    nodes = len(arrays["terminal"][0])
    graph = maxflow.Graph[int](nodes, len(arrays["edges"][0]))
    graph.add_grid_tedges(graph.add_nodes(nodes), *arrays["terminal"])
    graph.add_edges(*arrays["edges"])
    return int(graph.maxflow())


def dinic(arrays: Arrays) -> int:
    ends = arrays["tail"].astype(np.int32), arrays["head"].astype(np.int32)
    matrix = sparse.csr_array((_in_32_bits(arrays), ends), shape=(_node_count(arrays),) * 2)
    return int(maximum_flow(matrix, arrays["source"], arrays["sink"]).flow_value)


def conic(arrays: Arrays) -> float:
    """The best fractional flow. Rows that say nothing are left out: one node's balance, and capacities too large."""
    supply, capacity, arcs = arrays["supply"], arrays["capacity"], len(arrays["tail"])
    each_node, each_arc = (sparse.identity(size, format="csc") for size in (len(supply), arcs))
    balance = (each_node[:, arrays["tail"]] - each_node[:, arrays["head"]])[1:]
    may_bind = capacity < supply[supply > 0].sum()
    rows = sparse.vstack([balance, -each_arc, each_arc[may_bind]], format="csc")
    sides = np.concatenate([supply[1:], np.zeros(arcs), capacity[may_bind]])
    cones = [clarabel.ZeroConeT(len(supply) - 1), clarabel.NonnegativeConeT(arcs + int(may_bind.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    hessian = sparse.diags(2.0 * arrays["quadratic"], format="csc")
    answer = clarabel.DefaultSolver(hessian, arrays["cost"].astype(float), rows, sides, cones, settings).solve()
    if answer.status != clarabel.SolverStatus.Solved:
        raise RefusedError(answer.status)
    return answer.obj_val


PEERS: dict[str, dict[str, Solver]] = {
    "Min cost": {
        "OR-Tools": or_tools_min_cost,
        "LEMON simplex": partial(lemon, pylmcf_cpp.lmcf),
        "LEMON cost scaling": partial(lemon, pylmcf_cpp.lmcf_cost_scaling),
    },
    "Max flow": {
        "OR-Tools": or_tools_max_flow,
        "thinhpf highest": partial(pseudoflow, "hf"),
        "thinhpf lowest": partial(pseudoflow, "lf"),
        "PyMaxflow": boykov_kolmogorov,
        "SciPy": dinic,
    },
    "Quadratic": {"Clarabel": conic},
}
# Done before the clock starts.
OWN_FORMS: dict[str, Callable[[Arrays], Arrays]] = {"PyMaxflow": as_edges}
