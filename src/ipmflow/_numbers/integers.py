"""Arithmetic on integer arrays that never wraps: int64 where a bound proves it safe, else Python integers."""

import numpy as np

from ipmflow._arrays import Indices, Integers, Ints, ints, u64
from ipmflow._jit import kernel

SAFE = 2**62


def magnitude(values: Integers) -> int:
    """The largest absolute value."""
    if values.dtype == object:
        return max(values.max(initial=0), -values.min(initial=0))
    return _magnitude(values) if len(values) else 0


@kernel
def _magnitude(values: Ints) -> int:
    largest = u64(0)
    for i in range(len(values)):
        largest = max(largest, u64(abs(values[i])))
    return largest


def narrow(values: Integers) -> Integers:
    """The same values as int64 if they all fit."""
    if values.dtype != object:
        return values
    try:
        return values.astype(np.int64)
    except OverflowError:
        return values


def filled(size: int, value: int) -> Integers:
    if value == 0:
        return ints(size)  # Pages of zeros take no memory until they are written.
    return np.full(size, value, np.int64 if abs(value) < SAFE else object)


def _fit(bound: int, *arrays: Integers) -> list[Integers]:
    """The arrays in a type that holds results up to `bound`."""
    return [array.astype(np.int64 if bound < SAFE else object, copy=False) for array in arrays]


def _size(values: Integers) -> int:
    """A bound on the magnitude that spares object arrays a slow scan."""
    return SAFE if values.dtype == object else magnitude(values)


def add(left: Integers, right: Integers) -> Integers:
    left, right = _fit(_size(left) + _size(right), left, right)
    return narrow(left + right)


def subtract(left: Integers, right: Integers) -> Integers:
    left, right = _fit(_size(left) + _size(right), left, right)
    return narrow(left - right)


def negate(values: Integers) -> Integers:
    return narrow(-_fit(_size(values), values)[0])


def times(values: Integers, factor: int) -> Integers:
    if factor == 1:
        return values
    return narrow(_fit(max(_size(values), 1) * max(abs(factor), 1), values)[0] * factor)


def shift_down(values: Integers, bits: int) -> Integers:
    """Divide by 2**bits, rounding down."""
    return narrow(values >> (bits if values.dtype == object else min(bits, 63)))


def at_most(values: Integers, limit: int) -> Integers:
    if values.dtype != object and limit >= 2**63:
        return values
    return narrow(np.minimum(values, np.array(limit, values.dtype)))


def assign(values: Integers, where: Integers, new: Integers) -> Integers:
    """A copy of `values` with `new` at the places `where`."""
    result = values.astype(object if new.dtype == object else values.dtype)
    result[where] = new
    return narrow(result)


def total(values: Integers) -> int:
    return int(_fit(_size(values) * max(len(values), 1), values)[0].sum())


def dot(left: Integers, right: Integers) -> int:
    if left.dtype != object and right.dtype != object and magnitude(left) * magnitude(right) * len(left) < SAFE:
        return int(left @ right)
    used = np.flatnonzero(right)
    return int(left[used].astype(object) @ right[used].astype(object))


def net_outflow(nodes: int, tail: Indices, head: Indices, flow: Integers) -> Integers:
    """Flow out minus flow in, at each node."""
    if _size(flow) * max(len(flow), 1) < SAFE:
        net = ints(nodes)
        _add_outflow(tail, head, flow, net)
        return net
    used = np.flatnonzero(flow)
    wide, amount = np.zeros(nodes, object), flow[used].astype(object)
    np.add.at(wide, tail[used], amount)
    np.subtract.at(wide, head[used], amount)
    return narrow(wide)


def sums(groups: int, group: Indices, values: Integers) -> Integers:
    """The total of the values in each group."""
    return net_outflow(groups + 1, group, np.full_like(group, groups), values)[:-1]


@kernel
def _add_outflow(tail: Indices, head: Indices, flow: Ints, net: Ints) -> None:
    for arc in range(len(flow)):
        if flow[arc]:
            net[tail[arc]] += flow[arc]
            net[head[arc]] -= flow[arc]


def reduced_costs(tail: Indices, head: Indices, cost: Integers, potential: Integers) -> Integers:
    """cost + potential[tail] - potential[head]."""
    if _size(cost) + 2 * _size(potential) < SAFE:
        reduced = np.empty_like(cost)
        _reduce(tail, head, cost, potential, reduced)
        return reduced
    wide = potential.astype(object)
    return narrow(cost.astype(object) + wide[tail] - wide[head])


def reduced_signs(tail: Indices, head: Indices, cost: Integers, potential: Integers) -> Integers:
    """Numbers with the signs of the reduced costs. Floats settle the wide ones, except where they are too close."""
    if cost.dtype != object and potential.dtype != object:
        return reduced_costs(tail, head, cost, potential)
    try:
        price, height = cost.astype(float), potential.astype(float)
    except OverflowError:
        return reduced_costs(tail, head, cost, potential)
    with np.errstate(all="ignore"):
        at_tail, at_head = height.take(tail), height.take(head)
        estimate = price + at_tail - at_head
        # Five roundings, each within 2^-53 of the sum of the sizes.
        close = np.flatnonzero(~(np.abs(estimate) > 2.0**-50 * (np.abs(price) + np.abs(at_tail) + np.abs(at_head))))
    estimate[close] = np.sign(reduced_costs(tail[close], head[close], cost[close], potential))
    return estimate


@kernel
def _reduce(tail: Indices, head: Indices, cost: Ints, potential: Ints, reduced: Ints) -> None:
    for arc in range(len(cost)):
        reduced[arc] = cost[arc] + potential[tail[arc]] - potential[head[arc]]
