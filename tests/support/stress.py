"""Seeded small and awkward networks, against NetworkX. `python tests/support/stress.py 20000` runs that many.

With a first and a last seed it runs those. Each network is solved as it is, and again with additions.
"""

import collections
import contextlib
import math
import random
import sys

from additions import assert_proven, with_additions
from reference import assert_agrees, outflow

METHODS = ("auto", "newton-ipm", "cycle-ipm")
NAMED = ("newton-ipm", "network-simplex", "cost-scaling", "capacity-scaling")


def magnitudes(rng):
    top = rng.choice([6, 9, 12, 15, 18, 25])
    kinds = (
        lambda: rng.randint(0, 1),
        lambda: rng.randint(0, 6),
        lambda: rng.randint(0, 10**4),
        lambda: int(10 ** rng.uniform(0, top)) * rng.randint(0, 3),
        lambda: 10**top + rng.randint(0, 3),
    )
    return rng.choices(kinds, [1, 2, 1, 2, 1])[0]


def awkward_network(seed):
    """Degenerate, tight, in several parts, or with magnitudes from 1 to 1e25; sometimes infeasible or unbounded."""
    rng = random.Random(seed)
    nodes, parts, amount, price = (
        rng.choice([2, 3, 5, 8, 12, 20, 30]),
        rng.choice([1, 1, 1, 2, 4]),
        magnitudes(rng),
        magnitudes(rng),
    )
    paying, bounded, uncapped = rng.choice([0, 0, 0.1, 0.5]), rng.choice([0, 0, 0.3]), rng.choice([0, 0, 0.2, 1])
    tail = [rng.randrange(nodes) for _ in range(rng.randint(0, rng.choice([1, 2, 4, 6]) * nodes))]
    head = [rng.choice(range(node % parts, nodes, parts)) for node in tail]
    lower = [rng.choice([-1, 1]) * amount() * (rng.random() < bounded) for _ in tail]
    capacity, tight = [low + amount() for low in lower], rng.random() < 0.4
    flow = [rng.choice([low, high if tight else rng.randint(low, high)]) for low, high in zip(lower, capacity)]
    if tight and rng.random() < 0.5:  # Saturate a cut, so that no flow is strictly inside its bounds.
        arcs = zip(tail, head, lower, capacity, flow)
        flow = [high if u < nodes / 2 <= v else low if v < nodes / 2 <= u else x for u, v, low, high, x in arcs]
    data = {
        "tail": tail,
        "head": head,
        "lower": lower,
        "capacity": [math.inf if rng.random() < uncapped else c for c in capacity],
    }
    if rng.random() < 0.25:
        return data | {"source": 0, "sink": nodes - 1}
    supply, moved = outflow(tail, head, flow, nodes), rng.choice([1, amount()]) * (rng.random() < 0.15)
    supply[rng.randrange(nodes)] += moved
    supply[rng.randrange(nodes)] -= moved
    return data | {"cost": [price() * (-1 if rng.random() < paying else 1) for _ in tail], "supply": supply}


@contextlib.contextmanager
def noting(seed, method):
    try:
        yield
    except BaseException as fault:
        fault.add_note(f"seed {seed}, {method}")
        raise


def repairs_by_method(seeds):
    """Raises at the first wrong answer, hang or crash. Returns how many networks each method had to repair."""
    repaired = collections.Counter(dict.fromkeys(METHODS, 0))
    for seed in seeds:
        for method in METHODS:
            with noting(seed, method):
                result = assert_agrees(awkward_network(seed), method=method, time_limit=60)
            repaired[method] += result is not None and result.stats.repairs > 0
    return repaired


def outcomes_with_additions(seeds):
    """Every other network goes to `auto`, and the rest to a named method. Returns how many had each outcome."""
    outcomes = collections.Counter()
    for seed in seeds:
        data = awkward_network(seed)
        method = "auto" if seed % 2 or not data["tail"] else NAMED[seed // 2 % len(NAMED)]
        with noting(seed, f"{method}, with additions"):
            outcome = assert_proven(with_additions(data, seed), method=method, time_limit=60)
        outcomes[outcome if isinstance(outcome, str) else "optimal"] += 1
    return outcomes


if __name__ == "__main__":
    chosen = range(*map(int, sys.argv[1:]))
    print("all agree; networks repaired:", dict(repairs_by_method(chosen)), flush=True)
    print("all proven with additions:", dict(outcomes_with_additions(chosen)))
