"""Finding a table in an xlsx workbook."""

import io
import logging
import re
import warnings
from typing import Any

from ipmflow._formats.cells import HEADER_WITHIN, HeaderTest, Row, Table, below_header, best_header, no_header
from ipmflow._formats.labels import Unusable, Verbatim
from ipmflow._formats.sheet import Sheet
from ipmflow._formats.storage import Content
from ipmflow._formats.workbooks.archive import Archive
from ipmflow._formats.workbooks.grid import Damaged, Grid
from ipmflow._formats.workbooks.xlsx import main_part, read_xlsx
from ipmflow._model.errors import InputError
from ipmflow._model.extras import require
from ipmflow._numbers.text import shorten

_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Shows text as it is, like the usual "@". It marks a label that must not be trimmed.
VERBATIM_FORMAT = '""@'


def is_workbook(content: Content) -> bool:
    return content.data.startswith((_WORKBOOK, _OLD_WORKBOOK))


def read_sheets(content: Content) -> list[Sheet]:
    grid = Grid(content.name)
    try:
        archive = Archive(content)
        read_xlsx(archive, main_part(archive) or "xl/workbook.xml", grid)
    except Damaged as fault:
        raise InputError(f"is not a readable workbook ({fault}); save it again as .xlsx", file=content.name) from None
    return grid.sheets


def workbook_table(content: Content, test: HeaderTest, sheet: str | None) -> Table:
    sheets = _read_workbook(content)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"there is no sheet {sheet!r}; choose one of {', '.join(sheets)}", file=content.name)
    names = list(sheets) if sheet is None else [sheet]
    # In a workbook that ipmflow wrote, labels such as "source" and "end" further down are no header.
    starts = {name: rows[0][1][:1] for name, rows in sheets.items() if rows}
    within = 1 if starts == {"arcs": ["from"], "nodes": ["node"]} else HEADER_WITHIN
    headers = {name: best[1] for name in names if (best := best_header(sheets[name][:within], test))}
    if not headers:
        raise no_header(content.name, [row for name in names for row in sheets[name][:HEADER_WITHIN]])
    if len(headers) > 1:
        message = f"the sheets {', '.join(headers)} all have such a table; choose with --sheet or --nodes-sheet"
        raise InputError(message, file=content.name)
    ((name, line),) = headers.items()
    return below_header(f"{content.name} [{name}]", iter(sheets[name][line - 1 :]), "\t")


def _read_workbook(content: Content) -> dict[str, list[Row]]:
    if content.data.startswith(_OLD_WORKBOOK):
        raise InputError("is an old or a locked Excel file; save it as plain .xlsx or as CSV", file=content.name)
    openpyxl = require("openpyxl", "tables")
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions, which are not read.
            books = [
                openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=only)
                for only in (True, False)
            ]
            sheets = {}
            for values, formulas in zip(books[0].worksheets, books[1].worksheets):
                values.reset_dimensions()  # Some programs write wrong ones.
                formulas.reset_dimensions()
                sheets[values.title] = [
                    (line, list(map(_cell, *rows))) for line, rows in enumerate(zip(values.rows, formulas.rows), 1)
                ]
            return sheets
    except Exception as fault:  # Damage shows as any of a dozen errors from the zip and XML layers.
        logging.getLogger("ipmflow").debug("unreadable workbook", exc_info=True)
        raise InputError(
            f"is not a readable workbook ({shorten(str(fault))}); save it again as .xlsx", file=content.name
        ) from None


def _cell(stored: Any, typed: Any) -> Any:
    value = stored.value
    if stored.data_type == "e" or (value is None and typed.data_type == "f" and stored.data_type != "str"):
        return Unusable(typed.value if value is None else value)
    if isinstance(value, int) and re.fullmatch("00+", stored.number_format or ""):
        return str(value).zfill(len(stored.number_format))  # Shown as 007, so meant as 007.
    if isinstance(value, str) and value and stored.number_format == VERBATIM_FORMAT:
        return Verbatim(value)
    return value.strip() or None if isinstance(value, str) else value
