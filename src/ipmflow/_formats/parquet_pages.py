"""The size of a Parquet file's data once unpacked, from the header of each page.

A reader allocates by those, whatever totals the footer gives. Headers and footer are in Thrift's compact encoding.
"""

from typing import Any, NamedTuple

# Field numbers in the Parquet specification.
_ROWS, _ROW_GROUPS = 3, 4
_CHUNKS, _CHUNK_DETAILS = 1, 3
_CHUNK_VALUES, _CHUNK_BYTES, _FIRST_DATA_PAGE, _DICTIONARY_PAGE = 5, 7, 9, 11
_UNPACKED, _PACKED, _DATA, _DICTIONARY, _DATA_V2, _VALUES = 2, 3, 5, 7, 8, 1
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


class Sizes(NamedTuple):
    unpacked: int
    cells: int


def sizes_of(data: bytes) -> Sizes:
    """Damage raises a LookupError, TypeError, ValueError or RecursionError."""
    footer = _Thrift(data, len(data) - 8 - int.from_bytes(data[-8:-4], "little")).struct()
    unpacked = cells = declared = entries = packed = 0
    for group in footer[_ROW_GROUPS]:
        for chunk in group[_CHUNKS]:
            details = chunk[_CHUNK_DETAILS]
            declared += max(details[_CHUNK_VALUES], group[_ROWS])
            packed += _natural(details[_CHUNK_BYTES])
            if packed > len(data):
                raise ValueError("columns overlap")
            pages = _Thrift(data, details.get(_DICTIONARY_PAGE) or details[_FIRST_DATA_PAGE])
            end = pages.at + details[_CHUNK_BYTES]
            while pages.at < end:
                page = pages.struct()
                unpacked += _natural(page[_UNPACKED])
                cells += sum(_natural(page[kind][_VALUES]) for kind in (_DATA, _DATA_V2) if kind in page)
                entries += _natural(page[_DICTIONARY][_VALUES]) if _DICTIONARY in page else 0
                pages.at += _natural(page[_PACKED])
    return Sizes(unpacked, max(cells, declared, entries, footer[_ROWS]))


def _natural(number: int) -> int:
    if number < 0:
        raise ValueError("a size is negative")
    return number


class _Thrift:
    """Reads integers, lists and structures, and skips the rest."""

    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at = data, _natural(at)

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while header := self._byte():
            number = number + (header >> 4) if header >> 4 else self._value(_I16)
            fields[number] = None if header & 15 in (_TRUE, _FALSE) else self._value(header & 15)
        return fields

    def _byte(self) -> int:
        self.at += 1
        return self.data[self.at - 1]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            number |= ((byte := self._byte()) & 127) << shift
            if byte < 128:
                return number
        raise ValueError("a number does not end")

    def _value(self, kind: int) -> Any:
        if kind in (_I16, _I32, _I64):
            number = self._unsigned()
            return (number >> 1) ^ -(number & 1)
        if kind == _STRUCT:
            return self.struct()
        if kind in (_LIST, _SET):
            header = self._byte()
            return [self._value(header & 15) for _ in range(header >> 4 if header >> 4 < 15 else self._unsigned())]
        length = self._unsigned() if kind == _BINARY else {_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind]
        self.at += length
        if self.at > len(self.data):
            raise ValueError("a field is cut short")
        return None
