"""What every engine is given, and what it returns or raises.

Its networks have no lower bounds or infinities, and for min cost no loops or fixed arcs. Supplies sum to 0. Every
number is int64, within the engine's `cost_bits` and `flow_bits`, and no sum of capacities and supplies overflows.
"""

from typing import Any, NamedTuple

from ipmflow._arrays import Indices, Integers, Mask, Signs
from ipmflow._graph.search import only, reachable
from ipmflow._model.types import Cut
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


class Solution(NamedTuple):
    """A flow, and potentials such that cost + potential[tail] - potential[head] is the reduced cost."""

    flow: Integers
    potential: Integers


class CutSolution(NamedTuple):
    """The source side of a minimum cut, the largest or the smallest as `run.cut` says, and a flow that fills the cut.

    It may be a pseudoflow: nodes on the source side may get more than they send, and those beyond may get less.
    """

    flow: Integers
    source_side: Mask


def cut_of(network: CutNetwork, flow: Integers, cut: Cut) -> CutSolution:
    """A maximum flow with its cut."""
    nodes, tail, head, capacity, source, sink = network
    if cut == "smallest":
        return CutSolution(flow, reachable(tail, head, flow < capacity, flow > 0, only(source, nodes)))
    return CutSolution(flow, ~reachable(tail, head, flow > 0, flow < capacity, only(sink, nodes)))


class Hints(NamedTuple):
    """What the caller already knows, in the network's own terms. An engine may ignore it.

    A max flow's start may be a pseudoflow, and has no use for potentials. `remains` are what an earlier run left.
    """

    start: Solution | None = None
    optimum: int | None = None
    remains: Any = None


NO_HINTS = Hints()


class Overloaded(Exception):
    """Proof of infeasibility: more must leave the nodes of side +1, or enter those of side -1, than can."""

    def __init__(self, sides: Signs) -> None:
        self.sides = sides


class Endless(Exception):
    """Proof of unboundedness: a cycle or a path, as arcs in order."""

    def __init__(self, arcs: Integers) -> None:
        self.arcs = arcs
