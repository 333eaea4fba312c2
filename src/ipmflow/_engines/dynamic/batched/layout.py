"""The chain's spanning forest in heavy-path order, so that a path is a few runs of consecutive positions."""

from ipmflow._arrays import NONE, Indices, Ints, i64, indices, u32
from ipmflow._graph.short_tree import Tree
from ipmflow._jit import inner_kernel, kernel


def laid_out(nodes: int, tail: Indices, head: Indices, arcs: Indices) -> Tree:
    """The forest of these arcs, rooted wherever peeling its leaves ends."""
    order, entry, above = indices(nodes), indices(nodes, 0), indices(nodes, 0)
    _peel(tail, head, arcs, indices(nodes, 0), order, entry, above)
    tree = Tree(*(indices(nodes) for _ in range(5)))
    _lay_out(order, entry, above, indices(nodes, 1), indices(nodes, NONE), indices(nodes), tree)
    return tree

from ipmflow._graph.short_tree import _lay_out

@kernel
def _peel(
    tail: Indices, head: Indices, arcs: Indices, degree: Indices, order: Indices, entry: Indices, above: Indices
) -> None:
    """A node holds the exclusive or of its arcs and of its neighbours, which for a leaf are its way up."""
    for arc in arcs:
        for node, other in ((tail[arc], head[arc]), (head[arc], tail[arc])):
            degree[node] += 1
            entry[node] ^= arc
            above[node] ^= other
    left = len(order)
    for first in range(len(order)):
        node = u32(first)
        while node <= first and degree[node] <= 1:
            left -= 1
            order[left], is_root, degree[node] = node, degree[node] == 0, NONE
            if is_root:
                entry[node] = above[node] = NONE
            else:
                parent = above[node]
                degree[parent] -= 1
                entry[parent] ^= entry[node]
                above[parent] ^= node
                node = parent
