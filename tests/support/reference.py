"""Answers from NetworkX in exact arithmetic, and proofs in plain Python that use none of the product's code."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import ipmflow


def meant(values):
    """Floats stand for the decimals that they print as."""
    items = values.tolist() if isinstance(values, np.ndarray) else values
    return [x if x == math.inf else Fraction(str(x)) if isinstance(x, float) else Fraction(x) for x in items]


def columns(data):
    count = len(data["tail"])
    defaults = {"lower": 0, "capacity": math.inf, "cost": 0}
    numbers = (meant(data.get(name, [default] * count)) for name, default in defaults.items())
    return [int(v) for v in data["tail"]], [int(v) for v in data["head"]], *numbers


def least_cost(data):
    """The optimum, "infeasible" or "unbounded"."""
    tail, head, lower, capacity, cost = columns(data)
    supply = meant(data["supply"])
    flow_unit = math.lcm(*(x.denominator for x in lower + capacity + supply if x != math.inf))
    cost_unit = math.lcm(*(x.denominator for x in cost))
    plenty = sum(abs(x) for x in lower + capacity + supply if x != math.inf) * 2 + 1
    graph, uncapped = nx.MultiDiGraph(), nx.MultiDiGraph()
    graph.add_nodes_from([*range(len(supply)), "spare"], demand=0)
    for node, amount in enumerate(supply):
        graph.nodes[node]["demand"] = int(-amount * flow_unit)
    for u, v, low, high, price in zip(tail, head, lower, capacity, cost):
        room = plenty if high == math.inf else high - low
        graph.add_edge(u, v, capacity=int(room * flow_unit), weight=int(price * cost_unit))
        graph.nodes[u]["demand"] += int(low * flow_unit)
        graph.nodes[v]["demand"] -= int(low * flow_unit)
        if high == math.inf:
            uncapped.add_edge(u, v, weight=int(price * cost_unit))
    try:
        optimum = nx.network_simplex(graph)[0]
    except nx.NetworkXUnfeasible:
        return "infeasible"
    if has_negative_cycle(uncapped.edges(data="weight"), len(supply)):
        return "unbounded"
    return Fraction(optimum, flow_unit * cost_unit) + sum(x * c for x, c in zip(lower, cost))


def has_negative_cycle(edges, nodes):
    distance = [0] * nodes
    for _ in range(nodes + 1):
        for u, v, weight in edges:
            distance[v] = min(distance[v], distance[u] + weight)
    return any(distance[u] + weight < distance[v] for u, v, weight in edges)


def greatest_flow(data):
    tail, head, lower, capacity, _ = columns(data)
    source, sink = data["source"], data["sink"]
    circulation = {
        "tail": [*tail, sink, source],
        "head": [*head, source, sink],
        "lower": [*lower, 0, 0],
        "capacity": [*capacity, math.inf, math.inf],
        "cost": [0] * len(tail) + [-1, 1],
        "supply": [0] * (max(*tail, *head, source, sink) + 1),
    }
    answer = least_cost(circulation)
    return answer if isinstance(answer, str) else -answer


def outflow(tail, head, flow, nodes):
    net = [0] * nodes
    for u, v, amount in zip(tail, head, flow):
        net[u] += amount
        net[v] -= amount
    return net


def prove(result, data):
    tail, head, lower, capacity, cost = columns(data)
    flow = result.exact.flow.tolist()
    assert len(flow) == len(tail)
    assert all(low <= x <= high for low, x, high in zip(lower, flow, capacity))
    if "source" in data:
        side = result.source_side.tolist()
        net = outflow(tail, head, flow, len(side))
        assert net[data["source"]] == result.exact.objective == -net[data["sink"]]
        assert not any(x for node, x in enumerate(net) if node not in (data["source"], data["sink"]))
        assert side[data["source"]] and not side[data["sink"]]
        reduced = [side[v] - side[u] for u, v in zip(tail, head)]
    else:
        assert outflow(tail, head, flow, len(data["supply"])) == meant(data["supply"])
        assert sum(x * c for x, c in zip(flow, cost)) == result.exact.objective
        potential = result.exact.potential.tolist()
        reduced = [c + potential[u] - potential[v] for u, v, c in zip(tail, head, cost)]
    for price, low, x, high in zip(reduced, lower, flow, capacity):
        assert price == 0 or x == (low if price > 0 else high)


def prove_infeasible(error, data):
    inside = set(error.nodes.tolist())
    least = most = 0
    for u, v, low, high, _ in zip(*columns(data)):
        if u in inside and v not in inside:
            least, most = least + low, most + high if math.inf not in (most, high) else math.inf
        elif v in inside and u not in inside:
            least = least - high if least != -math.inf and high != math.inf else -math.inf
            most = most - low if most != math.inf else most
    if "source" in data:
        assert (data["source"] in inside) == (data["sink"] in inside)
    supply = sum(meant(data["supply"])[node] for node in inside) if "supply" in data else 0
    assert error.shortfall == (supply - most if supply > most else least - supply) > 0


def prove_unbounded(error, data):
    tail, head, _, capacity, cost = columns(data)
    arcs = error.arcs.tolist()
    start, end = (data["source"], data["sink"]) if "source" in data else (tail[arcs[0]],) * 2
    assert [tail[a] for a in arcs] + [end] == [start] + [head[a] for a in arcs]
    assert all(capacity[a] == math.inf for a in arcs)
    assert "source" in data or sum(cost[a] for a in arcs) < 0


def solve(data, **options):
    return (ipmflow.max_flow if "source" in data else ipmflow.min_cost_flow)(**data, **options)


def assert_agrees(data, **options):
    """Solve, compare with NetworkX, and prove the outcome. Returns the result, if there is one."""
    expected = greatest_flow(data) if "source" in data else least_cost(data)
    if isinstance(expected, str):
        infeasible = expected == "infeasible"
        with pytest.raises(ipmflow.InfeasibleError if infeasible else ipmflow.UnboundedError) as caught:
            solve(data, **options)
        (prove_infeasible if infeasible else prove_unbounded)(caught.value, data)
        return None
    result = solve(data, **options)
    assert result.exact.objective == expected
    prove(result, data)
    return result
