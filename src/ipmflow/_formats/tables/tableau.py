"""A cost matrix with amounts down its side and along its bottom, as a table of arcs and tables of nodes."""

from typing import Any, NamedTuple

import numpy as np

from ipmflow._formats.cell_columns import ListedCells
from ipmflow._formats.labels import Unusable
from ipmflow._formats.sheet import Sheet
from ipmflow._formats.table import Table, and_more
from ipmflow._formats.tables import vocabulary
from ipmflow._formats.tables.finding import Row, rows_of, table_of, titles_of, top_rows
from ipmflow._formats.tables.spelling import file_label, is_dash, is_number
from ipmflow._formats.tables.titles import Likeness, all_words, is_total, is_unit, letters, likenesses
from ipmflow._model.origin import Tableau

_OTHER_SIDE = {"supply": "demand", "demand": "supply"}
_LAST_ROWS = 20


class Frame(NamedTuple):
    """Where a matrix is on its sheet, in positions among the rows and columns that hold anything."""

    sheet: Sheet
    header_row: int
    label_column: int
    has_margins: bool


class Matrix(NamedTuple):
    arcs: Table
    nodes: list[Table]
    layout: Tableau


def margin_role(title: Any) -> str | None:
    """``"supply"``, ``"demand"``, or ``"amount"`` if the title does not say which."""
    if not isinstance(title, str):
        return None
    roles = {role for role, likeness in likenesses(title).items() if likeness >= Likeness.SURE}
    if any(map(str.isdigit, title.partition("(")[0])):  # "Demand 3" is a site.
        return None
    if roles & {"supply", "stock", "demand"}:
        return "demand" if "demand" in roles else "supply"
    return "amount" if "amount" in roles or (is_total(title) and len(all_words(title)) == 1) else None


def find_matrix(sheet: Sheet) -> Frame | None:
    rows = top_rows(sheet)
    last = rows_of(sheet, range(max(len(sheet.lines) - _LAST_ROWS, 0), len(sheet.lines)))
    for at, header in enumerate(rows[:-1]):
        label = _label_column(header, rows[at + 1 :])
        if label is None:
            continue
        titles = [cell for place, cell in enumerate(header) if cell is not None and place != label]
        remarks = [
            title for place, title in enumerate(header) if _holds_remarks([row[place] for row in rows[at + 1 :]])
        ]
        titles = [title for title in titles if title not in remarks]
        sites = [title for title in titles if not margin_role(title)]
        has_bottom = any(margin_role(row[label]) for row in [*rows[at + 1 :], *last])
        if any(
            likenesses(str(title)).get("cost", 0) >= Likeness.SURE for title in sites
        ):  # A list, with a row of totals.
            continue
        if sites and has_bottom and len(sites) < len(titles):
            return Frame(sheet, at, label, has_margins=True)
        named_roles = any(isinstance(title, str) and Likeness.USUAL in likenesses(title).values() for title in sites)
        if len(sites) > 1 and not named_roles and (has_bottom or _is_corner(header[label])):
            return Frame(sheet, at, label, has_margins=False)
    return None


def _label_column(header: Row, below: list[Row]) -> int | None:
    """The one that names a margin, or else the first that is filled in most of the rows that have entries."""
    body = [row for row in below[:_LAST_ROWS] if any(map(is_number, row[1:]))]
    if (
        not body
        or sum(cell is not None for cell in header) < 2
        or not any(map(is_number, [*below[0], *(below[1] if len(below) > 1 else [])]))
    ):
        return None
    named = [at for row in body for at, cell in enumerate(row) if margin_role(cell) in _OTHER_SIDE]
    filled = (at for at in range(len(header)) if 2 * sum(row[at] is not None for row in body) > len(body))
    label = named[0] if named else next(filled, None)
    # A title or a heading may stand above the true header.
    covered = [header[at] is not None for at, cell in enumerate(body[0]) if at != label and is_number(cell)]
    is_next = (
        body[0] is below[0]
        or all(cell is None or is_unit(str(cell)) for cell in below[0])
        or any(map(_is_no_lane, below[0]))
    )
    return label if is_next and 2 * sum(covered) > len(covered) else None


