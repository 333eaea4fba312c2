"""A Parquet file as a data frame."""

import io
from typing import Any

from ipmflow._formats.storage import Content
from ipmflow._model.extras import require


def is_parquet(content: Content) -> bool:
    return content.data.startswith(b"PAR1")


def parquet_frame(content: Content) -> Any:
    return require("polars", "parquet").read_parquet(io.BytesIO(content.data))
