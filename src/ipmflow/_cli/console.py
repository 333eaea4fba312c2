"""Messages, progress and exit codes. Results alone go to standard output."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import IntEnum
from typing import Any

from ipmflow._formats.display import printable
from ipmflow._model.reports import Progress

_QUIET_SECONDS = 0.5


class Exit(IntEnum):
    SOLVED = 0
    NO_ANSWER = 1
    BAD_INPUT = 2
    GAVE_UP = 3
    INTERRUPTED = 130


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", file=sys.stderr)


def report(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_notices() -> None:
    """The library logs which columns it used, what it had to assume, and that it is compiling."""
    logger = logging.getLogger("ipmflow")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notices())


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None] | None]:
    """A callback that shows a status line once a solve turns out long; None unless a terminal is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    status: Any = None
    with ExitStack() as stack:

        def show(progress: Progress) -> None:
            nonlocal status
            if progress.seconds < _QUIET_SECONDS:
                return
            if status is None:
                from rich.console import Console

                status = stack.enter_context(Console(stderr=True).status(""))
            gap = "" if progress.gap is None else f", gap {progress.gap:.3g}"
            status.update(f"{progress.method}: {progress.iterations:,} iterations{gap}, {progress.seconds:.0f} s")

        yield show
