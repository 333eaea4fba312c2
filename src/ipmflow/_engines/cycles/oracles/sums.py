"""Surveying sixteen slacks at a time.

Barrier terms are not stored. They are worked out here in single precision, which is ample to choose a step.
"""

from typing import NamedTuple

import numpy as np

from ipmflow._arrays import Floats, u64
from ipmflow._engines.cycles.steps import Survey
from ipmflow._jit import inner_kernel
from ipmflow._jit.lanes import (
    HALF,
    Lanes,
    greater,
    half_minima,
    half_sums,
    halves,
    lesser,
    mild_power,
    scaled_halves,
    spread,
    where,
)
from ipmflow._numbers.ordinals import from_ordinal, ordinal

# Within this factor of the unit, a slack's square stays in single precision.
_RANGE = 2.0**50
_MANTISSA_BITS, _EXPONENTS = 52, 2047

Pair = tuple[float, float]


class Unit(NamedTuple):
    """The power of two in which one cycle's slacks are measured. `pressure` is size^(-1-α)."""

    size: float
    inverse: float
    pressure: float
    alpha: float


class Sums(NamedTuple):
    """A survey under way. The first half of the lanes is for the slacks ahead, and the second for those behind."""

    pressure: Lanes
    stiffness: Lanes
    least: Lanes


def unit_pressures(alpha: float) -> Floats:
    """For every power of two, by its exponent bits."""
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(1.0, np.arange(_EXPONENTS) - _EXPONENTS // 2) ** (-1 - alpha)


@inner_kernel
def unit_near(slack: float, pressures: Floats, alpha: float) -> Unit:
    bits = min(max(ordinal(slack) >> _MANTISSA_BITS, 1), _EXPONENTS - 2)
    size, inverse = from_ordinal(bits << _MANTISSA_BITS), from_ordinal((_EXPONENTS - 1 - bits) << _MANTISSA_BITS)
    return Unit(size, inverse, pressures[u64(bits)], alpha)


@inner_kernel
def empty_sums() -> Sums:
    return Sums(spread(0), spread(0), spread(_RANGE))


@inner_kernel
def _with_lanes(sums: Sums, slacks: Lanes, mask: int, alpha: float) -> Sums:
    slacks = where(mask, lesser(slacks, spread(_RANGE)), spread(_RANGE))
    bounded = greater(slacks, spread(1 / _RANGE))
    inverse = spread(1) / bounded
    pressure = mild_power(bounded, -alpha) * inverse
    return Sums(sums.pressure + pressure, sums.stiffness + pressure * inverse, lesser(sums.least, slacks))


@inner_kernel
def with_closing_arc(sums: Sums, ahead: float, behind: float, unit: Unit) -> Sums:
    return _with_lanes(sums, halves(ahead * unit.inverse, behind * unit.inverse), 1, unit.alpha)


@inner_kernel
def with_chunk(sums: Sums, slack: Floats, ahead: int, mask: int, unit: Unit) -> Sums:
    """The slacks ahead begin at `ahead`, and those behind at `ahead ^ HALF`."""
    return _with_lanes(sums, scaled_halves(slack, ahead, ahead ^ HALF, unit.inverse), mask, unit.alpha)


@inner_kernel
def with_totals(sums: Sums, pressure: Pair, stiffness: Pair, least: Pair, unit: Unit) -> Sums:
    """Add sums that are known already, each as ahead and behind."""
    per_pressure, nothing = 1 / unit.pressure, spread(0)
    per_stiffness = per_pressure * unit.size
    pressures = lesser(halves(pressure[0] * per_pressure, pressure[1] * per_pressure), spread(_RANGE**1.25))
    stiffnesses = lesser(halves(stiffness[0] * per_stiffness, stiffness[1] * per_stiffness), spread(_RANGE**2.25))
    return Sums(
        sums.pressure + where(1, pressures, nothing),
        sums.stiffness + where(1, stiffnesses, nothing),
        lesser(sums.least, halves(least[0] * unit.inverse, least[1] * unit.inverse)),
    )


@inner_kernel
def surveys(sums: Sums, unit: Unit) -> tuple[Survey, Survey]:
    """For a step forwards, and for one backwards."""
    pressure, stiffness, size = unit.pressure, unit.pressure * unit.inverse, unit.size
    resistance, push = half_sums(sums.pressure)
    bend, fade = half_sums(sums.stiffness)
    ahead, behind = half_minima(sums.least)
    return (
        Survey(resistance * pressure, bend * stiffness, push * pressure, fade * stiffness, ordinal(ahead * size)),
        Survey(push * pressure, fade * stiffness, resistance * pressure, bend * stiffness, ordinal(behind * size)),
    )
