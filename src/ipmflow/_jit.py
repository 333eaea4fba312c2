"""The one way that ipmflow compiles a function.

Kernels release the GIL and never allocate. Their callers allocate with NumPy, which asks for huge pages,
and kernels are spared Numba's reference counting, which would otherwise sit in every inner loop.
"""

import contextlib
import functools
import hashlib
import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


def kernel(function: F) -> F:
    """Compile on first use, with IEEE arithmetic in the order written."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """A kernel whose floating-point sums may be reordered, so that its loops vectorise. It must not test for NaN."""
    return _compile(function, fastmath=True)


def inner_kernel(function: F) -> F:
    """A helper that only kernels call. It has no Python wrapper to compile, and is inlined into its callers."""
    return cast(F, numba.njit(fastmath=False, **_INNER_OPTIONS)(function))


def shared_kernel(function: F) -> F:
    """A helper that only kernels call, too large to inline."""
    return cast(F, numba.njit(fastmath=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inner_vector_kernel(function: F) -> F:
    return cast(F, numba.njit(fastmath=True, **_INNER_OPTIONS)(function))


def _compile(function: F, **extra: Any) -> F:
    # Numba names cache files after the function, and notices edits only in the function's own file.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    compiled = numba.njit(nogil=True, **_OPTIONS, **extra)(function)
    # Numba falls back to the user's cache folder, and raises if that is not writable either.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _QuickCache(function)
    return cast(F, compiled)


class _QuickCache(FunctionCache):
    """Numba's cache, without first importing the whole compiler: half a second that these kernels do not need."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(signature, target_context)
        except Exception:  # A damaged entry, or a Numba that works differently: compile instead.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # A full disk must not fail a solve.
            super().save_overload(signature, compiled)


@functools.cache
def _source_digest(module_name: str) -> str:
    """A hash of a module and of the modules whose kernels or tuples it has imported."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for path in (__file__, module.__file__):
        if path and Path(path).is_file():
            digest.update(Path(path).read_bytes())
    compiled_in = (item for item in vars(module).values() if hasattr(item, "py_func") or hasattr(item, "_fields"))
    for origin in sorted({item.__module__ for item in compiled_in} - {module_name}):
        if origin.startswith("ipmflow."):
            digest.update(_source_digest(origin).encode())
    return digest.hexdigest()[:10]


class _CompileWatch(event.Listener):
    """Announces the first compilation, and keeps the time spent compiling out of users' time limits."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.announced = False
        self._starts: list[float] = []

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith("ipmflow."):
            self.announced = True
            logging.getLogger("ipmflow").warning("ipmflow: compiling for this machine; later runs start at once")
        self._starts.append(time.perf_counter())

    def on_end(self, compilation: Any) -> None:
        start = self._starts.pop() if self._starts else time.perf_counter()
        if not self._starts:
            self.seconds += time.perf_counter() - start


compile_watch = _CompileWatch()
event.register("numba:compile", compile_watch)
