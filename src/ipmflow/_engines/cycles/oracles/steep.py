"""The arcs whose cycles in a tree are steep enough to try."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import NONE, Floats, Indices, indices
from ipmflow._engines.contract import Network
from ipmflow._engines.cycles.potential import InteriorFlow, Slacks
from ipmflow._graph.short_tree import Tree, tree_potentials
from ipmflow._jit import kernel

# What a sweep needs of an arc, side by side: its slacks, its cycle's cost, and the positions of its head and tail.
_CANDIDATE = np.dtype(
    [("flow", "f8"), ("room", "f8"), ("cost", "f8"), ("arc", "u4"), ("start", "u4"), ("end", "u4")], align=True
)
Candidates = NDArray[Any]


def steep_arcs(point: InteriorFlow, tree: Tree, least: float, least_to_bound: float) -> Indices:
    """Those whose cycle's gradient exceeds `least` times their length, or `least_to_bound` if it leads that way."""
    gradient, length = point.gradients_and_lengths(point.gap)
    potential, arcs = np.empty(len(tree.node)), indices(len(length))
    tree_potentials(tree, point.network.tail, gradient, potential)
    length[tree.arc[tree.arc != NONE]] = np.inf
    return arcs[: _select(point.network, point.slacks, potential, gradient, length, (least, least_to_bound), arcs)]


@kernel
def _select(
    network: Network,
    slacks: Slacks,
    potential: Floats,
    gradient: Floats,
    length: Floats,
    least: tuple[float, float],
    arcs: Indices,
) -> int:
    count = 0
    for arc in range(len(length)):
        slope = gradient[arc] + (potential[network.tail[arc]] - potential[network.head[arc]])
        towards_its_bound = (slope > 0) == (slacks.flow[arc] < slacks.room[arc])
        arcs[count] = arc
        count += abs(slope) > length[arc] * (least[1] if towards_its_bound else least[0])
    return count


def shuffled(
    point: InteriorFlow, tree: Tree, toll: Floats, arcs: Indices, group: int, random: np.random.Generator
) -> Candidates:
    """In random order, since any other is several times slower. Each `group` of neighbours stays together."""
    candidates, whole = np.empty(len(arcs), _CANDIDATE), len(arcs) // group
    arcs[: whole * group] = arcs[: whole * group].reshape(-1, group).take(random.permutation(whole), axis=0).ravel()
    _gather(tree, point.network, point.slacks, toll, arcs, candidates)
    return candidates


@kernel
def _gather(tree: Tree, network: Network, slacks: Slacks, toll: Floats, arcs: Indices, candidates: Candidates) -> None:
    for at in range(len(arcs)):
        arc, candidate = arcs[at], candidates[at]
        tail, head = network.tail[arc], network.head[arc]
        candidate.arc, candidate.start, candidate.end = arc, tree.position[head], tree.position[tail]
        candidate.flow, candidate.room = slacks.flow[arc], slacks.room[arc]
        candidate.cost = slacks.cost[arc] + (toll[tail] - toll[head])
