"""Holding back a request to stop until the files on disk are in order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stops_held() -> Iterator[list[int]]:
    """The signals that arrive within the block. They take effect on leaving it, with the handlers back as they were.

    A signal that the calling program handles or ignores is its own business, and only the main thread may set handlers.
    """
    arrived: list[int] = []
    with ExitStack() as undo:
        undo.callback(_deliver, arrived)
        for stop in _STOPS if threading.current_thread() is threading.main_thread() else ():
            if (handler := signal.getsignal(stop)) in (signal.SIG_DFL, signal.default_int_handler):
                undo.callback(signal.signal, stop, handler)
                signal.signal(stop, lambda number, _: arrived.append(number))
        yield arrived


def _deliver(arrived: list[int]) -> None:
    # Ctrl-C goes last, because its exception would swallow the others.
    for stop in sorted(arrived, key=lambda stop: stop == signal.SIGINT):
        signal.raise_signal(stop)
