"""A dense cost matrix as a private array of doubles, checked and measured as it is copied."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Floats, Ints, u64
from ipmflow._formats.matrix import Entries, exact_costs
from ipmflow._jit import kernel
from ipmflow._model.dense import Sizes
from ipmflow._numbers.ordinals import ordinal

# A block stays in the cache between its copy and its survey.
_BLOCK = 2**15
_DOUBLE = np.dtype(float)
_INFINITY, _ALL_BITS = 0x7FF << 52, 2**63 - 1
_EXACT_INTEGERS = 2.0**53
# The places in a survey. The first three hold the bits of doubles.
_LEAST, _LARGEST, _MOST_NEGATIVE, _FRACTIONS, _FORBIDDEN = range(5)


def float_type(entries: Entries) -> np.dtype[Any] | None:
    """The floats whose decimals the entries are, if doubles can hold them."""
    matrix = entries.matrix
    if not isinstance(matrix, np.ndarray) or matrix.size == 0:
        return None
    if matrix.dtype.kind == "f":
        return matrix.dtype.newbyteorder("=") if matrix.itemsize <= 8 else None
    if matrix.dtype.kind == "O":
        items = matrix.view(np.ndarray).ravel().tolist()
        kinds = set(map(type, items))
        in_range = int not in kinds or all(abs(item) < 2**1000 for item in items if type(item) is int)
        return _DOUBLE if kinds <= {int, float, bool, np.int64, np.float64} and in_range else None
    return _DOUBLE if matrix.dtype.kind in "biu" else None


def load(entries: Entries, sign: int, copy: Floats, check_time: Callable[[], None]) -> Sizes | None:
    """Fill `copy` with the entries times `sign`, and inf for forbidden pairs. None if that rounds an integer."""
    source, target = entries.matrix, copy
    if abs(source.strides[0]) < abs(source.strides[1]):
        source, target = source.T, target.T
    mask, source = (
        source.mask if type(source) is not np.ndarray and np.ma.is_masked(source) else None,
        np.asarray(source),
    )
    found, step = np.array([_ALL_BITS, 0, 0, 0, 0]), _BLOCK // source.shape[1] + 1
    for first in range(0, len(source), step):
        part = target[first : first + step]
        block = part if part.flags.c_contiguous else np.empty(part.shape)
        block[...] = source[first : first + step]
        if sign < 0:
            np.negative(block, out=block)
        if mask is not None:
            block[mask[first : first + step]] = math.inf
        if not _survey(block, found):
            _refuse(entries, sign)
        if block is not part:
            part[...] = block
        check_time()
    least, largest, most_negative, _, _ = found.view(float).tolist()
    if largest >= _EXACT_INTEGERS and source.dtype.kind != "f" and not _survive_as_doubles(source):
        return None
    return Sizes(least if largest else 1.0, largest, most_negative, not found[_FRACTIONS], bool(found[_FORBIDDEN]))


@kernel
def _survey(block: Floats, found: Ints) -> bool:
    """False if an entry is NaN or -inf."""
    least, largest, most_negative, fractions, forbidden, bad = found[_LEAST], 0, 0, 0, 0, 0
    for row in range(len(block)):
        entries = block[row]
        for column in range(u64(len(entries))):
            entry = entries[column]
            size = ordinal(entry) & _ALL_BITS
            least, largest = min(least, size if size else _ALL_BITS), max(largest, size if size < _INFINITY else 0)
            most_negative = max(most_negative, size if entry < 0 else 0)
            fractions, forbidden = fractions | (np.floor(entry) != entry), forbidden | (size == _INFINITY)
            bad |= not entry > -math.inf
    found[_LEAST], found[_LARGEST] = least, max(found[_LARGEST], largest)
    found[_MOST_NEGATIVE] = max(found[_MOST_NEGATIVE], most_negative)
    found[_FRACTIONS], found[_FORBIDDEN] = found[_FRACTIONS] | fractions, found[_FORBIDDEN] | forbidden
    return not bad


def _refuse(entries: Entries, sign: int) -> None:
    """Raises the error for the first bad entry."""
    for row, cells in enumerate(np.ma.asarray(entries.matrix).view(np.ma.MaskedArray)):
        bad = np.flatnonzero(~(sign * np.asarray(cells, float) > -math.inf) & ~np.ma.getmaskarray(cells))
        if len(bad):
            exact_costs(entries, np.array([row]), bad, np.asarray(cells).ravel()[bad[:1]], sign * math.inf)


def _survive_as_doubles(source: NDArray[Any]) -> bool:
    """Whether the large integers are the decimals of their doubles, as a round one that marks bad pairs is."""
    large = source[np.abs(source.astype(float)) >= _EXACT_INTEGERS]
    distinct = (
        {int(item) for item in large if not isinstance(item, float)} if source.dtype == object else np.unique(large)
    )
    return all(Decimal(str(float(item))) == int(item) for item in distinct)
