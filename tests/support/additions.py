"""Node capacities, several terminals, a fixed amount and quadratic costs: networks, references and proofs.

None of it uses the product's code. The linear programme states each addition as the manual does.
"""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from reference import columns, least_cost, meant, outflow, solve
from scipy.optimize import linprog

import ipmflow

BALANCES = ("exact", "supply-at-most", "demand-at-most", "both-at-most", "ship-most")
ADDITIONS = ("terminals", "node_capacity", "ship", "cost_limit", "quadratic", "unit")
# More than a curved arc of a small network can be worth using.
_PLENTY = 150


def small_network(seed, kind):
    rng = random.Random(seed)
    nodes = rng.randint(2, 7)
    tail, head = ([rng.randrange(nodes) for _ in range(seed % 4 * nodes + 1)] for _ in range(2))
    bounded, uncapped = rng.choice([0, 0, 0.25]), rng.choice([0, 0.2, 0.8])
    lower = [rng.randint(-3, 2) * (rng.random() < bounded) for _ in tail]
    capacity = [math.inf if rng.random() < uncapped else low + rng.randint(0, 6) for low in lower]
    data = {"tail": tail, "head": head, "lower": lower, "capacity": capacity}
    if kind == "max":
        return data | {"source": 0, "sink": nodes - 1}
    flow = [min(low + rng.choice([0, 0, 1, 3]), high) for low, high in zip(lower, capacity)]
    least = rng.choice([0, 0, -3])
    return data | {"cost": [rng.randint(least, 8) for _ in tail], "supply": outflow(tail, head, flow, nodes)}


def with_additions(data, seed, wanted=None):
    """In sizes that suit the network, so that the additions often bind and sometimes make it infeasible."""
    rng, data = random.Random(-seed), dict(data)
    wanted = wanted or [name for name in ADDITIONS if rng.random() < 0.45]
    nodes = len(data["supply"]) if "supply" in data else data["sink"] + 1
    amounts = [abs(x) for x in [*data["capacity"], *data.get("supply", []), 3] if x != math.inf]
    if "node_capacity" in wanted:
        share = rng.choice([0.3, 1])
        limits = (sum(rng.choices(amounts, k=rng.randint(1, 4))) for _ in range(nodes))
        data["node_capacity"] = [limit if rng.random() < share else math.inf for limit in limits]
    if "source" in data:
        if "terminals" in wanted:
            roles = {node: rng.choice(["source", "sink", None, None]) for node in range(1, nodes - 1)}
            for end in ("source", "sink"):
                data[end] = [*(node for node, role in roles.items() if role == end), data[end]]
        return data | {"directed": any(data["lower"]) or rng.random() < 0.7}
    if "ship" in wanted:
        data["ship"] = rng.randint(0, sum(x for x in data["supply"] if x > 0) + rng.randint(0, 1))
    elif "cost_limit" in wanted:
        data["cost_limit"] = rng.choice([*data["cost"], 1]) + rng.choice([0, Fraction(5, 2), 6])
    elif rng.random() < 0.4:
        data["balance"] = rng.choice(BALANCES)
        data["supply"] = [x + rng.choice([0, 0, 1, -1]) for x in data["supply"]]
    if "quadratic" in wanted:
        share, steepest = rng.choice([0.4, 1]), max(map(abs, [*data["cost"], 2]))
        data["quadratic"] = [rng.choice([1, rng.randint(0, steepest)]) * (rng.random() < share) for _ in data["tail"]]
    if "unit" in wanted:
        data["unit"] = unit = rng.choice([Fraction(1, 2), 2])
        if unit == 2:
            data["capacity"] = [max(x, low + 1) for x, low in zip(data["capacity"], data["lower"])]
            data |= {"supply": [x * 2 for x in data["supply"]]} | ({"ship": 2 * data["ship"]} if "ship" in data else {})
    return data


def terminals(data):
    return [np.atleast_1d(data[end]).tolist() for end in ("source", "sink")]


def node_count(data):
    return len(data["supply"]) if "supply" in data else max(map(max, terminals(data))) + 1


