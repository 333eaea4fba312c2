"""Node capacities, as arcs to or from added nodes.

A gate stands between a node and all the arcs out of it, or if it is inward, all the arcs into it. Gate g is node
`nodes + g`. The user's nodes keep their numbers and their supplies.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Indices, Integers, Mask, ints, joined
from ipmflow._model.instance import Arcs
from ipmflow._numbers import integers


class Gates(NamedTuple):
    node: Indices
    inward: Mask
    capacity: Integers

    def doors(self, nodes: int) -> tuple[Indices, Indices]:
        """For each node, where its arcs leave from, and where they arrive."""
        exits, entries = np.arange(nodes, dtype=np.uint32), np.arange(nodes, dtype=np.uint32)
        for doors, chosen in ((exits, ~self.inward), (entries, self.inward)):
            doors[self.node[chosen]] = nodes + np.flatnonzero(chosen)
        return exits, entries

    def by_node(self, nodes: int, chosen: Mask) -> Mask:
        """The nodes that have a `chosen` gate."""
        mask = np.zeros(nodes, bool)
        mask[self.node[chosen]] = True
        return mask


def gates_at(capacity: Integers, outward: Mask, inward: Mask) -> Gates | None:
    node = joined(np.flatnonzero(outward), np.flatnonzero(inward))
    is_inward = np.arange(len(node)) >= np.count_nonzero(outward)
    return Gates(node, is_inward, capacity.take(node)) if len(node) else None


class Split(NamedTuple):
    """The stated arcs, then the reverses of those that are `two_way`, then one for each gate."""

    arcs: Arcs
    stated: int
    two_way: Indices

    @property
    def first_gate(self) -> int:
        return self.stated + len(self.two_way)


def split(arcs: Arcs, gates: Gates) -> Split:
    """A negative flow goes through other gates than a positive one, so at a gate it needs an arc of its own."""
    nodes, tail, head, lower, capacity, uncapped = arcs
    (exits, entries), added = gates.doors(nodes), np.arange(nodes, nodes + len(gates.node), dtype=np.uint32)
    is_gated = gates.by_node(nodes, np.ones(len(added), bool))
    two_way = np.flatnonzero((lower < 0) & (is_gated.take(tail) | is_gated.take(head))).astype(np.uint32)
    least_back = np.maximum(integers.negate(capacity[two_way]), 0) * ~uncapped[two_way]
    forward_lower = integers.assign(lower, two_way, ints(len(two_way)))
    forward_capacity = integers.assign(capacity, two_way, np.maximum(capacity[two_way], 0))
    through = Arcs(
        nodes + len(added),
        joined(exits.take(tail), exits.take(head[two_way]), np.where(gates.inward, added, gates.node)),
        joined(entries.take(head), entries.take(tail[two_way]), np.where(gates.inward, gates.node, added)),
        np.concatenate([forward_lower, least_back, ints(len(added))]),
        np.concatenate([forward_capacity, integers.negate(lower[two_way]), gates.capacity]),
        np.concatenate([uncapped, np.zeros(len(two_way) + len(added), bool)]),
    )
    return Split(through, len(tail), two_way)


def tolls(gates: Gates, potential: Integers) -> tuple[Integers, Integers]:
    """From potentials with the gates': those of the nodes, and what a unit pays to pass each node's gate."""
    nodes = len(potential) - len(gates.node)
    rise = integers.subtract(potential[nodes:], potential[gates.node])
    toll = np.maximum(np.where(gates.inward, integers.negate(rise), rise), 0)
    return potential[:nodes], integers.assign(ints(nodes), gates.node, integers.narrow(toll))


def with_gate_potentials(gates: Gates, potential: Integers, toll: Integers) -> Integers:
    rise = np.where(gates.inward, integers.negate(toll[gates.node]), toll[gates.node])
    return np.concatenate([potential, integers.add(potential[gates.node], rise)])


def cut_nodes(gates: Gates, side: Mask) -> tuple[Mask, Mask]:
    """From a cut's source side with the gates: that of the nodes, and the nodes whose capacity it crosses."""
    nodes = len(side) - len(gates.node)
    at_node, at_gate = side[gates.node], side[nodes:]
    return side[:nodes].copy(), gates.by_node(nodes, np.where(gates.inward, at_gate > at_node, at_node > at_gate))
