"""NetworkX's flow functions, with its signs, defaults, result shapes and exceptions, solved by ipmflow.

Import them from here, or leave your code as it is and pass ``backend="ipmflow"``.

Examples
--------
>>> import networkx as nx
>>> graph = nx.DiGraph([("a", "b", {"capacity": 3}), ("b", "c", {"capacity": 2})])
>>> nx.maximum_flow_value(graph, "a", "c", backend="ipmflow")
2
"""

from ipmflow._interop.nx_functions import (
    capacity_scaling,
    flow_func,
    max_flow_min_cost,
    maximum_flow,
    maximum_flow_value,
    min_cost_flow,
    min_cost_flow_cost,
    minimum_cut,
    minimum_cut_value,
    network_simplex,
)

__all__ = [
    "capacity_scaling",
    "flow_func",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "network_simplex",
]
