"""The three kinds of problem. Making one checks the data and copies them exactly."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance, RatioInstance
from ipmflow._model.limits import size_fault
from ipmflow._numbers.arguments import is_scalar, node_index, node_indices, numbers
from ipmflow._numbers.scaled import BEYOND_LIMIT, TOO_LARGE, Scaled, quotient
from ipmflow._numbers.text import format_number

BALANCES = ("exact", "supply-at-most", "demand-at-most", "both-at-most", "ship-most")


class Problem:
    """What every problem has. It cannot be changed; its array attributes are read-only copies.

    Attributes
    ----------
    nodes, arcs
        How many there are.
    tail, head
        The node at each end of each arc, counted from 0.
    labels
        A name for each node, used in messages and tables. By default its index.
    """

    _fields: tuple[str, ...] = ()

    def __init__(self, tail: Any, head: Any, least_nodes: int, labels: Iterable[Hashable] | None) -> None:
        self._tail, self._head = node_indices(tail, "tail"), node_indices(head, "head")
        if len(self._head) != len(self._tail):
            fault = f"has {len(self._head)} entries and tail has {len(self._tail)}; give both for each arc"
            raise bad_argument("head", None, fault)
        nodes = max(least_nodes, int(max(self._tail.max(), self._head.max())) + 1 if len(self._tail) else 0)
        if too_large := size_fault(nodes, len(self._tail)):
            raise InputError(f"{too_large}; number the nodes from 0 without gaps", argument="tail")
        self._labels: Sequence[Hashable] = range(nodes)
        if labels is not None:
            self._labels = labels if isinstance(labels, range) else tuple(labels)
            if len(self._labels) < nodes:
                raise bad_argument("labels", None, f"has {len(self._labels)} entries for {nodes} nodes; name them all")

    @property
    def nodes(self) -> int:
        return len(self._labels)

    @property
    def arcs(self) -> int:
        return len(self._tail)

    @property
    def labels(self) -> Sequence[Hashable]:
        return self._labels

    @property
    def tail(self) -> NDArray[np.int64]:
        return _read_only(self._tail.astype(np.int64))

    @property
    def head(self) -> NDArray[np.int64]:
        return _read_only(self._head.astype(np.int64))

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a problem cannot be changed; use problem.replace({name}=...)")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        """Equal problems have the same nodes, arcs and numbers, whatever their labels."""
        if type(other) is not type(self):
            return NotImplemented
        names = ("nodes", "tail", "head", *self._fields)
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((type(self), self.nodes, self._tail.tobytes(), self._head.tobytes()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(nodes={self.nodes}, arcs={self.arcs})"

    def replace(self, **changes: Any) -> Any:
        """A new problem with some arguments changed, as in ``problem.replace(cost=new_cost)``."""
        kept = {name: getattr(self, f"_{name}") for name in ("tail", "head", "labels", *self._fields)}
        # Bounds that say nothing fit any number of arcs.
        if "lower" in kept and not kept["lower"].values.any():
            del kept["lower"]
        if "capacity" in kept and kept["capacity"].infinite is not None and kept["capacity"].infinite.all():
            del kept["capacity"]
        return type(self)(**kept | changes)

    def _require_within(self, nodes: int, argument: str) -> None:
        if self.nodes == nodes:
            return
        for name, ends in (("tail", self._tail), ("head", self._head)):
            if ends.max(initial=0) >= nodes and len(ends):
                arc = int(np.argmax(ends >= nodes))
                fault = f"is {ends[arc]}, but {argument} has {nodes} entries; give one for each node, counted from 0"
                raise bad_argument(name, arc, fault)
        raise bad_argument(argument, None, f"has {nodes} entries for {self.nodes} labels; give one for each node")


class FlowProblem(Problem):
    """A problem whose arcs have bounds. Numbers come back exact: integers, or Fractions and `math.inf`."""

    def _set_bounds(self, lower: Any, capacity: Any, other_scale: int = 1) -> Arcs:
        self._lower = numbers(0 if lower is None else lower, "lower", self.arcs)
        self._capacity = numbers(math.inf if capacity is None else capacity, "capacity", self.arcs, allow_infinite=True)
        self._flow_scale = math.lcm(self._lower.scale, self._capacity.scale, other_scale)
        if self._flow_scale > TOO_LARGE:
            raise bad_argument("capacity", None, BEYOND_LIMIT)
        low, high = self._lower.over(self._flow_scale), self._capacity.over(self._flow_scale)
        uncapped = np.zeros(self.arcs, bool) if self._capacity.infinite is None else self._capacity.infinite
        crossed = (low > high) & ~uncapped
        if crossed.any():
            arc = int(np.argmax(crossed))
            least, most = (format_number(quotient(int(bound[arc]), self._flow_scale)) for bound in (low, high))
            if low[arc] == 0:
                raise bad_argument("capacity", arc, f"is {most}, below its lower bound 0; for no limit pass inf")
            raise bad_argument("lower", arc, f"is {least}, above its capacity {most}; change one of the two")
        return Arcs(self.nodes, self._tail, self._head, low, high, uncapped)

    @property
    def capacity(self) -> NDArray[Any]:
        return _exact(self._capacity)

    @property
    def lower(self) -> NDArray[Any]:
        return _exact(self._lower)


class MinCostProblem(FlowProblem):
    """A minimum-cost flow problem. The arguments are those of `min_cost_flow`."""

    _fields = ("cost", "capacity", "supply", "lower", "balance")

    def __init__(
        self,
        tail: Any,
        head: Any,
        *,
        cost: Any,
        capacity: Any = None,
        supply: Any = None,
        lower: Any = None,
        balance: str = "exact",
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        if balance not in BALANCES:
            raise bad_argument("balance", None, f"is {balance!r}; choose one of {', '.join(BALANCES)}")
        self._balance = balance
        listed = None if supply is None or is_scalar(supply) else numbers(supply, "supply", None)
        super().__init__(tail, head, 0 if listed is None else len(listed.values), labels)
        self._supply = numbers(0 if supply is None else supply, "supply", self.nodes) if listed is None else listed
        self._require_within(len(self._supply.values), "supply")
        self._cost = numbers(cost, "cost", self.arcs)
        arcs = self._set_bounds(lower, capacity, self._supply.scale)
        self._instance = MinCostInstance(arcs, self._cost.values, self._supply.over(self._flow_scale))

    @property
    def cost(self) -> NDArray[Any]:
        return _exact(self._cost)

    @property
    def supply(self) -> NDArray[Any]:
        return _exact(self._supply)

    @property
    def balance(self) -> str:
        return self._balance


class MaxFlowProblem(FlowProblem):
    """A maximum flow problem. The arguments are those of `max_flow`."""

    _fields = ("capacity", "source", "sink", "lower", "directed")

    def __init__(
        self,
        tail: Any,
        head: Any,
        *,
        capacity: Any = None,
        source: int,
        sink: int,
        lower: Any = None,
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        self._directed = bool(directed)
        self._source, self._sink = node_index(source, "source"), node_index(sink, "sink")
        super().__init__(tail, head, max(self._source, self._sink) + 1, labels)
        if self._source == self._sink:
            fault = f"is {self.labels[self._sink]!r}, the same node as source; choose two different nodes"
            raise bad_argument("sink", None, fault)
        self._instance = MaxFlowInstance(self._set_bounds(lower, capacity), self._source, self._sink)
        if not directed and self._lower.values.any():
            arc = int(np.argmax(self._lower.values != 0))
            raise bad_argument("lower", arc, "is not 0; an undirected arc has no lower bound, so leave it out")

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def source(self) -> int:
        return self._source

    @property
    def sink(self) -> int:
        return self._sink


class RatioProblem(Problem):
    """A minimum-ratio cycle problem. The arguments are those of `min_ratio_cycle`."""

    _fields = ("cost", "time", "directed")

    def __init__(
        self,
        tail: Any,
        head: Any,
        *,
        cost: Any,
        time: Any = 1,
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__(tail, head, 0, labels)
        self._cost, self._time = numbers(cost, "cost", self.arcs), numbers(time, "time", self.arcs)
        self._directed = bool(directed)
        if (self._time.values < 0).any():
            arc = int(np.argmax(self._time.values < 0))
            raise bad_argument("time", arc, f"is {format_number(self.time.tolist()[arc])}; give a time of 0 or more")
        values = self._cost.values, self._time.values
        self._instance = RatioInstance(self.nodes, self._tail, self._head, *values, self._directed)

    @property
    def cost(self) -> NDArray[Any]:
        return _exact(self._cost)

    @property
    def time(self) -> NDArray[Any]:
        return _exact(self._time)

    @property
    def directed(self) -> bool:
        return self._directed


def _exact(column: Scaled) -> NDArray[Any]:
    return _read_only(column.exact())


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
