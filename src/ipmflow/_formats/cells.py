"""Finding a table in delimited text: its header, and its cells column by column."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ipmflow._formats.decoding import table_text
from ipmflow._formats.labels import Verbatim
from ipmflow._formats.storage import Content
from ipmflow._model.errors import InputError

_DELIMITERS = (",", ";", "\t", "|", " ")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
HEADER_WITHIN = 60
# The first line as ipmflow writes it. Quotation marks round the last title alone say that the cells are exact.
_OWN_TITLE = (
    "(?:to|lower|capacity|cost|time|flow|reduced_cost|in_cut|direction|supply|role|outflow|potential|source_side)"
)
_OWN_HEADER = re.compile(
    rf'(?:from|node)(?P<mark>[,\t])(?:{_OWN_TITLE}(?P=mark))*(?P<exact>"?){_OWN_TITLE}(?P=exact)\n'
)

# Counts the roles that a row names, if it is a header at all.
HeaderTest = Callable[[list[str]], int]
Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, or None if it is empty. `lines` are the rows' places in a file; a frame has none."""

    name: str
    header: list[str]
    column: Callable[[int], Any]
    lines: Sequence[int] | None = None
    delimiter: str = "\t"

    def error(self, row: int | None, column: int, fault: str) -> InputError:
        message = f"column {self.header[column]!r} {fault}"
        if self.lines is None:
            place = self.name if row is None else f"{self.name}, row {row}"
            return InputError(f"{place}: {message}", argument=self.header[column], index=row)
        return InputError(message, file=self.name, line=None if row is None else self.lines[row], column=column + 1)


class NoHeader(Exception):
    """No row names the columns that are needed. Holds the file's name and the likeliest header's line and text."""


def text_table(content: Content, test: HeaderTest, encoding: str | None, delimiter: str | None) -> Table:
    text = table_text(content, encoding)
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"the delimiter {delimiter!r} must be one character, or the word tab", argument="delimiter")
    own = _OWN_HEADER.match(text)
    if own and delimiter in (None, own["mark"]) and best_header(_first_rows(own[0], own["mark"]), test):
        # No search, in which a row of labels could pass for a better header.
        exact = bool(own["exact"])
        text = table_text(content, encoding, keep_returns=True) if exact else text
        return below_header(content.name, _rows(content.name, text, own["mark"], exact=exact), own["mark"])
    if delimiter is None and (hint := re.match(r'"?sep=([^"\r\n])"?\s*\n', text)):
        delimiter = hint[1]
    starts = [(mark, _first_rows(text, mark)) for mark in ([delimiter] if delimiter else _DELIMITERS)]
    # Spaces part the fields only as a last resort, because titles and labels have them too.
    found = [(*best, mark) for mark, rows in starts if (best := best_header(rows, test))]
    if not found:
        raise no_header(content.name, [row for _, rows in starts[:4] for row in rows])
    _, header_line, mark = max(found, key=lambda header: (header[2] != " ", header[0]))
    return below_header(content.name, _rows(content.name, text, mark, header_line), mark)


def _rows(
    name: str, text: str, delimiter: str, first_line: int = 1, strict: bool = True, exact: bool = False
) -> Iterator[Row]:
    if strict and delimiter not in " \t" and '" ' in text:  # Padding after a closing quotation mark.
        mark = re.escape(delimiter)
        text = re.sub(rf'((?:^|{mark}) *+"(?:[^"]|"")*+") *(?={mark}|$)', r"\1", text, flags=re.MULTILINE)
    lines = itertools.islice(io.StringIO(text, newline=""), first_line - 1, None)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), first_line
    try:
        for cells in reader:
            yield line, list(map(_verbatim if exact else _trimmed, cells))
            line = first_line + reader.line_num
    except csv.Error as fault:
        raise InputError(f"the row cannot be read ({fault}); check its quotation marks", file=name, line=line) from None


def _trimmed(cell: str) -> str | None:
    return _unguarded(cell.rstrip("\x00").strip()) or None


def _verbatim(cell: str) -> str | None:
    return Verbatim(_unguarded(cell)) or None


def _unguarded(cell: str) -> str:
    """Without the apostrophe that `csv_output` puts before a label that starts like a formula."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def _first_rows(text: str, delimiter: str) -> list[Row]:
    """Line by line, so that a stray quotation mark in a title cannot swallow the header."""
    lines = itertools.islice(io.StringIO(text[:200_000]), HEADER_WITHIN)
    return [(at, next(_rows("", line[:100_000], delimiter, strict=False))[1]) for at, line in enumerate(lines, 1)]


def best_header(rows: Iterable[Row], test: HeaderTest) -> tuple[int, int] | None:
    scores = [(score, line) for line, cells in rows if (score := test(_titles(cells)))]
    return max(scores, key=lambda header: header[0], default=None)


def _titles(cells: list[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def no_header(name: str, rows: list[Row]) -> NoHeader:
    line, cells = max(rows, key=lambda row: (sum(cell is not None for cell in row[1]), -row[0]), default=(1, []))
    return NoHeader(name, line, _titles(cells))


def below_header(name: str, rows: Iterator[Row], delimiter: str) -> Table:
    header = _titles(next(rows)[1])
    while header and not header[-1]:
        header.pop()
    lines, body = [], []
    for line, cells in rows:
        filled = len(cells) - cells.count(None)
        if filled == 0 or (filled == 1 and str(cells[0]).startswith("#") and len(cells) < len(header)):
            continue
        if len(cells) > len(header) and any(cell is not None for cell in cells[len(header) :]):
            remedy = f"name every column, and put quotation marks round any cell that holds {delimiter!r}"
            raise InputError(
                f"the row has more cells than the header's {len(header)}; {remedy}",
                file=name,
                line=line,
                column=len(header) + 1,
            )
        lines.append(line)
        body.append(cells + [None] * (len(header) - len(cells)))
    return Table(name, header, lambda at: [cells[at] for cells in body], lines, delimiter)
