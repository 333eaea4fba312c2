"""Numba's dispatchers, with the private options and our own cache where this Numba allows, and else without."""

import contextlib
import functools
from typing import Any

import numba

from ipmflow._jit import keys
from ipmflow._jit.cache import install_cache, remove_other_editions
from ipmflow._jit.interrupts import interrupts_deferred
from ipmflow._jit.turns import turn
from ipmflow._jit.watch import compile_watch

# Undocumented, and only for speed.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def entry_point(function: Any, **options: Any) -> Any:
    """A kernel that Python calls, and whose code is kept on disk."""
    options |= {"nogil": True, "error_model": "numpy"}
    keys.register(function, options)
    private = ["_nrt", "no_cfunc_wrapper"]
    dispatcher = _dispatcher(function, options, private)
    if not install_cache(dispatcher, function):
        # The public cache names its files now, after the function, and watches only the function's own file.
        function.__qualname__ += "_" + keys.frozen_digest(function) + keys.settings_digest()
        with contextlib.suppress(Exception):  # It refuses if it has nowhere to write.
            dispatcher = _dispatcher(function, options | {"cache": True}, private)
            remove_other_editions(dispatcher.stats.cache_path, function)
    _compile_in_turns(dispatcher)
    return dispatcher


def helper(function: Any, **options: Any) -> Any:
    """A kernel that is compiled into its callers."""
    options |= {"error_model": "numpy"}
    keys.register(function, options)
    return _dispatcher(function, options, list(_PRIVATE_OPTIONS))


def _dispatcher(function: Any, options: dict[str, Any], private: list[str]) -> Any:
    with turn():
        accepted = {name: _PRIVATE_OPTIONS[name] for name in private if _accepted(name)}
        dispatcher = numba.njit(**options, **accepted)(function)
    compile_watch.kernels.add(dispatcher)
    return dispatcher


@functools.cache
@interrupts_deferred()  # The first dispatcher sets LLVM up.
def _accepted(name: str) -> bool:
    """Left to itself, Numba would object to an option only in the middle of a solve."""
    try:
        from numba.core.compiler import Flags

        trial = numba.njit(**{name: _PRIVATE_OPTIONS[name]})(lambda: None)
        trial.targetdescr.options.parse_as_flags(Flags(), trial.targetoptions)
    except Exception:
        return False
    return True


def _compile_in_turns(dispatcher: Any) -> None:
    """Numba calls `compile` at the first call with each signature, to load the code or to make it."""
    compile_or_load = getattr(dispatcher, "compile", None)
    if compile_or_load is None:
        return

    def in_turn(*arguments: Any, **keywords: Any) -> Any:
        with interrupts_deferred(), turn(), compile_watch.timing_if_deaf():
            return compile_or_load(*arguments, **keywords)

    with contextlib.suppress(AttributeError):
        dispatcher.compile = in_turn
