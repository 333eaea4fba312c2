"""Keeps a request to stop from arriving inside the compiler.

LLVM calls back into Python, and its objects have finalisers. An exception that a signal's handler raises in either is
printed and dropped, and LLVM may then crash on the answer that it never got.
"""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any


@contextlib.contextmanager
def interrupts_deferred() -> Iterator[None]:
    """The program's handlers of Ctrl-C and SIGTERM run when the block ends. A repeated signal need not wait."""
    with contextlib.ExitStack() as stack:
        for stop in (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ():
            if callable(handler := signal.getsignal(stop)):
                stack.enter_context(_deferred(stop, handler))
        yield


@contextlib.contextmanager
def _deferred(stop: int, handler: Callable[[int, FrameType | None], Any]) -> Iterator[None]:
    arrived: list[FrameType | None] = []

    def note(number: int, frame: FrameType | None) -> None:
        if not arrived:
            arrived.append(frame)
        elif not _inside_llvm(frame):
            handler(number, frame)

    try:
        signal.signal(stop, note)
        yield
    finally:
        signal.signal(stop, handler)
        if arrived:
            handler(stop, arrived.pop())


def _inside_llvm(frame: FrameType | None) -> bool:
    modules = (caller.f_globals.get("__name__") for caller, _ in traceback.walk_stack(frame))
    return any(str(module).startswith("llvmlite.binding") for module in modules)
