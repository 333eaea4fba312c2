"""Sixteen single-precision numbers as one value, in two halves of eight, for loops too short for LLVM to vectorise.

A loop of a few rounds spends its time on mispredicted ends. Masked lanes do the same work with no branch. The code is
plain LLVM vector arithmetic, which a processor with narrower registers does in parts.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ipmflow._jit import inner_kernel

HALF = 8
Lanes = Any

_INT = ir.IntType(32)
_SINGLES, _INTS, _DOUBLES = (
    ir.VectorType(ir.FloatType(), 2 * HALF),
    ir.VectorType(_INT, 2 * HALF),
    ir.VectorType(ir.DoubleType(), HALF),
)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
# log2(1 + f) - f is f(1 - f) times this polynomial, to within 2e-4 on [0, 1].
_LOG_CORRECTION = 0.43807, -0.23669, 0.08031


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ipmflow.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SINGLES)


_LANES, _ARRAY, _PAIR = _LanesType(), types.float64[::1], types.UniTuple(types.float64, 2)


def _instruction(signature: Any) -> Callable[[Any], Any]:
    """Turns `build(builder, *values)` into a function that kernels can call. An array arrives as its address."""

    def define(build: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            plain = [
                context.make_array(kind)(context, builder, value).data if kind == _ARRAY else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            outcome = build(builder, *plain)
            return context.get_dummy_value() if outcome is None else outcome

        typers = {
            1: lambda _, a: (signature, generate),
            2: lambda _, a, b: (signature, generate),
            3: lambda _, a, b, c: (signature, generate),
            4: lambda _, a, b, c, d: (signature, generate),
        }
        typer = typers[len(signature.args)]
        typer.__name__ = build.__name__
        return intrinsic(typer)

    return define


def _picked(builder: Any, first: Any, second: Any, places: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(places)), list(places)))


def _repeated(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, 1), ir.Undefined), value, _INT(0))
    return _picked(builder, one, one, [0] * count)


def _half_at(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _DOUBLES.as_pointer())


def _flags(builder: Any, mask: Any) -> Any:
    """Lane i of a half is chosen by bit i."""
    bits = _repeated(builder, builder.trunc(mask, _INT), HALF)
    chosen = builder.and_(bits, ir.Constant(bits.type, [1 << lane for lane in range(HALF)]))
    return builder.icmp_unsigned("!=", chosen, ir.Constant(bits.type, None))


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _folded(builder: Any, lanes: Any, combine: Any) -> Any:
    for distance in (4, 2, 1):
        lanes = combine(lanes, _picked(builder, lanes, lanes, [lane ^ distance for lane in range(2 * HALF)]))
    ends = [builder.fpext(builder.extract_element(lanes, _INT(at)), ir.DoubleType()) for at in (0, HALF)]
    return cgutils.pack_array(builder, ends)


@_instruction(_LANES(types.float32))
def spread(builder: Any, value: Any) -> Any:
    return _repeated(builder, value, 2 * HALF)


@_instruction(_LANES(types.float32, types.float32))
def halves(builder: Any, first: Any, second: Any) -> Any:
    return _picked(builder, _repeated(builder, first, HALF), _repeated(builder, second, HALF), range(2 * HALF))


@_instruction(_LANES(_ARRAY, types.int64, types.int64, types.float64))
def scaled_halves(builder: Any, data: Any, first: Any, second: Any, scale: Any) -> Any:
    """Eight doubles from each of two places of an array, times `scale`."""
    scales, narrow = _repeated(builder, scale, HALF), ir.VectorType(ir.FloatType(), HALF)
    doubles = [builder.fmul(builder.load(_half_at(builder, data, at), align=8), scales) for at in (first, second)]
    return _picked(builder, builder.fptrunc(doubles[0], narrow), builder.fptrunc(doubles[1], narrow), range(2 * HALF))


@_instruction(types.void(_ARRAY, types.int64, types.int64, types.float64))
def add_where(builder: Any, data: Any, at: Any, mask: Any, amount: Any) -> None:
    """Add to those of eight doubles that `mask` chooses."""
    address = _half_at(builder, data, at)
    before = builder.load(address, align=8)
    after = builder.fadd(before, _repeated(builder, amount, HALF))
    builder.store(builder.select(_flags(builder, mask), after, before), address, align=8)


@_instruction(_LANES(types.int64, _LANES, _LANES))
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`mask` chooses the same lanes in both halves."""
    flags = _flags(builder, mask)
    return builder.select(_picked(builder, flags, flags, range(2 * HALF)), chosen, other)


@_instruction(_PAIR(_LANES))
def half_sums(builder: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, builder.fadd)


@_instruction(_PAIR(_LANES))
def half_minima(builder: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, lambda left, right: _lesser(builder, left, right))


lesser = _instruction(_LANES(_LANES, _LANES))(_lesser)


@_instruction(_LANES(_LANES, _LANES))
def greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_instruction(types.UniTuple(_LANES, 2)(_LANES))
def _exponents_and_fractions(builder: Any, lanes: Any) -> Any:
    """e and f such that each positive lane is 2^e (1 + f)."""

    def each(value: int) -> Any:
        return ir.Constant(_INTS, [value] * 2 * HALF)

    bits = builder.bitcast(lanes, _INTS)
    exponent = builder.sub(builder.lshr(bits, each(_MANTISSA_BITS)), each(_EXPONENT_BIAS))
    mantissa = builder.or_(builder.and_(bits, each(2**_MANTISSA_BITS - 1)), each(_EXPONENT_BIAS << _MANTISSA_BITS))
    fraction = builder.fsub(builder.bitcast(mantissa, _SINGLES), ir.Constant(_SINGLES, [1.0] * 2 * HALF))
    return cgutils.pack_array(builder, [builder.sitofp(exponent, _SINGLES), fraction])


def _teach(symbol: Any, name: str) -> None:
    @type_callable(symbol)
    def _typing(_: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(symbol, _LanesType, _LanesType)
    def _lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(*values, flags=["contract"])


for _symbol, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _teach(_symbol, _name)


@inner_kernel
def mild_power(lanes: Lanes, exponent: float) -> Lanes:
    """lanes ** exponent, for a small exponent. It is good to five digits while the outcome is within 10 times of 1."""
    one = spread(1)
    whole, fraction = _exponents_and_fractions(lanes)
    first, second, third = _LOG_CORRECTION
    correction = spread(first) + fraction * (spread(second) + fraction * spread(third))
    log2 = (whole + fraction) + (fraction - fraction * fraction) * correction
    # The eighth root by its series, squared three times.
    z = log2 * spread(exponent * (np.log(2) / 8))
    square = z * z
    root = (one + z) + square * (spread(1 / 2) + z * spread(1 / 6) + square * spread(1 / 24))
    root = root * root
    root = root * root
    return root * root