def stated(data):
    """The ends, bounds, costs and quadratic terms of the arcs, and the nodes' limits, in whole units."""
    tail, head, lower, capacity, cost = columns(data)
    unit = Fraction(data.get("unit", 1))

    def down(values):
        return [x if abs(x) == math.inf else x // unit * unit for x in values]

    lower = [-x for x in (down([-x for x in lower]) if data.get("directed", True) else capacity)]
    limits = down(meant(data.get("node_capacity", [math.inf] * node_count(data))))
    return tail, head, lower, down(capacity), cost, meant(data.get("quadratic", [0] * len(tail))), limits


def outflow_limits(data):
    if "source" in data:
        free = {node for side in terminals(data) for node in side}
        return [(-math.inf, math.inf) if node in free else (0, 0) for node in range(node_count(data))]
    rule = "both-at-most" if "ship" in data or "cost_limit" in data else data.get("balance", "exact")
    keeps, forgoes = rule not in ("exact", "demand-at-most"), rule not in ("exact", "supply-at-most")
    return [(0 if x > 0 and keeps else x, 0 if x < 0 and forgoes else x) for x in meant(data["supply"])]


def by_linear_programme(data):
    """The optimum, "infeasible" or "unbounded". A curved arc has a variable for each unit."""
    tail, head, lower, capacity, cost, quadratic, limits = stated(data)
    unit, pieces = float(data.get("unit", 1)), []
    for arc, (low, high, c, q) in enumerate(zip(lower, capacity, cost, quadratic)):
        for way, most in ((1, high), (-1, -low)):
            steps = np.arange(0, float(min(most, _PLENTY)), unit) if q else [0]
            pieces += [(arc, way, way * c + q * (2 * x + unit), unit if q else max(most, 0)) for x in steps]
    pieces.append((0, 0, 0, 0))
    arcs, ways, prices, room = (np.array(column, float) for column in zip(*pieces))
    arcs, nodes = arcs.astype(int), np.arange(len(limits))[:, None]
    starts, ends = np.where(ways > 0, np.array([tail, head])[:, arcs], np.array([head, tail])[:, arcs])
    sent, received = 1.0 * (starts == nodes), 1.0 * (ends == nodes)
    rows = [*zip(sent - received, outflow_limits(data))]
    rows += [(row, (0, limit)) for side in (sent, received) for row, limit in zip(side, limits)]
    rows += [(ways * (arcs == arc), bounds) for arc, bounds in enumerate(zip(lower, capacity))]
    senders = terminals(data)[0] if "source" in data else np.array(data["supply"]) > 0
    shipped = (sent - received)[senders].sum(axis=0)

    def least(objective, *more):
        limited = [(sign * row, float(sign * x)) for row, pair in [*rows, *more] for sign, x in zip((-1, 1), pair)]
        matrix, right = zip(*[(row, x) for row, x in limited if x != math.inf])
        return linprog(objective, matrix, right, bounds=[(0, x) for x in room], options={"presolve": False})

    amount = [(shipped, (data["ship"],) * 2)] if "ship" in data else []
    if least(0 * prices, *amount).status == 2:
        return "infeasible"
    if data.get("balance") == "ship-most":
        amount = [(shipped, (-least(-shipped).fun,) * 2)]
    answer = least(-shipped if "source" in data else prices - float(data.get("cost_limit", 0)) * shipped, *amount)
    return "unbounded" if answer.status else -answer.fun if "source" in data else answer.fun


def failure_by_networkx(data):
    """In exact numbers: "infeasible", "unbounded" or None. Each node becomes three, and limits become arcs."""
    tail, head, lower, capacity, cost, quadratic, limits = stated(data)
    nodes, arcs = len(limits), []
    plenty = 4 * sum(abs(x) for x in [*lower, *capacity, *data.get("supply", []), 1] if abs(x) != math.inf)
    for u, v, low, high, c, q in zip(tail, head, lower, capacity, cost, quadratic):
        arcs += [(2 * nodes + u, nodes + v, max(low, 0), max(min(high, plenty) if q else high, 0), c)]
        arcs += [(2 * nodes + v, nodes + u, max(-high, 0), max(-low, 0), -c)]
    giver, taker = 3 * nodes, 3 * nodes + 1
    for node, (limit, (least, most)) in enumerate(zip(limits, outflow_limits(data))):
        arcs += [(nodes + node, node, 0, limit, 0), (node, 2 * nodes + node, 0, limit, 0)]
        if "source" in data and most:
            hub = giver if node in terminals(data)[0] else taker
            arcs += [(hub, node, 0, math.inf, 0), (node, hub, 0, math.inf, 0)]
        elif least or most:
            arcs += [(giver, node, least, most, 0) if most > 0 else (node, taker, -most, -least, 0)]
    amount = (data["ship"],) * 2 if "ship" in data else (-plenty * ("source" in data), math.inf)
    arcs += [(taker, giver, *amount, -("source" in data))]
    network = dict(zip(("tail", "head", "lower", "capacity", "cost"), map(list, zip(*arcs))))
    outcome = least_cost(network | {"supply": [0] * (taker + 1)})
    return outcome if isinstance(outcome, str) else None


def _feasible_flow(data, result):
    tail, head, lower, capacity, _, _, limits = stated(data)
    flow, sent, received = result.exact.flow.tolist(), [0] * len(limits), [0] * len(limits)
    for u, v, x, low, high in zip(tail, head, flow, lower, capacity, strict=True):
        assert low <= x <= high and x % data.get("unit", 1) == 0
        sent[u if x > 0 else v] += abs(x)
        received[v if x > 0 else u] += abs(x)
    net, through = outflow(tail, head, flow, len(limits)), list(map(max, sent, received))
    assert all(least <= x <= most for x, (least, most) in zip(net, outflow_limits(data)))
    assert all(x <= limit for x, limit in zip(through, limits))
    return flow, net, through


def prove_cut(data, result):
    tail, head, lower, capacity, _, _, limits = stated(data)
    (sources, sinks), (_, net, _) = terminals(data), _feasible_flow(data, result)
    side, cut = result.source_side, result.cut_nodes
    assert len(side) == len(limits) and side[sources].all() and not side[sinks].any()
    sends, receives = side & ~cut, ~side & ~cut
    value = sum(limit for limit, is_cut in zip(limits, cut) if is_cut)
    for start, end, low, high in [
        *zip(tail, head, lower, capacity),
        *zip(head, tail, [-x for x in capacity], [-x for x in lower]),
    ]:
        value += max(high, 0) if sends[start] and receives[end] else 0
        value -= max(low, 0) if not (sends[start] or receives[end]) else 0
    assert result.exact.objective == sum(net[node] for node in sources) == value


def prove_cost(data, result):
    tail, head, lower, capacity, cost, quadratic, limits = stated(data)
    (flow, net, through), supply, unit = _feasible_flow(data, result), data["supply"], data.get("unit", 1)
    potential = result.exact.potential.tolist()
    price = [0] * len(limits) if result.exact.node_price is None else result.exact.node_price.tolist()
    assert len(potential) == len(limits) and all(
        p == 0 or (p > 0 and x == limit) for p, x, limit in zip(price, through, limits)
    )

    def charge(u, v, c, q, x):
        start, end = (u, v) if x > 0 else (v, u)
        toll = price[start] * (supply[start] >= 0) + price[end] * (supply[end] < 0)
        return (c + q * x + potential[u] - potential[v]) * x + toll * abs(x)

    for *arc, x, low, high in zip(tail, head, cost, quadratic, flow, lower, capacity):
        assert all(charge(*arc, y) >= charge(*arc, x) for y in (x - unit, x + unit) if low <= y <= high)
    levelled = "ship" in data or data.get("balance") == "ship-most"
    for sign in (1, -1):
        side = [(p, x, *limit) for p, x, limit, s in zip(potential, net, outflow_limits(data), supply) if s * sign > 0]
        level = [] if levelled else [-data.get("cost_limit", 0) * (sign > 0)]
        can_rise, can_fall = [p for p, x, _, most in side if x < most], [p for p, x, least, _ in side if x > least]
        assert max(can_rise + level, default=-math.inf) <= min(can_fall + level, default=math.inf)
    shipped = sum(x for x, s in zip(net, supply) if s > 0)
    assert shipped == data.get("ship", shipped)
    if data.get("balance") == "ship-most":
        assert failure_by_networkx(data | {"ship": shipped + unit}) == "infeasible"
    assert result.exact.objective == sum((c + q * x) * x for c, q, x in zip(cost, quadratic, flow))


def assert_proven(data, **options):
    """Returns the result, or the word for why there is none. Errors may speak only of the stated nodes and arcs."""
    try:
        result = solve(data, **options)
    except (ipmflow.InfeasibleError, ipmflow.UnboundedError) as error:
        failure = "infeasible" if isinstance(error, ipmflow.InfeasibleError) else "unbounded"
        assert failure == failure_by_networkx(data) and all(0 <= arc < len(data["tail"]) for arc in error.arcs)
        if failure == "infeasible":
            assert error.shortfall > 0 and all(node < node_count(data) for node in [*error.nodes, *error.full_nodes])
        return failure
    (prove_cut if "source" in data else prove_cost)(data, result)
    return result


def assert_matches_the_programme(data, **options):
    outcome, expected = assert_proven(data, **options), by_linear_programme(data)
    if "cost_limit" in data and not isinstance(outcome, str):
        # A limit a speck lower has no ties.
        assert outcome.shipped == solve(data | {"cost_limit": data["cost_limit"] - Fraction(1, 1000)}).shipped
        expected += data["cost_limit"] * outcome.shipped
    assert outcome == expected if isinstance(outcome, str) else outcome.objective == pytest.approx(expected, abs=1e-6)
    return outcome
