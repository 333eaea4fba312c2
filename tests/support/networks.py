"""Random networks for the tests: tiny and awkward ones from Hypothesis, and larger seeded ones."""

import math

import numpy as np
from hypothesis import strategies as st
from reference import meant, outflow

SMALL = st.integers(-6, 9)
WIDE = st.one_of(
    SMALL, st.builds(lambda x, bits, y: (x << bits) + y, SMALL, st.sampled_from([30, 59, 62, 70, 200]), SMALL)
)


@st.composite
def bounded_arcs(draw, amounts):
    """Loops, parallel and fixed arcs, negative lower bounds, infinities and isolated nodes, with a flow that fits."""
    nodes = draw(st.integers(2, 7))
    node = st.integers(0, nodes - 1)
    has_lower, has_infinite = draw(st.booleans()), draw(st.booleans())
    data, flow = {"tail": [], "head": [], "lower": [], "capacity": []}, []
    for _ in range(draw(st.integers(0, 16))):
        three = [draw(amounts) for _ in range(3)]
        low, middle, high = sorted(three if has_lower else [0, abs(three[1]), abs(three[2])])
        flow.append(draw(st.sampled_from([low, middle, high])))
        uncapped = has_infinite and draw(st.integers(0, 3)) == 0
        for name, value in zip(data, (draw(node), draw(node), low, math.inf if uncapped else high)):
            data[name].append(value)
    return nodes, data, flow


@st.composite
def min_cost_networks(draw, amounts=SMALL, costs=SMALL):
    nodes, data, flow = draw(bounded_arcs(amounts))
    supply = outflow(data["tail"], data["head"], meant(flow), nodes)
    if draw(st.integers(0, 3)) == 0:
        moved = meant([draw(amounts)])[0]
        supply[0] += moved
        supply[-1] -= moved * (draw(st.integers(0, 4)) > 0)
    return data | {"cost": [draw(costs) for _ in flow], "supply": supply}


@st.composite
def max_flow_networks(draw, amounts=SMALL):
    nodes, data, _ = draw(bounded_arcs(amounts))
    if draw(st.booleans()):
        data["lower"] = [min(low, 0) if arc % 4 else low for arc, low in enumerate(data["lower"])]
    return data | {"source": 0, "sink": nodes - 1}


def grid(side, seed, most_cost=100):
    """A feasible network on a square grid with arcs both ways, many of which end up full."""
    rng = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    one = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    other = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    return _with_numbers(np.concatenate([one, other]), np.concatenate([other, one]), side * side, rng, most_cost)


def scattered(nodes, arcs, seed, most_cost=100):
    rng = np.random.default_rng(seed)
    return _with_numbers(rng.integers(0, nodes, arcs), rng.integers(0, nodes, arcs), nodes, rng, most_cost)


def _with_numbers(tail, head, nodes, rng, most_cost):
    capacity = rng.integers(1, 60, len(tail))
    flow = rng.integers(0, capacity + 1) * (rng.random(len(tail)) < 0.4)
    supply = np.bincount(tail, flow, nodes).astype(int) - np.bincount(head, flow, nodes).astype(int)
    cost = rng.integers(-most_cost // 20, most_cost, len(tail))
    return {"tail": tail, "head": head, "capacity": capacity, "cost": cost, "supply": supply}


def as_max_flow(data):
    """The same arcs, fed from the nodes with supply and drained from those with demand."""
    supply, nodes = data["supply"], len(data["supply"])
    every = np.arange(nodes)
    return {
        "tail": np.concatenate([data["tail"], np.where(supply > 0, nodes, every)]),
        "head": np.concatenate([data["head"], np.where(supply > 0, every, nodes + 1)]),
        "capacity": np.concatenate([data["capacity"], 3 * np.abs(supply)]),
        "source": nodes,
        "sink": nodes + 1,
    }
