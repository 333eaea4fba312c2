"""Supplies that miss balance only because they were rounded."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ipmflow._arrays import ints
from ipmflow._graph.union_find import components
from ipmflow._model.data import MinCostData
from ipmflow._numbers import integers
from ipmflow._reduce.chain import Task


def absorb_residue(task: Task[MinCostData]) -> Any:
    return task.solve(evened(task.problem), task.hints)


def is_rounded(data: MinCostData) -> bool:
    stored = data.supply
    whole = stored.scale == 1 and (stored.tolerance == 0 or integers.magnitude(stored.values) < 2**53)
    return not whole and stored.tolerance > 0 and data.balance not in ("both-at-most", "ship-most")


def evened(data: MinCostData) -> MinCostData:
    """With the supplies corrected, if every connected part misses balance by no more than their rounding explains.

    The largest supply or demand on a part's heavier side gives up the difference.
    """
    if not is_rounded(data):
        return data
    (nodes, tail, head, *_), _, supply = data.instance
    part = components(nodes, tail, head)
    surplus = integers.sums(nodes, part, supply)
    uneven = np.flatnonzero(surplus)
    size, tolerance = integers.sums(nodes, part, np.abs(supply)), Fraction(data.supply.tolerance)
    if len(uneven) == 0 or any(abs(int(surplus[at])) > tolerance * int(size[at]) for at in uneven):
        return data
    heaviest_first = np.argsort(np.where(surplus[part] > 0, -supply, supply), kind="stable")
    parts, first = np.unique(part[heaviest_first], return_index=True)
    supply = integers.subtract(supply, integers.assign(ints(nodes), heaviest_first[first], surplus[parts]))
    return replace(data, instance=data.instance._replace(supply=supply))
