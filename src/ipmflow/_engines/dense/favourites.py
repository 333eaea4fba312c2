"""Each row's few best entries, which stay in the cache while the matrix does not.

Prices only fall, so once a row's list is made, no other entry's cost - price is ever below its `bound`.
"""

import math
from typing import NamedTuple

from ipmflow._arrays import Floats, Indices, u64
from ipmflow._engines.dense.grid import capped
from ipmflow._jit import inner_kernel, shared_kernel
from ipmflow._numbers.ordinals import from_ordinal, ordinal

# The worst of the parts' best entries ranks about twentieth in the row.
_PARTS, MOST_FAVOURITES = 8, 60
_CHUNK = 16


class Favourites(NamedTuple):
    """By row. `scans` counts its full scans, and `length` its favourites."""

    column: Indices
    cost: Floats
    bound: Floats
    length: Indices
    scans: Indices


@inner_kernel
def least_offer(entries: Floats, price: Floats, ceiling: float) -> float:
    """The least cost - price."""
    least = ordinal(math.inf)
    for column in range(u64(len(entries))):
        least = min(least, _in_order(ordinal(capped(entries[column], ceiling) - price[column])))
    return from_ordinal(_in_order(least))


@inner_kernel
def _in_order(bits: int) -> int:
    """Puts the negative floats in order too. It is its own inverse."""
    return bits ^ (bits >> 63 & 2**63 - 1)


@shared_kernel
def choose(favourites: Favourites, row: int, entries: Floats, price: Floats, ceiling: float) -> None:
    columns, bound, count = len(entries), -math.inf, 0
    for part in range(_PARTS):
        first, stop = part * columns // _PARTS, (part + 1) * columns // _PARTS
        bound = max(bound, least_offer(entries[first:stop], price[first:stop], ceiling))
    for first in range(0, columns, _CHUNK):
        span, any_below = range(u64(first), u64(min(first + _CHUNK, columns))), False
        for column in span:
            any_below |= capped(entries[column], ceiling) - price[column] < bound
        for column in span if any_below else range(u64(0)):
            cost = capped(entries[column], ceiling)
            if cost - price[column] < bound:
                if count == MOST_FAVOURITES:
                    bound = cost - price[column]
                else:
                    favourites.column[row, count], favourites.cost[row, count], count = column, cost, count + 1
    favourites.bound[row], favourites.length[row] = bound, count
