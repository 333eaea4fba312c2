"""The sizes past which a file is refused, so that a small one cannot take all of the time or memory."""

import sys

from ipmflow._model.errors import InputError
from ipmflow._model.limits import memory_bytes

MOST_CELLS = 100_000_000
LONGEST_LINE = 2**26
# Packed data may always unpack to this many bytes, and beyond that to this many times their size.
FREELY_UNPACKED = 2**28
MOST_EXPANSION = 200
# Reading holds the unpacked data, a tidied copy, and the numbers in them.
_COPIES = 3


def require_unpackable(packed: int, unpacked: int, what: str, file: str) -> None:
    """`unpacked` bytes have come, or will come, from `packed` bytes of the `what` data."""
    if unpacked <= FREELY_UNPACKED:
        return
    if unpacked > MOST_EXPANSION * packed:
        limit = f"{FREELY_UNPACKED >> 20} MiB and {MOST_EXPANSION} times their packed size"
        remedy = "if the file is sound, unpack it or save it as plain CSV"
        raise InputError(f"the {what} data unpack past the limit of {limit}; {remedy}", file=file)
    require_memory(unpacked, what, file)


def require_memory(unpacked: int, what: str, file: str) -> None:
    if unpacked > (most := _usable_memory() / _COPIES):
        limit = f"{most / 2**30:.1f} GiB, a third of the memory here"
        raise InputError(f"the {what} data unpack past the limit of {limit}; use a machine with more", file=file)


def require_cells(count: int, file: str) -> None:
    if count > MOST_CELLS:
        message = f"the rows and columns in use pass the limit of {MOST_CELLS:,} cells"
        raise InputError(f"{message}; keep only the tables of the problem", file=file)


def _usable_memory() -> float:
    if sys.platform == "win32":
        return memory_bytes()
    import resource

    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    return memory_bytes() if address_space == resource.RLIM_INFINITY else min(memory_bytes(), address_space)
