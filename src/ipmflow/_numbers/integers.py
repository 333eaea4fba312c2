"""Arithmetic on integer arrays that never wraps: int64 where a bound proves it safe, else Python integers."""

from typing import Any

import numpy as np

from ipmflow._arrays import Floats, Indices, Integers, Ints, Mask, ints, u64
from ipmflow._jit import kernel

SAFE = 2**62


class Estimated(np.ndarray):
    """Python integers that came from doubles, and remember them: a pass over Python integers is 50 times slower.

    `estimate` is within 2^-51 of each value, in the same order of size. Any array derived from this one has none.
    """

    estimate: Floats | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)


def estimate(values: Integers) -> Floats:
    """Raises OverflowError beyond the range of doubles."""
    known = getattr(values, "estimate", None)
    return values.astype(float) if known is None else known


def magnitude(values: Integers) -> int:
    """The largest absolute value."""
    if (known := getattr(values, "estimate", None)) is not None:
        values = values[np.abs(known) == np.abs(known).max()]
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
        return np.array(values, np.int64)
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


def leading_bits(values: Integers, bits: int, limit: int) -> Integers:
    """Divide by 2**bits, to within two units. The results are at most `limit`."""
    known = getattr(values, "estimate", None)
    if known is None or limit > 2**50 or bits == 0:
        return shift_down(values, bits)
    return np.floor(np.ldexp(known, -bits)).astype(np.int64)


def is_negative(values: Integers) -> Mask:
    known = getattr(values, "estimate", None)
    return (values if known is None else known) < 0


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
    return int((values if _sums_fit(values) else values.astype(object)).sum())


def _sums_fit(values: Integers) -> bool:
    if values.dtype == object:
        return False
    return magnitude(values) * len(values) < SAFE or bool(np.abs(values, dtype=float).sum() < SAFE)


def dot(left: Integers, right: Integers) -> int:
    if left.dtype != object and right.dtype != object and magnitude(left) * magnitude(right) * len(left) < SAFE:
        return int(left @ right)
    used = np.flatnonzero(right)
    return int(left[used].astype(object) @ right[used].astype(object))


def net_outflow(nodes: int, tail: Indices, head: Indices, flow: Integers) -> Integers:
    """Flow out minus flow in, at each node."""
    if _sums_fit(flow):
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
        price, height = estimate(cost), potential.astype(float)
    except OverflowError:
        return reduced_costs(tail, head, cost, potential)
    with np.errstate(all="ignore"):
        at_tail, at_head = height.take(tail), height.take(head)
        signs = price + at_tail - at_head
        # The roundings come to less than 2^-49 of the sum of the sizes.
        close = np.flatnonzero(~(np.abs(signs) > 2.0**-48 * (np.abs(price) + np.abs(at_tail) + np.abs(at_head))))
    signs[close] = np.sign(reduced_costs(tail[close], head[close], cost[close], potential))
    return signs


@kernel
def _reduce(tail: Indices, head: Indices, cost: Ints, potential: Ints, reduced: Ints) -> None:
    for arc in range(len(cost)):
        reduced[arc] = cost[arc] + potential[tail[arc]] - potential[head[arc]]
