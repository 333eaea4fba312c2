"""Which characters a file's bytes stand for."""

import codecs

from ipmflow._formats.storage import Content
from ipmflow._model.errors import InputError

# UTF-32 comes first because its mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Spaces and minus signs that word processors put in place of the plain ones.
LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " ", "\u2212": "-", "\u2013": "-"}


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) // 2 and others.count(0) <= len(others) // 8:
            return encoding
    return None


def decode(content: Content, encoding: str) -> str:
    try:
        return content.data.decode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding; try utf-8, utf-16 or cp1252", argument="encoding") from None
    except UnicodeError as fault:
        line = content.data[: getattr(fault, "start", 0)].count(b"\n") + 1
        message = f"is not valid {encoding}; save the file as UTF-8, or name its encoding with --encoding"
        raise InputError(message, file=content.name, line=line) from None


def plain_lines(content: Content, encoding: str | None = None) -> bytes:
    """UTF-8 with every line ended by LF, for formats whose data are ASCII and whose comments may be anything."""
    data = content.data
    if encoding := encoding or marked_encoding(data):
        data = data.removeprefix(codecs.BOM_UTF8) if encoding == "utf-8-sig" else decode(content, encoding).encode()
    if not data.isascii():
        for lookalike, plain in (LOOKALIKES | {"\ufeff": ""}).items():
            data = data.replace(lookalike.encode(), plain.encode())
        data = data.replace(b"\xa0", b" ")  # The no-break space of the Windows code pages.
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a") + b"\n"
