"""The three kinds of problem. Making one checks the data and copies them exactly."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, get_args, overload

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Indices
from ipmflow._model.alignment import aligned, index_of, labels_of, notice_orders
from ipmflow._model.arguments import is_scalar, long_decimals, node_index, node_indices, numbers
from ipmflow._model.data import Data, FloatCut, FlowData, MaxFlowData, MinCostData, RatioData
from ipmflow._model.errors import InputError, bad_argument
from ipmflow._model.instance import Arcs, MaxFlowInstance, MinCostInstance, RatioInstance
from ipmflow._model.limits import size_fault
from ipmflow._model.origin import Origin
from ipmflow._model.types import Amounts, Balance, Nodes, Numbers
from ipmflow._numbers.scaled import BEYOND_LIMIT, TOO_LARGE, Scaled, quotient
from ipmflow._numbers.text import format_number

BALANCES = get_args(Balance)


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
    _data: Data
    _origin: Origin | None = None

    def _set_nodes(
        self, tail: Nodes, head: Nodes, least_nodes: int, labels: Iterable[Hashable] | None
    ) -> tuple[Indices, Indices]:
        """Returns the checked ends of the arcs."""
        tail, head = node_indices(tail, "tail"), node_indices(head, "head")
        if len(head) != len(tail):
            fault = f"has {len(head)} entries and tail has {len(tail)}; give both for each arc"
            raise bad_argument("head", None, fault)
        nodes = max(least_nodes, int(max(tail.max(), head.max())) + 1 if len(tail) else 0)
        if too_large := size_fault(nodes, len(tail)):
            raise InputError(f"{too_large}; number the nodes from 0 without gaps", argument="tail")
        self._labels: Sequence[Hashable] = range(nodes)
        if labels is not None:
            self._labels = labels if isinstance(labels, range) else tuple(labels)
            if len(self._labels) < nodes:
                raise bad_argument("labels", None, f"has {len(self._labels)} entries for {nodes} nodes; name them all")
        self._ends = tail, head
        return tail, head

    @property
    def nodes(self) -> int:
        return len(self._labels)

    @property
    def arcs(self) -> int:
        return len(self._ends[0])

    @property
    def labels(self) -> Sequence[Hashable]:
        return self._labels

    @property
    def tail(self) -> NDArray[np.int64]:
        return _read_only(self._ends[0].astype(np.int64))

    @property
    def head(self) -> NDArray[np.int64]:
        return _read_only(self._ends[1].astype(np.int64))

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
        return hash((type(self), self.nodes, self._ends[0].tobytes(), self._ends[1].tobytes()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(nodes={self.nodes}, arcs={self.arcs})"

    def replace(self, **changes: Any) -> Self:
        """A new problem with some arguments changed, as in ``problem.replace(cost=new_cost)``."""
        problem = type(self)(**self._stated() | {"labels": self._labels} | changes)
        if changes.keys().isdisjoint(("tail", "head")) and problem.nodes == self.nodes:
            problem._origin = self._origin
        return problem

    def _stated(self) -> dict[str, Any]:
        stored, names = vars(self._data), ("tail", "head", *self._fields)
        kept = {name: stored[name] if name in stored else getattr(self, name) for name in names}
        # Bounds that say nothing fit any number of arcs.
        if "lower" in kept and not kept["lower"].values.any():
            del kept["lower"]
        if "capacity" in kept and kept["capacity"].infinite is not None and kept["capacity"].infinite.all():
            del kept["capacity"]
        return kept


class FlowProblem(Problem):
    """A problem whose arcs have bounds. Numbers come back exact: integers, or Fractions and `math.inf`."""

    _data: FlowData

    @property
    def capacity(self) -> NDArray[Any]:
        return _exact(self._data.capacity)

    @property
    def lower(self) -> NDArray[Any]:
        return _exact(self._data.lower)


class MinCostProblem(FlowProblem):
    """A minimum-cost flow problem. The arguments are those of `min_cost_flow`."""

    _fields = ("cost", "capacity", "supply", "lower", "balance")
    _data: MinCostData

    def __init__(
        self,
        tail: Nodes,
        head: Nodes,
        *,
        cost: Numbers,
        capacity: Numbers | None = None,
        supply: Numbers | Amounts | None = None,
        lower: Numbers | None = None,
        balance: Balance = "exact",
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        if balance not in BALANCES:
            raise bad_argument("balance", None, f"is {balance!r}; choose one of {', '.join(BALANCES)}")
        notice_orders({"tail": tail, "head": head, "cost": cost, "capacity": capacity, "lower": lower})
        if labels is not None and not isinstance(labels, range) and index_of(labels) is None:
            labels = tuple(labels)  # They may be needed twice.
        listed = None if supply is None or is_scalar(supply) else _supplies(supply, labels)
        tail, head = self._set_nodes(tail, head, 0 if listed is None else len(listed.values), labels)
        supplies = numbers(0 if supply is None else supply, "supply", self.nodes) if listed is None else listed
        if len(supplies.values) != self.nodes:
            raise _too_few_supplies(tail, head, len(supplies.values), self.nodes)
        costs = numbers(cost, "cost", len(tail), lazy=True)
        bounds, arcs = _bounded(self.nodes, tail, head, lower, capacity, supplies.scale)
        instance = MinCostInstance(arcs, costs.values, supplies.over(bounds.flow_scale))
        self._data = MinCostData(**vars(bounds), cost=costs, supply=supplies, balance=balance, instance=instance)

    @property
    def cost(self) -> NDArray[Any]:
        return _exact(self._data.cost)

    @property
    def supply(self) -> NDArray[Any]:
        return _exact(self._data.supply)

    @property
    def balance(self) -> Balance:
        return self._data.balance


class MaxFlowProblem(FlowProblem):
    """A maximum flow problem. The arguments are those of `max_flow`."""

    _fields = ("capacity", "source", "sink", "lower", "directed")

    def __init__(
        self,
        tail: Nodes,
        head: Nodes,
        *,
        capacity: Numbers | None = None,
        source: int,
        sink: int,
        lower: Numbers | None = None,
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        notice_orders({"tail": tail, "head": head, "capacity": capacity, "lower": lower})
        source, sink = node_index(source, "source"), node_index(sink, "sink")
        tail, head = self._set_nodes(tail, head, max(source, sink) + 1, labels)
        if source == sink:
            fault = f"is {self.labels[sink]!r}, the same node as source; choose two different nodes"
            raise bad_argument("sink", None, fault)
        self._source, self._sink, self._directed = source, sink, bool(directed)
        floats = long_decimals(capacity, len(tail)) if lower is None else None
        self._floats = None if floats is None else FloatCut(tail, head, floats, source, sink, self._directed)
        if floats is None:
            self._data = with_bounds(self, lower, capacity)

    @cached_property
    def _data(self) -> MaxFlowData:  # type: ignore[override]
        """A cut does not need long decimals made exact, so they wait until something else does."""
        assert self._floats is not None
        return with_bounds(self, None, self._floats.capacity)

    def _stated(self) -> dict[str, Any]:
        return super()._stated() if self._floats is None else self._floats._asdict()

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
    _data: RatioData

    def __init__(
        self,
        tail: Nodes,
        head: Nodes,
        *,
        cost: Numbers,
        time: Numbers = 1,
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        notice_orders({"tail": tail, "head": head, "cost": cost, "time": time})
        tail, head = self._set_nodes(tail, head, 0, labels)
        costs, times = numbers(cost, "cost", len(tail)), numbers(time, "time", len(tail))
        if (times.values < 0).any():
            arc = int(np.argmax(times.values < 0))
            raise bad_argument(
                "time", arc, f"is {format_number(times.exact().tolist()[arc])}; give a time of 0 or more"
            )
        instance = RatioInstance(self.nodes, tail, head, costs.values, times.values, bool(directed))
        self._data = RatioData(tail, head, costs, times, instance)

    @property
    def cost(self) -> NDArray[Any]:
        return _exact(self._data.cost)

    @property
    def time(self) -> NDArray[Any]:
        return _exact(self._data.time)

    @property
    def directed(self) -> bool:
        return self._data.instance.directed


@overload
def data_of(problem: MinCostProblem) -> MinCostData: ...
@overload
def data_of(problem: MaxFlowProblem) -> MaxFlowData: ...
@overload
def data_of(problem: RatioProblem) -> RatioData: ...
@overload
def data_of(problem: MinCostProblem | MaxFlowProblem) -> MinCostData | MaxFlowData: ...
@overload
def data_of(problem: FlowProblem) -> FlowData: ...
@overload
def data_of(problem: Problem) -> Data: ...
def data_of(problem: Problem) -> Data:
    """The package's way to a problem's own arrays, which it must not change. Users get copies."""
    return problem._data


def origin_of(problem: Problem) -> Origin | None:
    return problem._origin


def set_origin(problem: Problem, origin: Origin) -> None:
    problem._origin = origin


def ends_of(problem: Problem) -> tuple[Indices, Indices]:
    return problem._ends


def floats_of(problem: MaxFlowProblem) -> FloatCut | None:
    return problem._floats


def with_bounds(problem: MaxFlowProblem, lower: Numbers | None, capacity: Any) -> MaxFlowData:
    """The problem's arcs and terminals, with these numbers."""
    bounds, arcs = _bounded(problem.nodes, *problem._ends, lower, capacity)
    if not problem.directed and lower is not None and arcs.lower.any():
        arc = int(np.argmax(arcs.lower != 0))
        raise bad_argument("lower", arc, "is not 0; an undirected arc has no lower bound, so leave it out")
    instance = MaxFlowInstance(arcs, problem.source, problem.sink)
    return MaxFlowData(**vars(bounds), directed=problem.directed, instance=instance)


