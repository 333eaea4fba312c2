"""A level's core: its graph with each piece of the forest contracted to a vertex.

A core edge's gradient is reduced by the potentials frozen with the tree, and its length is multiplied by its stretch.
So a cut in the forest splits a core vertex and changes no gradient.
"""

from ipmflow._arrays import i64
from ipmflow._engines.dynamic.forest import cut_forest, longest_on_way_to_root, stretch
from ipmflow._engines.dynamic.spanner import loosen, place
from ipmflow._engines.dynamic.store import DROPPED, LOOSE, LOOSE_ROW, VERTEX_ROW, Chain, after, graph_ring
from ipmflow._graph.heap import heap_lower, heap_pop
from ipmflow._jit import shared_kernel


@shared_kernel
def split(chain: Chain, level: int, edge: int, root: int, loose: int) -> int:
    """Cut a forest edge, and loosen the core edges that move to the new vertex. Returns the number of loose edges."""
    size = cut_forest(chain, level, edge, root)
    chain.scratch[LOOSE_ROW, loose], loose = edge, loose + 1
    for vertex in chain.scratch[VERTEX_ROW, :size]:
        ring = graph_ring(chain, vertex)
        slot = after(chain, ring)
        while slot != ring:
            moved = chain.edges[slot >> 3]
            still_a_loop = moved.state == DROPPED and chain.vertices[moved.tail].part == chain.vertices[moved.head].part
            if still_a_loop and moved.hops == 0:
                moved.core_tail = moved.core_head = chain.vertices[vertex].part
            else:
                loose = loosen(chain, level, slot >> 3, loose)
            slot = after(chain, slot)
    return loose


@shared_kernel
def limit_stretch(chain: Chain, level: int, edge: int, loose: int) -> int:
    """Make roots of an edge's ends while its stretch is above the cap. Returns the number of loose edges."""
    record, vertices = chain.edges[edge], chain.vertices
    while stretch(chain, level, edge) > chain.levels[level].cap:
        end = record.tail if vertices[record.tail].distance > vertices[record.head].distance else record.head
        loose = split(chain, level, longest_on_way_to_root(chain, level, end), end, loose)
    return loose


@shared_kernel
def place_loose(chain: Chain, level: int, loose: int) -> None:
    """Put the loose edges in the core, and offer them to the spanner from the shortest up."""
    vertices, size = chain.vertices, 0
    for edge in chain.scratch[LOOSE_ROW, :loose]:
        record = chain.edges[edge]
        if record.state == LOOSE:
            tail, head = vertices[record.tail], vertices[record.head]
            record.core_tail, record.core_head, record.stretch = tail.part, head.part, stretch(chain, level, edge)
            record.core_gradient = record.gradient + (tail.potential - head.potential)
            record.core_length = record.stretch * record.length
            if tail.part == head.part:
                place(chain, level, edge)
            else:
                size = heap_lower(chain.sorter, size, edge, record.core_length)
    chain.levels[level].work += loose
    for left in range(size, 0, -1):
        place(chain, level, i64(heap_pop(chain.sorter, left)))
