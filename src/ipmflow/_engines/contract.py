"""What every engine is given, and what it returns or raises.

Its networks have no loops, lower bounds, fixed arcs or infinities. Supplies sum to 0. Every number is int64, within
the engine's `cost_bits` and `flow_bits`, and no sum of capacities and supplies overflows.
"""

from typing import NamedTuple

from ipmflow._arrays import Indices, Integers, Mask, Signs
from ipmflow._graph.search import only, reachable
from ipmflow._numbers.integers import narrow


class Network(NamedTuple):
    """Minimise cost @ flow, with 0 <= flow <= capacity and outflow - inflow = supply."""

    tail: Indices
    head: Indices
    capacity: Integers
    cost: Integers
    supply: Integers

    def restricted_to(self, arcs: Mask) -> "Network":
        return Network(self.tail[arcs], self.head[arcs], self.capacity[arcs], narrow(self.cost[arcs]), self.supply)


class CutNetwork(NamedTuple):
    """Maximise the flow from source to sink, with 0 <= flow <= capacity."""

    nodes: int
    tail: Indices
    head: Indices
    capacity: Integers
    source: int
    sink: int

    def restricted_to(self, arcs: Mask) -> "CutNetwork":
        return self._replace(tail=self.tail[arcs], head=self.head[arcs], capacity=self.capacity[arcs])


class Solution(NamedTuple):
    """A flow, and potentials such that cost + potential[tail] - potential[head] is the reduced cost."""

    flow: Integers
    potential: Integers


class CutSolution(NamedTuple):
    """A maximum flow and the largest source side of a minimum cut."""

    flow: Integers
    source_side: Mask


def cut_of(network: CutNetwork, flow: Integers) -> CutSolution:
    """A maximum flow with its cut: the source side is all that cannot reach the sink."""
    nodes, tail, head, capacity, _, sink = network
    return CutSolution(flow, ~reachable(tail, head, flow > 0, flow < capacity, only(sink, nodes)))


class Hints(NamedTuple):
    """What the caller already knows, in the network's own terms. An engine may ignore it.

    A max flow's start has its cut as potentials: 0 on the source side, and 1 beyond.
    """

    start: Solution | None = None
    optimum: int | None = None


NO_HINTS = Hints()


class Overloaded(Exception):
    """Proof of infeasibility: more must leave the nodes of side +1, or enter those of side -1, than can."""

    def __init__(self, sides: Signs) -> None:
        self.sides = sides


class Endless(Exception):
    """Proof of unboundedness: a cycle or a path, as arcs in order."""

    def __init__(self, arcs: Integers) -> None:
        self.arcs = arcs
