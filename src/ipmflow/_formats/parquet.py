"""A Parquet file as a data frame."""

import io
import logging
import re
from typing import Any

from ipmflow._formats.limits import require_cells, require_memory, require_unpackable
from ipmflow._formats.parquet_pages import sizes_of
from ipmflow._formats.storage import Content
from ipmflow._model.errors import InputError
from ipmflow._model.extras import MissingExtra, require

_PLAIN, _ENCRYPTED, _ARROW = b"PAR1", b"PARE", (b"ARROW1\0\0", b"FEA1\0\0\0\0")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19]")


def is_parquet(content: Content) -> bool:
    """Also true of Feather, which `parquet_frame` refuses by name. A text table may start with PAR1 too."""
    data = content.data
    return data.startswith(_ARROW) or (data.startswith((_PLAIN, _ENCRYPTED)) and bool(_CONTROL_BYTE.search(data[:200])))


def parquet_frame(content: Content) -> Any:
    """A Polars frame, or an Arrow table if only pyarrow is installed."""
    name, data = content
    if data.startswith(_ARROW):
        raise InputError("is a Feather (Arrow) file; save it as Parquet or CSV", file=name)
    if data.startswith(_ENCRYPTED):
        raise InputError("is an encrypted Parquet file; save a plain copy", file=name)
    try:
        sizes = sizes_of(data)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise _damaged(name) from None
    require_unpackable(len(data), sizes.unpacked, "Parquet", name)
    require_cells(sizes.cells, name)
    try:
        polars = require("polars", "parquet")
    except MissingExtra as missing:
        return _arrow_table(content, missing)
    try:
        frame = polars.read_parquet(io.BytesIO(data))
    except (Exception, polars.exceptions.PanicException):
        raise _damaged(name) from None
    # The file and the frame hold repeated text once, but Python will hold it for every row.
    text = sum(column.str.len_bytes().cast(polars.Int64).sum() for column in frame if column.dtype == polars.String)
    require_memory(text, "Parquet", name)
    return frame


def _arrow_table(content: Content, missing: MissingExtra) -> Any:
    try:
        parquet = require("pyarrow.parquet", "parquet")
    except MissingExtra:
        raise missing from None
    try:
        return parquet.ParquetFile(io.BytesIO(content.data)).read()
    except Exception:
        raise _damaged(content.name) from None


def _damaged(name: str) -> InputError:
    logging.getLogger("ipmflow").debug("unreadable Parquet file", exc_info=True)
    return InputError("the Parquet data are damaged or cut short; fetch or write the file again", file=name)
