"""A data frame as a table."""

from typing import Any

from ipmflow._formats.cells import Table
from ipmflow._model.errors import InputError
from ipmflow._model.extras import require


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and not hasattr(source, "read")


def frame_table(frame: Any, name: str) -> Table:
    narwhals = require("narwhals", "tables")
    try:
        frame = narwhals.from_native(frame)
    except (TypeError, ValueError, narwhals.exceptions.NarwhalsError) as fault:
        raise InputError(f"{name} is not a usable frame ({fault})", argument=name) from None
    frame = frame.collect() if hasattr(frame, "collect") else frame

    def column(at: int) -> Any:
        series = frame.get_column(frame.columns[at])
        if not series.null_count():
            plain = (series.dtype.is_integer() and "128" not in str(series.dtype)) or series.dtype.is_float()
            return series.to_numpy() if plain else series.to_list()
        values = (
            list(series.to_numpy()) if series.dtype.is_float() else series.to_list()
        )  # As NumPy's, float32 stays so.
        return [None if missing else value for value, missing in zip(values, series.is_null().to_list())]

    return Table(name, [str(title) for title in frame.columns], column)
