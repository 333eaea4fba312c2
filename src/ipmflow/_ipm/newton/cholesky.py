"""Approximate Cholesky factors of a Laplacian (Gao, Kyng and Spielman, 2023).

Eliminating a node would join all its neighbours. Here each neighbour is joined to one heavier neighbour, drawn
so that the expected Laplacian is the exact one. Edges never multiply, and the graph stays connected.

Nodes go in sweeps, those of low degree first. That keeps the locality of the input, which a priority queue loses.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, i64, indices, sliced, u32, u64
from ipmflow._graph.randomness import advance, uniform
from ipmflow._jit import inner_kernel, kernel, vector_kernel

_RANKED_BY_COUNTING = 48


class Multigraph(NamedTuple):
    """Edge k has the halves 2k and 2k + 1, each in the list of one end. A dead edge has weight 0."""

    link: Indices  # For each half: the node at the far end, then the next half in the list.
    weight: Floats
    first: Indices
    degree: Indices
    mark: Indices
    touched: Indices


class Star(NamedTuple):
    """The neighbours of the node being eliminated."""

    node: Indices
    half: Indices
    weight: Floats
    order: Indices
    heavier: Floats


class Columns(NamedTuple):
    """The factor as flat entries in elimination order: `pivot` passes `share` of its value to `neighbour`."""

    pivot: Indices
    neighbour: Indices
    share: Floats


class Factor:
    """Storage for one factor, reused from each Newton step to the next."""

    def __init__(self, nodes: int, edges: int) -> None:
        self.graph = Multigraph(indices(4 * edges), np.empty(edges), *(indices(nodes) for _ in range(4)))
        self.star = Star(indices(nodes), indices(nodes), np.empty(nodes), indices(nodes), np.empty(nodes + 1))
        self.store = _columns(2 * edges + nodes)
        self.inverse_pivot = np.empty(nodes)
        self.columns = self.store

    def refactor(self, one: Indices, other: Indices, weight: Floats, seed: int) -> None:
        nodes = len(self.inverse_pivot)
        _link(one, other, weight, self.graph)
        waiting, size, sweep = np.arange(nodes, dtype=np.uint32), 0, 0
        while len(waiting):
            if size + 2 * len(weight) > len(self.store.share):
                larger = _columns(size + 3 * len(weight))
                for new, old in zip(larger, self.store):
                    np.copyto(new[:size], old[:size])  # type: ignore[index]
                self.store = larger
            left, size, sweep = _sweep(
                self.graph, self.star, self.store, self.inverse_pivot, waiting, size, sweep, seed
            )
            waiting = waiting[:left]
        self.columns = sliced(self.store, slice(size))

    def start_solve(self, values: Floats) -> float:
        """The first half of a solve, in place. It already gives the energy of `values` under the inverse."""
        _forward(self.columns, values)
        return _scale(self.inverse_pivot, values)

    def finish_solve(self, values: Floats) -> None:
        _backward(self.columns, values)


def _columns(size: int) -> Columns:
    return Columns(indices(size), indices(size), np.empty(size))


@kernel
def _link(one: Indices, other: Indices, weight: Floats, graph: Multigraph) -> None:
    for node in range(len(graph.first)):
        graph.first[node], graph.degree[node], graph.mark[node], graph.touched[node] = NONE, 0, NONE, 0
    for edge in range(len(weight)):
        graph.weight[edge] = weight[edge]
        _attach(graph, u32(2 * edge), one[edge], other[edge])
        _attach(graph, u32(2 * edge + 1), other[edge], one[edge])


@inner_kernel
def _attach(graph: Multigraph, half: int, node: int, far_end: int) -> None:
    graph.link[2 * half], graph.link[2 * half + 1] = far_end, graph.first[node]
    graph.first[node] = half
    graph.degree[node] += 1


@kernel
def _sweep(
    graph: Multigraph,
    star: Star,
    columns: Columns,
    inverse_pivot: Floats,
    waiting: Indices,
    size: int,
    sweep: int,
    seed: int,
) -> tuple[int, int, int]:
    """Eliminate while the columns have space. Returns the nodes left, the entries and the sweeps so far."""
    left = len(waiting)
    random = advance(seed + sweep)
    total = 0
    for at in range(left):
        total += graph.degree[waiting[at]]
    while left > 0 and size + total <= len(columns.share):
        sweep += 1
        least = NONE
        for at in range(left):
            least = min(least, graph.degree[waiting[at]])
        most = max(int(total / left + 0.5), i64(least))
        kept = 0
        for at in range(left):
            node = waiting[at]
            degree = graph.degree[node]
            if degree > 2 and (degree > most or graph.touched[node] == sweep):
                waiting[kept] = node
                kept += 1
                continue
            count = _gather(graph, star, node)
            total -= 2 * (i64(degree) - max(count - 1, 0))
            if count == 0:
                inverse_pivot[node] = 0.0
                continue
            _sort(star, count)
            heavier = 0.0
            for rank in range(count - 1, -1, -1):
                star.heavier[rank] = heavier
                heavier += star.weight[star.order[rank]]
            inverse = inverse_pivot[node] = 1 / heavier
            for rank in range(count):
                member = star.order[rank]
                neighbour, half, share = star.node[member], star.half[member], star.weight[member] * inverse
                entry = u64(size + rank)
                columns.pivot[entry], columns.neighbour[entry], columns.share[entry] = node, neighbour, share
                graph.mark[neighbour], graph.touched[neighbour] = NONE, sweep
                if rank == count - 1:
                    graph.weight[half >> 1] = 0.0
                    graph.degree[neighbour] -= 1
                    break
                random = advance(random)
                partner = star.node[star.order[_draw(star.heavier, rank, count, uniform(random))]]
                graph.weight[half >> 1] = share * star.heavier[rank]
                graph.link[2 * (half ^ 1)] = partner
                _attach(graph, half, partner, neighbour)
            size += count
        left = kept
    return left, size, sweep


@inner_kernel
def _gather(graph: Multigraph, star: Star, node: int) -> int:
    """Collect a node's neighbours, merging parallel edges. Returns how many there are."""
    count, half = 0, graph.first[node]
    while half != NONE:
        neighbour, weight = graph.link[2 * half], graph.weight[half >> 1]
        if weight > 0:
            member = graph.mark[neighbour]
            if member == NONE:
                at = u32(count)
                graph.mark[neighbour] = at
                star.node[at], star.half[at], star.weight[at] = neighbour, half, weight
                count += 1
            else:
                star.weight[member] += weight
                graph.weight[half >> 1] = 0.0
                graph.degree[neighbour] -= 1
        half = graph.link[2 * half + 1]
    return count