def _is_corner(cell: Any) -> bool:
    words = set(all_words(str(cell)))
    two_ends = words & (vocabulary.FROM | vocabulary.PLANT) and words & (vocabulary.TO | vocabulary.MARKET)
    return not titles_of([cell])[0] or bool(
        two_ends or words & (vocabulary.COST | vocabulary.ELSE | vocabulary.CAPACITY)
    )


def _is_no_lane(cell: Any) -> bool:
    return isinstance(cell, str) and (letters(cell) in vocabulary.NO_LANE or cell in ("∞", "×") or is_dash(cell))


def read_matrix(frame: Frame, role: str, stop: int) -> Matrix:
    """`role` is what the entries are: ``"cost"``, or for a max flow, ``"capacity"``. The matrix ends at row `stop`."""
    sheet, label = frame.sheet, frame.label_column
    titles = titles_of(rows_of(sheet, [frame.header_row])[0])
    grid = table_of(sheet, titles, range(len(titles)), frame.header_row, stop)
    cells = [grid.column(at).tolist() for at in range(len(titles))]
    columns = [at for at, title in enumerate(titles) if title and at != label and not _holds_remarks(cells[at])]
    rows = [row for row in range(len(grid)) if _holds_entries(grid, cells, row, label, columns)]
    _require_tidy(grid, cells, label, columns, rows)
    sides, bottoms = (
        [at for at in columns if margin_role(titles[at])],
        [row for row in rows if margin_role(cells[label][row])],
    )
    columns, rows = [at for at in columns if at not in sides], [row for row in rows if row not in bottoms]
    side, bottom = _margin(grid, sides, titles), _margin(grid, bottoms, cells[label])
    side_title, bottom_title = "" if side is None else titles[side], "" if bottom is None else cells[label][bottom]
    rows_do = _role_of_rows(grid, margin_role(side_title), margin_role(bottom_title))

    row_labels, column_labels = [file_label(cells[label][row]) for row in rows], [titles[at] for at in columns]
    # With amounts in the margins, a town that has both a plant and a market is two nodes.
    twins = set(row_labels) & set(column_labels) if side is not None and bottom is not None else set()
    row_nodes = [f"{name} ({rows_do})" if name in twins else name for name in row_labels]
    column_nodes = [f"{name} ({_OTHER_SIDE[rows_do]})" if name in twins else name for name in column_labels]
    lanes = _lanes(grid, cells, rows, columns, role, {(i, j) for i, j in _diagonal(row_nodes, column_nodes)})
    at_row, at_column = np.array(lanes, np.int64).reshape(-1, 2).T
    ends = [[row_nodes[i] for i, _ in lanes], [column_nodes[j] for _, j in lanes]][:: 1 if rows_do == "supply" else -1]
    entries = [cells[columns[j]][rows[i]] for i, j in lanes]
    arcs = _made(
        grid, {"from": ends[0], "to": ends[1], role: entries}, np.take(rows, at_row), np.take(columns, at_column)
    )
    nodes = []
    if side is not None:
        amounts = {"node": row_nodes, _amount_title(side_title, rows_do): [cells[side][row] for row in rows]}
        nodes.append(_made(grid, amounts, rows, [side] * len(rows)))
    if bottom is not None:
        amounts = {
            "node": column_nodes,
            _amount_title(bottom_title, _OTHER_SIDE[rows_do]): [cells[at][bottom] for at in columns],
        }
        nodes.append(_made(grid, amounts, [bottom] * len(columns), columns))
    margins = side_title or rows_do, bottom_title or _OTHER_SIDE[rows_do]
    return Matrix(arcs, nodes, Tableau(titles[label], row_labels, column_labels, at_row, at_column, *margins))


def _holds_remarks(cells: list[Any]) -> bool:
    texts = [cell for cell in cells if cell is not None]
    return bool(texts) and not any(_is_no_lane(cell) or is_number(cell) or isinstance(cell, Unusable) for cell in texts)


def _holds_entries(grid: Table, cells: list[list[Any]], row: int, label: int, columns: list[int]) -> bool:
    entries = [cells[at][row] for at in columns if cells[at][row] is not None]
    is_blank = (cells[label][row] is None or is_dash(cells[label][row])) and all(map(is_dash, entries))
    if not is_blank and any(is_number(entry) or _is_no_lane(entry) for entry in entries):
        if cells[label][row] is None:
            raise grid.error(row, label, "has no label for this row of the matrix; name it, or remove the row")
        return True
    if cells[label][row] is not None and not all(is_unit(str(entry)) for entry in entries):
        return True
    grid.tell(row, None, "the row has no numbers, and is left out")
    return False


