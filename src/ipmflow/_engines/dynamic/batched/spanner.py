"""A spanner of a level's core, with a path of at most two kept edges for each edge that it drops.

A dropped edge and its path are a candidate cycle. The kept edges are the next level's graph.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Indices, Mask, Signs, indices, u32
from ipmflow._engines.dynamic.batched.forest import Graph
from ipmflow._jit import inner_kernel, kernel

MOST_HOPS = 2
IN_TREE = -1
# A path of two edges is sought among this many shortest edges at each end, so a hub costs no more than any vertex.
_NEAREST = 2


class Spanner(NamedTuple):
    path: Indices  # For each edge, the edges that lead from its head back to its tail, and then NONE.
    is_kept: Mask
    kept: Indices  # In the order of the next level's edges. Between rebuilds it only grows.


class Candidates(NamedTuple):
    """By arc. Each arc outside the chain's spanning tree is dropped at one level, and so has one cycle."""

    level: Signs  # Or IN_TREE.
    path: Indices  # Steps: twice an arc, plus 1 if it is taken backwards; then NONE.


def new_spanner(edges: int) -> Spanner:
    return Spanner(indices(edges * MOST_HOPS).reshape(-1, MOST_HOPS), np.empty(edges, bool), indices(edges))


def find_paths(core: Graph, vertices: int, path: Indices) -> None:
    """Write a path of shorter edges for the edges that have one. No edge on a path has a path of its own."""
    order, is_used = indices(len(core.arc)), np.zeros(len(core.arc), bool)
    distinct = _merge_parallels(core, indices(vertices + 2, 0), order, indices(vertices, NONE), is_used, path)
    nearest = indices(vertices * _NEAREST, NONE).reshape(-1, _NEAREST)
    if TRI[0]:
        _close_triangles(core, order[:distinct], nearest, is_used, path)
TRI=[1]

@kernel
def _merge_parallels(core: Graph, first: Indices, order: Indices, best: Indices, is_used: Mask, path: Indices) -> int:
    """The shortest edge between two vertices is the others' path. Lists those in `order`, and returns how many."""
    tail, head, length = core.tail, core.head, core.length
    for edge in range(len(tail)):
        first[min(tail[edge], head[edge]) + 2] += tail[edge] != head[edge]
    for at in range(2, len(first)):
        first[at] += first[at - 1]
    for edge in range(len(tail)):
        if tail[edge] != head[edge]:
            group = min(tail[edge], head[edge]) + 1
            order[first[group]] = edge
            first[group] += 1
    distinct = 0
    for vertex in range(len(best)):
        edges, start = order[first[vertex] : first[vertex + 1]], distinct
        for edge in edges:
            far = max(tail[edge], head[edge])
            if best[far] == NONE or length[edge] < length[best[far]]:
                best[far] = edge
        for edge in edges:
            shortest = best[max(tail[edge], head[edge])]
            if shortest == edge:
                order[distinct], distinct = edge, distinct + 1
            else:
                path[edge, 0], is_used[shortest] = shortest, True
        for edge in order[start:distinct]:
            best[max(tail[edge], head[edge])] = NONE
    return distinct


@kernel
def _close_triangles(core: Graph, edges: Indices, nearest: Indices, is_used: Mask, path: Indices) -> None:
    tail, head, length = core.tail, core.head, core.length
    for edge in edges:
        for end in (tail[edge], head[edge]):
            moving = edge
            for rank in range(_NEAREST):
                if moving != NONE and (nearest[end, rank] == NONE or length[moving] < length[nearest[end, rank]]):
                    nearest[end, rank], moving = moving, nearest[end, rank]
    for edge in edges:
        for choice in range(0 if is_used[edge] else _NEAREST * _NEAREST):
            one, other = nearest[head[edge], choice // _NEAREST], nearest[tail[edge], choice % _NEAREST]
            if (
                max(one, other) != NONE
                and tail[one] ^ head[one] ^ head[edge] == tail[other] ^ head[other] ^ tail[edge]
                and max(length[one], length[other]) < length[edge]
                and path[one, 0] == path[other, 0] == NONE
            ):
                path[edge, 0], path[edge, 1], is_used[one], is_used[other] = one, other, True, True
                break


@inner_kernel
def _follow(core: Graph, spanner: Spanner, edge: int, most_detour: float, steps: Indices) -> bool:
    """Write an edge's path as steps. Returns whether it still joins the edge's ends, and is short enough."""
    at, allowed = core.head[edge], most_detour * core.length[edge]
    for hop in range(MOST_HOPS):
        other = spanner.path[edge, hop]
        steps[core.arc[edge], hop] = NONE
        if other != NONE:
            backwards = core.tail[other] != at
            if backwards and core.head[other] != at:
                return False
            steps[core.arc[edge], hop] = 2 * core.arc[other] + backwards
            at, allowed = u32(core.tail[other] ^ core.head[other] ^ at), allowed - core.length[other]
    return at == core.tail[edge] and not allowed < 0


@kernel
def sort_out(
    core: Graph, spanner: Spanner, kept: int, most_detour: float, level: int, candidates: Candidates, below: Graph
) -> int:
    """Make candidates of the edges whose paths hold, and keep the rest as the graph `below`. Returns how many those are."""
    for edge in range(len(core.arc)):
        candidates.level[core.arc[edge]] = level
        if not spanner.is_kept[edge] and not _follow(core, spanner, edge, most_detour, candidates.path):
            spanner.is_kept[edge], spanner.kept[kept], kept = True, edge, kept + 1
    for at in range(kept):
        edge = spanner.kept[at]
        below.arc[at], below.length[at] = core.arc[edge], core.length[edge]
        below.tail[at], below.head[at] = core.tail[edge], core.head[edge]
    return kept
