"""Maximum flow by augmenting along paths of fewest edges (Edmonds and Karp, 1972)."""

from collections.abc import Iterable

from ipmflow._arrays import NONE, Indices, i64, indices, ints
from ipmflow._engine.network import CutNetwork, CutSolution, Hints, cut_of
from ipmflow._engine.run import SLICE, Run
from ipmflow._graph.residual import Residual, arc_flows, augment_path, edges_of, residual_graph
from ipmflow._jit import kernel


def max_flow(network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    return in_phases(network, [1], run)


def in_phases(network: CutNetwork, least_amounts: Iterable[int], run: Run) -> CutSolution:
    """Each phase uses only the edges with at least its amount of room. The last amount must be 1."""
    nodes, tail, head, capacity, source, sink = network
    graph = residual_graph(nodes, tail, head, capacity, ints(len(tail)))
    entry, queue = indices(nodes, NONE), indices(nodes)
    run.snapshot = lambda: (arc_flows(graph, capacity), None)
    for least in least_amounts:
        blocked = False
        while not blocked:
            blocked, augmentations, updates = _augment(graph, source, sink, least, entry, queue, SLICE)
            run.iterations += augmentations
            run.edge_updates += updates
            run.report()
    return cut_of(network, arc_flows(graph, capacity))


@kernel
def _augment(
    graph: Residual, source: int, sink: int, least: int, entry: Indices, queue: Indices, budget: int
) -> tuple[bool, int, int]:
    augmentations = updates = 0
    blocked = False
    while budget > 0 and not blocked:
        queue[0], entry[source], size, done = source, 0, 1, 0
        while done < size and entry[sink] == NONE:
            for edge in edges_of(graph, queue[done]):
                other = graph.target[edge]
                if graph.room[edge] >= least and entry[other] == NONE:
                    entry[other], queue[size], size = edge, other, size + 1
            budget -= i64(graph.first[queue[done] + 1]) - i64(graph.first[queue[done]])
            done += 1
        blocked = entry[sink] == NONE
        if not blocked:
            updates += augment_path(graph, entry, source, sink, 2**62)[1]
            augmentations += 1
        for at in range(size):
            entry[queue[at]] = NONE
    return blocked, augmentations, updates
