"""The chain of graphs: passing a batch of new lengths down it, and rebuilding a level when its budget is spent.

Level 0 is the network, and each later one is the spanner of the core above it. The last has a plain tree, so that all
its other edges are candidates, and it is rebuilt with every batch.
"""

from dataclasses import dataclass

import numpy as np

from ipmflow._arrays import NONE, Floats, Indices, indices, sliced
from ipmflow._engines.dynamic.batched.forest import Graph, contract, cut, grow, new_forest, new_graph
from ipmflow._engines.dynamic.batched.layout import laid_out
from ipmflow._engines.dynamic.batched.spanner import (
    IN_TREE,
    MOST_HOPS,
    Candidates,
    find_paths,
    new_spanner,
    sort_out,
)
from ipmflow._graph.short_tree import Tree, incidence, short_tree

SPARSIFIED = 2
MOST_GROWTH = 4.0
MOST_DETOUR = 3.0
_BUDGET = 0.25
LAST = 0
NOISE = 0.5

@dataclass
class Counters:
    """`edges` is the level's present size, and the rest are totals. `work` is in edges and vertices passed over."""

    edges: int = 0
    rebuilds: int = 0
    updates: int = 0
    cuts: int = 0
    work: int = 0


class Level:
    """A forest, its core and their spanner. The arrays have room for the whole network."""

    def __init__(self, number: int, nodes: int, arcs: int, counters: Counters) -> None:
        self.number, self.counters = number, counters
        self.forest, self.spanner = new_forest(nodes), new_spanner(arcs)
        self.core, self.below = new_graph(arcs), new_graph(arcs)
        self.vertices = self.edges = self.pieces = self.most_pieces = self.kept = 0

    def take(self, graph: Graph, vertices: int, afresh: bool, candidates: Candidates) -> bool:
        """Follow the graph, whose old vertices and edges have kept their numbers unless `afresh`.

        Returns whether that took a rebuild, so that the graph below is a new one.
        """
        forest, edges = sliced(self.forest, slice(vertices)), len(graph.arc)
        core = sliced(self.core, slice(edges))._replace(arc=graph.arc)
        if not afresh:
            pieces = cut(graph, forest, self.vertices, self.pieces, MOST_GROWTH)
            afresh = pieces > self.most_pieces
        if afresh:
            pieces, self.edges, self.kept = grow(graph, forest), 0, 0
            self.most_pieces = pieces + int(_BUDGET * pieces)
            self.counters.rebuilds += 1
        else:
            self.counters.updates += 1
            self.counters.cuts += pieces - self.pieces - (vertices - self.vertices)
        self.spanner.path[self.edges : edges], self.spanner.is_kept[self.edges : edges] = NONE, False
        contract(graph, forest, core)
        if afresh:
            find_paths(core, pieces, self.spanner.path)
        self.kept = sort_out(core, self.spanner, self.kept, MOST_DETOUR, self.number, candidates, self.below)
        self.vertices, self.edges, self.pieces = vertices, edges, pieces
        return afresh

    def forest_edges(self) -> Indices:
        up = self.forest.up[: self.vertices]
        return up.compress(up != NONE)


class Chain:
    """The levels' forests and the last tree together are `tree`, which spans the network."""

    tree: Tree

    def __init__(self, nodes: int, tail: Indices, head: Indices, random: np.random.Generator) -> None:
        arcs = len(tail)
        self.nodes, self.random = nodes, random
        self.network = Graph(np.arange(arcs, dtype=np.uint32), tail, head, np.empty(arcs))
        self.counters = [Counters() for _ in range(SPARSIFIED + 1)]
        self.levels = [Level(number, nodes, arcs, self.counters[number]) for number in range(SPARSIFIED)]
        self.candidates = Candidates(np.empty(arcs, np.int8), indices(arcs * MOST_HOPS).reshape(-1, MOST_HOPS))
        self._blur = np.empty(arcs)

    def follow(self, length: Floats, afresh: bool) -> None:
        """Take the arcs' new lengths. They are blurred by a factor from 1 to 2, so that no two chains are alike."""
        if afresh:
            self.random.random(out=self._blur)
            self._blur += 1/NOISE
        np.multiply(length, self._blur, out=self.network.length)
        graph, vertices, spanning = self.network, self.nodes, []
        for level in self.levels:
            afresh = level.take(graph, vertices, afresh, self.candidates)
            spanning.append(graph.arc.take(level.forest_edges()))
            level.counters.edges = len(graph.arc)
            graph, vertices = sliced(level.below, slice(level.kept)), level.pieces
        self.counters[-1].edges = len(graph.arc)
        self.counters[-1].rebuilds += 1
        self.candidates.level[graph.arc], self.candidates.path[graph.arc] = SPARSIFIED, NONE
        if len(graph.arc):
            root = int(graph.tail[self.random.integers(len(graph.arc))])
            edges = short_tree(incidence(vertices, graph.tail, graph.head), graph.length, root).arc
            spanning.append(graph.arc.take(edges.compress(edges != NONE)))
        arcs = np.concatenate(spanning)
        self.candidates.level[arcs] = IN_TREE
        self.tree = laid_out(self.nodes, self.network.tail, self.network.head, arcs)
