"""A problem's exact numbers, as the rest of the package reads them through `data_of`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ipmflow._arrays import Indices
from ipmflow._model.instance import MaxFlowInstance, MinCostInstance, RatioInstance
from ipmflow._model.types import Balance
from ipmflow._numbers.scaled import Scaled


@dataclass(frozen=True, eq=False)
class Data:
    tail: Indices
    head: Indices


@dataclass(frozen=True, eq=False)
class FlowData(Data):
    """Each column has its own denominator. In `instance`, all amounts are over `flow_scale`."""

    lower: Scaled
    capacity: Scaled
    flow_scale: int


@dataclass(frozen=True, eq=False)
class MinCostData(FlowData):
    cost: Scaled
    supply: Scaled
    balance: Balance
    instance: MinCostInstance


@dataclass(frozen=True, eq=False)
class MaxFlowData(FlowData):
    directed: bool
    instance: MaxFlowInstance


@dataclass(frozen=True, eq=False)
class RatioData(Data):
    cost: Scaled
    time: Scaled
    instance: RatioInstance


class FloatCut(NamedTuple):
    """A max-flow problem whose capacities are still the floats that were given. It has no lower bounds."""

    tail: Indices
    head: Indices
    capacity: NDArray[Any]
    source: int
    sink: int
    directed: bool
