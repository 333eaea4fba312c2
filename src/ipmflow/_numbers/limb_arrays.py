"""Lazy arrays whose arithmetic runs compiled, on limbs."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ipmflow._arrays import Floats, Indices, Integers, Ints, ints, u64
from ipmflow._jit import kernel
from ipmflow._numbers import integers
from ipmflow._numbers.lazy import Estimate, Lazy
from ipmflow._numbers.limbs import (
    LIMB_BITS,
    Limbs,
    add_multiple,
    combine,
    compare,
    from_limbs,
    one_integer,
    scaled_float,
    to_limbs,
    width_for,
)


class OnLimbs(Lazy):
    """Integers that can write themselves as limbs."""

    @abstractmethod
    def bound(self) -> int:
        """At least the magnitude."""

    @abstractmethod
    def limbs(self, width: int) -> Limbs:
        """Not to be changed. `width` is enough for `bound`."""

    def python_integers(self) -> Integers:
        return from_limbs(self.limbs(width_for(self.bound()))).astype(object, copy=False)

    @staticmethod
    def combined(left: Integers, sign: int, right: Integers) -> Integers:
        width = width_for(_bound(left) + _bound(right))
        result = np.empty((len(left), width), np.int64)
        _combine_all(result, _limbs(left, width), sign, _limbs(right, width))
        return LimbArray(result).narrowed()

    @staticmethod
    def reduced(tail: Indices, head: Indices, cost: Integers, potential: Integers) -> Integers:
        width = width_for(_bound(cost) + 2 * _bound(potential))
        result = np.empty((len(cost), width), np.int64)
        _reduce(tail, head, _limbs(cost, width), _limbs(potential, width), result)
        return LimbArray(result).narrowed()

    def weighted_sum(self, weights: Ints) -> int:
        width = width_for(self.bound())
        total = ints(width + 2)
        _add_products(self.limbs(width), weights, ints(1), total)
        return one_integer(total)

    def path_sums(self, nodes: int, child: Indices, parent: Indices, sign: Ints) -> Integers:
        width = width_for(self.bound() * max(len(self), 1))
        sums = np.zeros((nodes, width), np.int64)
        _sum_paths(child, parent, sign, self.limbs(width), sums)
        return LimbArray(sums).narrowed()


class LimbArray(OnLimbs):
    def __init__(self, rows: Limbs) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def part(self, where: Any) -> Any:
        are_places = isinstance(where, np.ndarray) and where.dtype != bool
        return LimbArray(self._rows.take(where, 0) if are_places else np.ascontiguousarray(self._rows[where]))

    def bound(self) -> int:
        return self._bound

    @cached_property
    def _bound(self) -> int:
        top = self._rows[:, -1]
        return max(int(top.max(initial=0)) + 1, -int(top.min(initial=0))) << LIMB_BITS * (self._rows.shape[1] - 1)

    def limbs(self, width: int) -> Limbs:
        if width == self._rows.shape[1]:
            return self._rows
        kept = self._rows.shape[1] - 1
        return np.hstack([self._rows[:, :kept], to_limbs(self._rows[:, kept], width - kept)])

    def estimate(self) -> Estimate:
        return self._estimate

    @cached_property
    def _estimate(self) -> Estimate:
        floats = np.empty(len(self))
        _estimate_all(self._rows, floats)
        return Estimate(floats)

    def magnitude(self) -> int:
        return max(abs(one_integer(self._rows[at])) for at in _extremes(self._rows)) if len(self) else 0

    def narrowed(self) -> Any:
        words = np.empty(len(self), np.int64)
        return words if _fit_words(self._rows, words) else self


def multiplied(values: Ints, factor: int) -> Integers:
    """As `integers.times`, but lazy where that gives Python integers. `factor` is positive."""
    if (size := integers.magnitude(values)) >= 2**LIMB_BITS:
        return integers.times(values, factor)
    rows = np.zeros((len(values), width_for(max(size, 1) * factor)), np.int64)
    _multiply(values, to_limbs(np.array([factor], object), rows.shape[1])[0], rows)
    return LimbArray(rows).narrowed()


def _bound(values: Integers) -> int:
    return values.bound() if isinstance(values, OnLimbs) else integers.magnitude(values)


def _limbs(values: Integers, width: int) -> Limbs:
    return values.limbs(width) if isinstance(values, OnLimbs) else to_limbs(values, width)


@kernel
def _multiply(values: Ints, factor: Limbs, products: Limbs) -> None:
    for row in range(u64(len(values))):
        add_multiple(products[row], factor, values[row])


@kernel
def _combine_all(result: Limbs, left: Limbs, sign: int, right: Limbs) -> None:
    for row in range(len(left)):
        combine(result[u64(row)], left[u64(row)], sign, right[u64(min(row, len(right) - 1))])


@kernel
def _reduce(tail: Indices, head: Indices, cost: Limbs, potential: Limbs, reduced: Limbs) -> None:
    for arc in range(u64(len(cost))):
        combine(reduced[arc], cost[arc], 1, potential[tail[arc]])
        combine(reduced[arc], reduced[arc], -1, potential[head[arc]])


@kernel
def _add_products(rows: Limbs, weights: Ints, size: Limbs, total: Limbs) -> None:
    for row in range(u64(len(rows))):
        size[0], sign = abs(weights[row]), 1 if weights[row] > 0 else -1
        for at in range(rows.shape[1]):
            add_multiple(total[at:], size, sign * rows[row, u64(at)])


@kernel
def _sum_paths(child: Indices, parent: Indices, sign: Ints, steps: Limbs, sums: Limbs) -> None:
    for at in range(u64(len(child))):
        combine(sums[child[at]], sums[parent[at]], sign[at], steps[at])


@kernel
def _estimate_all(rows: Limbs, floats: Floats) -> None:
    for row in range(u64(len(rows))):
        floats[row] = scaled_float(rows[row], 1.0, 0)


@kernel
def _extremes(rows: Limbs) -> tuple[int, int]:
    least = most = 0
    for row in range(len(rows)):
        least = row if compare(rows[u64(row)], rows[u64(least)]) < 0 else least
        most = row if compare(rows[u64(row)], rows[u64(most)]) > 0 else most
    return least, most


@kernel
def _fit_words(rows: Limbs, words: Ints) -> bool:
    for row in range(u64(len(rows))):
        word = rows[row, u64(rows.shape[1] - 1)]
        for at in range(rows.shape[1] - 2, -1, -1):
            if not -(2 ** (63 - LIMB_BITS)) <= word < 2 ** (63 - LIMB_BITS):
                return False
            word = (word << LIMB_BITS) + rows[row, u64(at)]
        words[row] = word
    return True