def arc_name(problem: Problem, arc: int) -> str:
    data = data_of(problem)
    return f"{problem.labels[data.tail[arc]]} -> {problem.labels[data.head[arc]]}"


def _bounded(
    nodes: int, tail: Indices, head: Indices, lower: Numbers | None, capacity: Numbers | None, other_scale: int = 1
) -> tuple[FlowData, Arcs]:
    floors = numbers(0 if lower is None else lower, "lower", len(tail))
    ceilings = numbers(math.inf if capacity is None else capacity, "capacity", len(tail), allow_infinite=True)
    scale = math.lcm(floors.scale, ceilings.scale, other_scale)
    if scale > TOO_LARGE:
        raise bad_argument("capacity", None, BEYOND_LIMIT)
    low, high = floors.over(scale), ceilings.over(scale)
    uncapped = np.zeros(len(tail), bool) if ceilings.infinite is None else ceilings.infinite
    crossed = (low > high) & ~uncapped
    if crossed.any():
        arc = int(np.argmax(crossed))
        least, most = (format_number(quotient(int(bound[arc]), scale)) for bound in (low, high))
        if low[arc] == 0:
            raise bad_argument("capacity", arc, f"is {most}, below its lower bound 0; for no limit pass inf")
        raise bad_argument("lower", arc, f"is {least}, above its capacity {most}; change one of the two")
    return FlowData(tail, head, floors, ceilings, scale), Arcs(nodes, tail, head, low, high, uncapped)


def _supplies(supply: Any, labels: Any) -> Scaled:
    own = labels_of(supply)
    if own is None or (labels is None and isinstance(supply, Mapping)):
        return numbers(supply, "supply", None)
    if labels is None:
        return aligned(supply, "supply", range(len(own)), "the nodes")
    rows = None if isinstance(supply, Mapping) else labels_of(labels)
    if rows is not None and (rows == own or set(rows) == set(own) != set(labels)):  # Two columns of one frame.
        notice_orders({"labels": labels, "supply": supply})
        return numbers(supply, "supply", None)
    return aligned(supply, "supply", labels if isinstance(labels, range) else list(labels), "the nodes")


def _too_few_supplies(tail: Indices, head: Indices, supplies: int, nodes: int) -> InputError:
    for name, ends in (("tail", tail), ("head", head)):
        if len(ends) and ends.max() >= supplies:
            arc = int(np.argmax(ends >= supplies))
            fault = f"is {ends[arc]}, but supply has {supplies} entries; give one for each node, counted from 0"
            return bad_argument(name, arc, fault)
    return bad_argument("supply", None, f"has {supplies} entries for {nodes} labels; give one for each node")


def _exact(column: Scaled) -> NDArray[Any]:
    return _read_only(column.exact())


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