def _require_tidy(grid: Table, cells: list[list[Any]], label: int, columns: list[int], rows: list[int]) -> None:
    for at in set(range(len(cells))) - {label, *columns}:
        if numbers := [row for row in rows if is_number(cells[at][row])]:
            raise grid.error(numbers[0], at, "has a number beside the matrix; give the column a title, or remove it")
    for area in grid.merged:
        inside = area.last_column >= grid.places[columns[0]] and area.first_column <= grid.places[columns[-1]]
        if inside and (hit := [row for row in rows if area.first_line <= grid.lines[row] <= area.last_line]):
            raise grid.error(hit[0], None, "the matrix has merged cells in this row; unmerge them, and fill each in")
    if grid.lengths is not None:
        needed = grid.places[columns[-1]] + 1
        short = [row for row in rows if grid.lengths[row] < needed - bool(margin_role(cells[label][row]))]
        if short:
            grid.warn(
                short[0],
                None,
                f"the row has fewer cells than the header, so the last are taken as empty{and_more(len(short))}",
            )


def _margin(grid: Table, found: list[int], titles: list[Any]) -> int | None:
    """Sums of the entries may stand beside the amounts."""
    plain = [at for at in found if margin_role(titles[at]) != "amount"] or found
    if len(plain) > 1:
        both = " and ".join(repr(titles[at]) for at in plain[:2])
        raise grid.error(None, None, f"the matrix has amounts under both {both}; keep one of them")
    return plain[0] if plain else None


def _role_of_rows(grid: Table, side: str | None, bottom: str | None) -> str:
    if side == bottom and side in _OTHER_SIDE:
        raise grid.error(None, None, f"both margins of the matrix hold a {side}; call one Supply and the other Demand")
    if "amount" in (side, bottom) and not {side, bottom} & _OTHER_SIDE.keys():
        doubt = "the matrix's side is taken as the supplies, and its bottom as the demands"
        grid.warn(None, None, f"{doubt}; call them Supply and Demand to make this plain")
    return "demand" if side == "demand" or bottom == "supply" else "supply"


def _amount_title(title: str, role: str) -> str:
    """A capacity is a limit, and keeps its name."""
    return "capacity" if role == "supply" and "stock" in likenesses(title) else role


def _diagonal(rows: list[str], columns: list[str]) -> list[tuple[int, int]]:
    place = {name: at for at, name in enumerate(columns)}
    return [(at, place[name]) for at, name in enumerate(rows) if name in place]


def _lanes(
    grid: Table, cells: list[list[Any]], rows: list[int], columns: list[int], role: str, diagonal: set[tuple[int, int]]
) -> list[tuple[int, int]]:
    """The entries that are arcs. An infinite cost is none, and an infinite capacity is one."""
    closed = {cell for at in columns for cell in set(cells[at]) if _is_no_lane(cell)} | {None, float("inf")}
    if role == "capacity":
        closed = {cell for cell in closed if cell is None or is_dash(cell) or not is_number(cell)}
    lanes = [(i, j) for i, row in enumerate(rows) for j, at in enumerate(columns) if cells[at][row] not in closed]
    if role == "cost" and any(map(is_dash, closed)):
        dashes = [
            (row, at)
            for i, row in enumerate(rows)
            for j, at in enumerate(columns)
            if is_dash(cells[at][row]) and (i, j) not in diagonal
        ]
        if dashes:
            doubt = f"has a dash, which is taken as no lane{and_more(len(dashes), 'cell')}"
            grid.warn(*dashes[0], f"{doubt}; write 0 for a free lane, or leave the cell empty for none")
    return [lane for lane in lanes if lane not in diagonal]


def _made(grid: Table, columns: dict[str, list[Any]], rows: Any, spots: Any) -> Table:
    listed = [ListedCells(cells) for cells in columns.values()]
    lines, places = grid.lines.take(np.asarray(rows, np.int64)), np.take(grid.places, np.asarray(spots, np.int64))
    return Table(
        grid.name, list(columns), listed.__getitem__, lines, range(len(listed)), delimiter=grid.delimiter, spots=places
    )
