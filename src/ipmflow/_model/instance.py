"""A problem in exact integers: what the solvers' front ends take and what certificates are checked against."""

from typing import NamedTuple

from ipmflow._arrays import Indices, Integers, Mask


class Arcs(NamedTuple):
    """Arcs with their bounds. Where `uncapped` is set, `capacity` means nothing."""

    nodes: int
    tail: Indices
    head: Indices
    lower: Integers
    capacity: Integers
    uncapped: Mask


class MinCostInstance(NamedTuple):
    arcs: Arcs
    cost: Integers
    supply: Integers


class MaxFlowInstance(NamedTuple):
    arcs: Arcs
    source: int
    sink: int


class RatioInstance(NamedTuple):
    nodes: int
    tail: Indices
    head: Indices
    cost: Integers
    time: Integers
    directed: bool
