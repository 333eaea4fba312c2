"""Bytes in from a path or a stream, and bytes out whole or not at all."""

import gzip
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from ipmflow._model.errors import InputError, bad_argument

Place = str | os.PathLike[str] | IO[Any]


class Content(NamedTuple):
    name: str
    data: bytes


def load(source: Place) -> Content:
    """Everything in a file, a stream or `-` (standard input), unpacked if it is gzipped."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise bad_argument("file", None, f"is a {type(source).__name__}; pass a path or an open file")
    name = "standard input" if source == "-" else name_of(source)
    try:
        if isinstance(source, str | os.PathLike):
            data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
        else:
            data = source.read()
        data = data.encode() if isinstance(data, str) else data
        return Content(name, gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    except (gzip.BadGzipFile, EOFError, zlib.error) as fault:
        raise InputError(f"the gzip data are damaged ({fault}); fetch or pack the file again", file=name) from None
    except (OSError, ValueError) as fault:
        raise InputError(f"cannot be read ({_reason(fault)}); check the path", file=name) from None


def name_of(place: Place) -> str:
    return os.fspath(place) if isinstance(place, str | os.PathLike) else str(getattr(place, "name", "the stream"))


def suffix_of(place: Place) -> str:
    """The ending that says the format, in lower case and without `.gz`."""
    return Path(name_of(place).lower().removesuffix(".gz")).suffix


def require_writable(target: str | os.PathLike[str]) -> None:
    """Refuse before a long solve what would fail after it."""
    path = Path(target)
    if path.is_dir():
        raise InputError("is a folder; name a file", file=str(target))
    if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError("cannot be written; its folder must exist and be writable", file=str(target))


def save_all(files: list[tuple[Place, bytes]]) -> None:
    """Write to paths, streams or `-` (standard output). No path changes until all the data are on disk."""
    with ExitStack() as drafts:
        for target, data in files:
            stream: Any = sys.stdout if target == "-" else target
            if hasattr(stream, "write"):
                stream.write(data.decode() if hasattr(stream, "encoding") else data)
            elif isinstance(target, str | os.PathLike):
                packed = gzip.compress(data, 6, mtime=0) if name_of(target).lower().endswith(".gz") else data
                drafts.enter_context(_drafted(Path(target), packed))
            else:
                raise bad_argument("target", None, f"is a {type(target).__name__}; pass a path or an open file")


@contextmanager
def _drafted(path: Path, data: bytes) -> Iterator[None]:
    """Write beside `path`, and take its place on leaving the block."""
    require_writable(path)
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(data)
            yield
            return
        real = path.resolve()
        draft = real.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            yield
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as fault:
        raise InputError(f"cannot be written ({_reason(fault)}); choose another place", file=str(path)) from None


def _reason(fault: Exception) -> str:
    return str(getattr(fault, "strerror", None) or fault).lower()