@inner_kernel
def _sort(star: Star, count: int) -> None:
    """Order the neighbours from light to heavy. Counting has no branches to mispredict."""
    if count <= _RANKED_BY_COUNTING:
        for member in range(count):
            rank, weight = 0, star.weight[member]
            for rival in range(count):
                rank += (star.weight[rival] < weight) | ((star.weight[rival] == weight) & (rival < member))
            star.order[u32(rank)] = member
        return
    for member in range(count):
        star.order[member] = member
    gap = count
    while gap > 1:  # Shell sort.
        gap = max(gap * 5 // 11, 1)
        for start in range(gap, count):
            moved, at = star.order[start], start
            while at >= gap and star.weight[star.order[at - gap]] > star.weight[moved]:
                star.order[at] = star.order[at - gap]
                at -= gap
            star.order[at] = moved


@inner_kernel
def _draw(heavier: Floats, rank: int, count: int, chance: float) -> int:
    """A rank above `rank`, drawn in proportion to its weight."""
    target = chance * heavier[rank]
    low, span = u32(rank + 1), u32(count - rank - 1)
    while span > 1:
        step = u32(span >> 1)
        low = u32(low + step) if heavier[u32(low + step - 1)] > target else low
        span = u32(span - step)
    return low


@kernel
def _forward(columns: Columns, values: Floats) -> None:
    for entry in range(len(columns.share)):
        values[columns.neighbour[entry]] += columns.share[entry] * values[columns.pivot[entry]]


@kernel
def _backward(columns: Columns, values: Floats) -> None:
    for step in range(len(columns.share)):
        entry = u64(len(columns.share) - 1 - step)
        values[columns.pivot[entry]] += columns.share[entry] * values[columns.neighbour[entry]]


@vector_kernel
def _scale(inverse_pivot: Floats, values: Floats) -> float:
    energy = 0.0
    for node in range(len(values)):
        scaled = values[node] * inverse_pivot[node]
        energy += scaled * values[node]
        values[node] = scaled
    return energy
