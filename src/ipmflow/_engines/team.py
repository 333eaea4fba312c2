"""Threads for one solve. Kernels release the GIL, so plain threads run them side by side.

A team lives no longer than its solve and shares nothing, which keeps concurrent calls and forked workers safe.
"""

import functools
import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from ipmflow._model.cgroups import cpu_quota

T = TypeVar("T")

# A running container can be resized, but reading its quota takes longer than a small solve.
_QUOTA_LASTS_SECONDS = 10


class Team:
    def __init__(self, size: int) -> None:
        self.size = size
        self._helpers = ThreadPoolExecutor(size - 1, "ipmflow") if size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._helpers is not None:
            self._helpers.shutdown()

    def each(self, function: Callable[..., T], parts: Sequence[Any], *common: Any) -> list[T]:
        """`function(part, *common)` for every part. The calling thread takes the first."""
        if self._helpers is None or len(parts) < 2:
            return [function(part, *common) for part in parts]
        first, *others = parts
        pending = [self._helpers.submit(function, part, *common) for part in others]
        return [function(first, *common), *(future.result() for future in pending)]


def usable_cores() -> int:
    """The cores that this process may run on, or its container's quota, rounded up, if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _quota_during(time.monotonic() // _QUOTA_LASTS_SECONDS)))


@functools.lru_cache(maxsize=1)
def _quota_during(period: float) -> float:
    return cpu_quota()
