"""Floats as the decimals that were typed: the shortest ones that read back as the same float.

The kernel multiplies by a power of ten in double-double arithmetic and takes the roundest integer within half
a spacing. It leaves close calls to NumPy's own printing, so the two always agree.
"""

import functools
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Floats, Ints, Mask, ints, u64
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.integers import Estimated
from ipmflow._numbers.scaled import Scaled, from_decimals

_REACH = 120
_CLOSE_CALL = 1e-6
_CHUNK = 4096


def from_floats(values: NDArray[Any]) -> Scaled:
    """`values` are finite, of type float16, float32 or float64."""
    if (whole := whole_numbers(values)) is not None:
        return whole
    digits, exponent, unsure = ints(len(values)), ints(len(values)), np.zeros(len(values), bool)
    precision = np.finfo(values.dtype)
    doubles = values.astype(float)
    _shortest(doubles, int(precision.nmant), float(precision.tiny), *_powers_of_ten(), digits, exponent, unsure)
    if unsure.any():
        distinct, which = np.unique(values[unsure], return_inverse=True)
        printed = np.array([_printed(value) for value in distinct], np.int64)
        digits[unsure], exponent[unsure] = printed[which].T
    exact = from_decimals(digits, exponent)
    if (
        exact.values.dtype == object
        and values.dtype.itemsize == 8
        and exact.scale < 1e150
        and np.abs(doubles).max() < 1e150
    ):
        remembering = exact.values.view(Estimated)
        remembering.estimate = doubles * float(exact.scale)
        return exact._replace(values=remembering)
    return exact


def whole_numbers(values: NDArray[Any]) -> Scaled | None:
    """None unless each value is +inf, or a whole number that is the decimal it prints as."""
    whole, infinite = np.empty(len(values), np.int64), np.empty(len(values), bool)
    largest = 2.0 ** (np.finfo(values.dtype).nmant + 1)
    if not _copy_whole(np.ascontiguousarray(values, float), largest, whole, infinite):
        return None
    return Scaled(whole, infinite=infinite if infinite.any() else None)


@kernel
def _copy_whole(values: Floats, largest: float, whole: Ints, infinite: Mask) -> bool:
    for first in range(0, len(values), _CHUNK):
        all_whole = True
        for i in range(u64(first), u64(min(first + _CHUNK, len(values)))):
            value = values[i]
            fits = abs(value) <= largest
            whole[i], infinite[i] = int(value if fits else 0.0), value == math.inf
            all_whole &= (fits & (math.floor(value if fits else 0.0) == value)) | (value == math.inf)
        if not all_whole:
            return False
    return True


def _printed(value: Any) -> tuple[int, int]:
    sign, digits, exponent = Decimal(np.format_float_scientific(value, trim="-")).as_tuple()
    return (-1) ** sign * int("".join(map(str, digits))), int(exponent)


@functools.cache
def _powers_of_ten() -> tuple[Floats, Floats]:
    powers = [Fraction(10) ** k for k in range(-_REACH, _REACH + 1)]
    return np.array([float(p) for p in powers]), np.array([float(p - Fraction(float(p))) for p in powers])


@inner_kernel
def _product_error(a: float, b: float) -> float:
    """What rounding drops from a * b (Dekker)."""
    a_high, b_high = 134217729.0 * a, 134217729.0 * b
    a_high, b_high = a_high - (a_high - a), b_high - (b_high - b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def _shortest(
    values: Floats, bits: int, tiny: float, high: Floats, low: Floats, digits: Ints, exponent: Ints, unsure: Mask
) -> None:
    unit = 2.0 ** -(bits + 2)
    for i in range(len(values)):
        size = abs(values[i])
        if size == 0:
            continue
        mantissa, binary_exponent = math.frexp(size)
        power = 17 - math.floor(binary_exponent * 0.30102999566398120)
        # Below a power of two the spacing halves, and among subnormal numbers it stops shrinking.
        if mantissa == 0.5 or size < tiny or abs(power) > _REACH:
            unsure[i] = True
            continue
        ten = high[power + _REACH]
        product = size * ten
        rest = _product_error(size, ten) + size * low[power + _REACH]
        whole = int(product) + math.floor(rest)
        fraction = rest - math.floor(rest)
        reach = product / mantissa * unit
        best, step, zeros = whole + (fraction > 0.5), 1, 0
        tied, doubtful = abs(fraction - 0.5) < _CLOSE_CALL, False
        while zeros < 18:
            whole, last = divmod(whole, 10)
            fraction = (fraction + last) / 10
            step *= 10
            below, above = fraction * step, (1 - fraction) * step
            margin = _CLOSE_CALL * reach + 1e-15 * step
            doubtful |= abs(min(below, above) - reach) < margin and margin < reach
            if margin >= reach:  # Doubles no longer resolve the distance, but only zeros can be dropped by now.
                if best % 10:
                    break
                best //= 10
            elif min(below, above) > reach:
                break
            else:
                best, tied = whole + (above < below), abs(above - below) < margin
            zeros += 1
        unsure[i] = tied or doubtful
        digits[i] = best if values[i] > 0 else -best
        exponent[i] = zeros - power
