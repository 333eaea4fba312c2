"""Dropping the edges of a Laplacian that far heavier edges make redundant."""

import numpy as np

from ipmflow._arrays import Floats, Indices, Ints, Mask, indices, u32
from ipmflow._graph.union_find import find, union
from ipmflow._jit import inner_kernel, kernel

_LEVELS = 2048


def needed_edges(nodes: int, one: Indices, other: Indices, weight: Floats, bits: int) -> Mask:
    """False for each edge whose ends are joined by edges about 2**bits times heavier."""
    needed = np.zeros(len(weight), bool)
    scratch = indices(_LEVELS + 2, 0), indices(len(weight)), np.arange(nodes, dtype=np.uint32)
    _mark_needed(one, other, weight.view(np.int64), bits, *scratch, needed)
    return needed


@inner_kernel
def _level(weight_bits: int) -> int:
    """0 for the heaviest possible edge: the exponent of a double, reversed."""
    return u32(_LEVELS - 1 - ((weight_bits >> 52) & (_LEVELS - 1)))


@kernel
def _mark_needed(
    one: Indices,
    other: Indices,
    weight_bits: Ints,
    bits: int,
    first: Indices,
    order: Indices,
    leader: Indices,
    needed: Mask,
) -> None:
    for edge in range(len(one)):
        first[_level(weight_bits[edge]) + 2] += 1
    for level in range(2, len(first)):
        first[level] += first[level - 1]
    for edge in range(len(one)):
        level = _level(weight_bits[edge]) + 1
        order[first[level]] = edge
        first[level] += 1
    parts = len(leader)
    for level in range(_LEVELS):
        if level >= bits:
            for at in range(first[level - bits], first[level - bits + 1]):
                if needed[order[at]]:
                    parts -= union(leader, one[order[at]], other[order[at]])
        if parts == 1:
            return
        for at in range(first[level], first[level + 1]):
            needed[order[at]] = find(leader, one[order[at]]) != find(leader, other[order[at]])
