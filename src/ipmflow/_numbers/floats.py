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

from ipmflow._arrays import Floats, Ints, Mask, i64, ints, u64
from ipmflow._jit import inner_kernel, kernel
from ipmflow._numbers.integers import Estimated, sums
from ipmflow._numbers.scaled import Scaled, from_decimals

_REACH = 120
_CLOSE_CALL = 1e-6
_CHUNK = 4096
# Up to here a quotient rounds to the same single whether or not it passes through a double.
_MOST_PLACES = 12


def from_floats(values: NDArray[Any]) -> Scaled:
    """`values` are finite, of type float16, float32 or float64."""
    if (short := short_decimals(values)) is not None:
        return short
    exact = from_decimals(*_digits_and_exponents(values))
    wide_doubles = exact.values.dtype == object and values.dtype.itemsize == 8
    if wide_doubles and exact.scale < 1e150 and np.abs(values).max() < 1e150:
        remembering = exact.values.view(Estimated)
        remembering.estimate = values * float(exact.scale)
        return exact._replace(values=remembering)
    return exact


def exact_total(values: NDArray[Any]) -> Fraction:
    """The sum of the decimals that finite floats stand for."""
    digits, exponent = _digits_and_exponents(values)
    least = int(exponent.min(initial=0))
    group, groups = (exponent - least).astype(np.uint32), int(exponent.max(initial=0)) - least + 1
    high, low = (sums(groups, group, half).tolist() for half in (digits >> 30, digits & (2**30 - 1)))
    return Fraction(sum(((a << 30) + b) * 10**at for at, (a, b) in enumerate(zip(high, low))), 10**-least)


def _digits_and_exponents(values: NDArray[Any]) -> tuple[Ints, Ints]:
    digits, exponent, unsure = ints(len(values)), ints(len(values)), np.zeros(len(values), bool)
    precision = np.finfo(values.dtype)
    doubles = values.astype(float)
    _shortest(doubles, int(precision.nmant), float(precision.tiny), *_powers_of_ten(), digits, exponent, unsure)
    if unsure.any():
        distinct, which = np.unique(values[unsure], return_inverse=True)
        printed = np.array([_printed(value) for value in distinct], np.int64)
        digits[unsure], exponent[unsure] = printed[which].T
    return digits, exponent


def short_decimals(values: NDArray[Any]) -> Scaled | None:
    """None unless each value is +inf or has only a few digits. No two such decimals read as the same float."""
    numerators, infinite = np.empty(len(values), np.int64), np.empty(len(values), bool)
    doubles, precision, places = np.ascontiguousarray(values, float), np.finfo(values.dtype), 0
    while places <= (_MOST_PLACES if values.itemsize > 2 else 0):
        largest = 10.0 ** int(precision.precision) if places else 2.0 ** (precision.nmant + 1)
        misfit = _scale_up(doubles, 10.0**places, largest, values.itemsize == 4, numerators, infinite)
        if misfit < 0:
            return Scaled(numerators, 10**places, infinite if infinite.any() else None)
        needed = -_printed(values[misfit])[1] if np.isfinite(values[misfit]) else 0
        if needed <= places:
            break
        places = needed
    return None


@kernel
def _scale_up(values: Floats, scale: float, largest: float, single: bool, numerators: Ints, infinite: Mask) -> int:
    """Returns the first value that does not come back from its numerator, or -1."""
    for first in range(0, len(values), _CHUNK):
        misfit = len(values)
        for i in range(u64(first), u64(min(first + _CHUNK, len(values)))):
            whole = np.rint(values[i] * scale) if abs(values[i] * scale) <= largest else 0.0
            back = np.float64(np.float32(whole / scale)) if single else whole / scale
            numerators[i], infinite[i] = int(whole), values[i] == math.inf
            misfit = min(misfit, len(values) if (back == values[i]) | (values[i] == math.inf) else i64(i))
        if misfit < len(values):
            return misfit
    return -1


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
