"""Numbers and labels as people write them in tables."""

import logging
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from ipmflow._formats.cells import Table
from ipmflow._formats.decoding import LOOKALIKES
from ipmflow._formats.labels import INVISIBLE, Verbatim, tidied
from ipmflow._formats.workbook import Unusable
from ipmflow._model.arguments import numbers
from ipmflow._model.errors import InputError, fault_of
from ipmflow._numbers.scaled import DOUBLE_TOLERANCE, Scaled
from ipmflow._numbers.text import parse_number, shorten

_PLAIN = str.maketrans(LOOKALIKES | dict.fromkeys(INVISIBLE, "") | {"\u2019": "'"})
_CURRENCY = re.compile(r"^([+-]?) ?[$€£¥₹] ?| ?[$€£¥₹]$")
_UNLIMITED = ("inf", "+inf", "infinity", "infinite", "unlimited", "∞")


def _pattern(point: str, grouping: str) -> re.Pattern[str]:
    """Digits in threes, or in India's twos and a three, with one grouping mark throughout."""
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{grouping} '_])(?:(?:\d{{3}}(?P=mark))*|(?:\d{{2}}(?P=mark))+)\d{{3}}"
    return re.compile(rf"[+-]?(?:{grouped}|\d+|(?={point}\d))(?:{point}\d*)?(?:[eE][+-]?\d+)?", re.ASCII)


_CONVENTIONS = {".": _pattern(r"\.", ","), ",": _pattern(",", ".")}


def _bare(text: str) -> str:
    """Without currency signs, and with an accountant's minus as an ordinary one."""
    text = text.translate(_PLAIN).strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    text = _CURRENCY.sub(lambda match: match[1] or "", text)
    return "-" + text[:-1] if text.endswith("-") and len(text) > 1 else text


def _marked_cells(table: Table, columns: list[int]) -> Iterator[tuple[int, int, str]]:
    for column in columns:
        cells = table.column(column)
        for row, cell in enumerate([] if isinstance(cells, np.ndarray) else cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                yield row, column, cell


def _fitting_marks(cell: str) -> list[str]:
    return [mark for mark, pattern in _CONVENTIONS.items() if pattern.fullmatch(_bare(cell))]


def decimal_mark(table: Table, columns: list[int], given: str | None, witnesses: list[tuple[Table, list[int]]]) -> str:
    """The first cell that reads only one way settles it, and a cell that disagrees is then not a number.

    If `columns` have none, the `witnesses` are asked: other columns, and tables saved the same way.
    """
    if given is not None:
        if given not in _CONVENTIONS:
            raise InputError(f"the decimal mark {given!r} must be '.' or ','", argument="decimal")
        return given
    unsure: dict[str, tuple[int, int, str]] = {}
    for row, column, cell in _marked_cells(table, columns):
        if len(fits := _fitting_marks(cell)) == 1:
            return fits[0]
        if fits:
            unsure.setdefault("," if "," in cell else ".", (row, column, cell))
    for other, its_columns in witnesses if unsure and table.delimiter != "," else ():
        for _, _, cell in _marked_cells(other, its_columns if other.delimiter == table.delimiter else []):
            if len(fits := _fitting_marks(cell)) == 1:
                return fits[0]
    # Where the decimal mark is a comma, programs part the cells with semicolons.
    doubt = unsure.get(",") or (unsure.get(".") if table.delimiter == ";" else None)
    if doubt is not None:
        row, column, cell = doubt
        if table.delimiter != ",":
            remedy = "name the decimal mark with --decimal . or --decimal ,"
            raise table.error(row, column, f"has {shorten(cell)}, which could be thousands or a decimal; {remedy}")
        notice = table.error(
            row, column, f"has {shorten(cell)}, read as thousands; if it is a decimal, use --decimal ,"
        )
        logging.getLogger("ipmflow").warning("%s", notice)
    return "."


def _number(text: str, mark: str) -> Any:
    bare = _bare(text)
    if bare.lower() in _UNLIMITED:
        return math.inf
    if _CONVENTIONS[mark].fullmatch(bare):
        return parse_number(re.sub(rf"[^\deE+\-{mark}]", "", bare).replace(",", "."))
    if any(pattern.fullmatch(bare) for pattern in _CONVENTIONS.values()):
        raise ValueError(f"does not use the decimal mark {mark!r} like the rest; write all alike, or use --decimal")
    return parse_number(bare)


def number_column(table: Table, column: int, mark: str, empty: float | None) -> Scaled:
    """`empty` is the meaning of an empty cell, if it has one."""
    cells, typed = table.column(column), False
    if not isinstance(cells, np.ndarray):
        known: dict[str, Any] = {}
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not cell.strip():
                cell = None
            if cell is None and empty is None:
                raise table.error(row, column, "is empty; give a number")
            if isinstance(cell, str) and cell not in known:
                try:
                    known[cell] = (
                        int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 19 else _number(cell, mark)
                    )
                except ValueError as fault:
                    _require_usable(table, row, column, cell)
                    raise table.error(row, column, f"has {shorten(cell)}, which {fault}") from None
            cells[row] = empty if cell is None else known[cell] if isinstance(cell, str) else cell
        typed = bool(known)
    try:
        exact = numbers(cells, "cell", None, allow_infinite=empty == math.inf)
    except InputError as error:
        raise table.error(error.index, column, fault_of(error)) from None
    return exact._replace(tolerance=max(exact.tolerance, DOUBLE_TOLERANCE)) if typed else exact


def label_column(table: Table, column: int) -> list[Hashable]:
    """A frame's labels stay what they are. A file's are text."""
    cells = table.column(column)
    labels = cells.tolist() if isinstance(cells, np.ndarray) else cells
    for row, label in enumerate(labels):
        if label is None or label != label or label == "":
            raise table.error(row, column, "is empty; name a node, or remove the row")
        if not isinstance(label, Hashable):
            raise table.error(row, column, f"has a {type(label).__name__}, which cannot name a node; use text")
        _require_usable(table, row, column, label)
    return labels if table.lines is None else list(map(file_label, labels))


def file_label(cell: Any) -> str:
    if not isinstance(cell, str):
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    return cell if isinstance(cell, Verbatim) else tidied(cell)


def notice_lookalikes(name: str, labels: Iterable[Hashable]) -> None:
    """Labels are never merged, but two that differ only in case or a final full stop are probably one node."""
    seen: dict[str, str] = {}
    for label in labels:
        if isinstance(label, str):
            twin = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip(". "), label)
            if twin != label:
                logging.getLogger("ipmflow").warning("%s: %r and %r are taken as different nodes", name, twin, label)
                return


def _require_usable(table: Table, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, Unusable):
        raise table.error(row, column, f"has {shorten(cell)} and no value; recalculate the workbook and save it")
