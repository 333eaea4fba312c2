"""Saying what was used, and warning of what was not if it could have changed the answer."""

from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np

from ipmflow._formats.sheet import Sheet
from ipmflow._formats.table import Table, warn_of
from ipmflow._formats.tables import vocabulary as v
from ipmflow._formats.tables.columns import ARC_NUMBERS, Columns, ignore_flag, scope_of
from ipmflow._formats.tables.finding import Findings, titles_of, top_rows
from ipmflow._formats.tables.spelling import file_label, first_cells, is_number, rough_number, unit_in
from ipmflow._formats.tables.tableau import find_tableau
from ipmflow._formats.tables.titles import all_words, bare_name, folded, letters, likenesses, speaks_of_limits
from ipmflow._formats.tables.two_way import way_in_words

_SAMPLE, _MOST_COLUMNS = 1000, 200
_LOOKS_LIKE = {
    "capacity": "a limit",
    "lower": "a limit",
    "stock": "a limit",
    "reverse_capacity": "a limit",
    "supply": "an amount",
    "demand": "an amount",
    "amount": "an amount",
    "cost": "a cost",
    "reverse_cost": "a cost",
    "quadratic": "a quadratic cost",
}
_AS_NAMED = {"stock": "node_capacity"}
# What an answer's table has beside the problem.
_ANSWERS = ("flow", "reduced_cost", "in_cut", "outflow", "potential", "source_side", "node_price")
_MEASURES: tuple[Mapping[str, float], ...] = (v.MASSES, v.VOLUMES, v.POWERS, v.BIT_RATES, v.PERIODS)


def announce(table: Table, used: dict[str, int]) -> None:
    roles = ", ".join(
        f"{role} = {table.header[at]!r}" if table.header[at] else f"{role} = column {table.places[at] + 1}"
        for role, at in used.items()
    )
    unused = [repr(title) for at, title in enumerate(table.header) if title and at not in used.values()]
    table.tell(None, None, roles + (f"; not used: {', '.join(unused[:20])}" if unused else ""))


def warn_of_columns(table: Table, columns: Columns, used: dict[str, int], roles: Collection[str]) -> None:
    """`roles` are those that a column of this table could be given."""
    is_answer = any(title in _ANSWERS[1:] for title in table.header)
    settled = {*used.values(), *columns.ignored(table.header, scope_of(used), table.places)}
    for at, title in enumerate(table.header[:_MOST_COLUMNS]):
        if at in settled or (is_answer and title.partition(" ")[0] in _ANSWERS):
            continue
        sample = first_cells(table.column(at), _SAMPLE)
        # A column that the user passed over, by naming another, is no surprise.
        like = [_AS_NAMED.get(role, role) for role in likenesses(title).keys() & _LOOKS_LIKE]
        if not sample or any(role in columns.named and role in used for role in like):
            continue
        if doubt := _doubt_of_numbers(title, sample, used, roles) or _doubt_of_words(table, at, sample, used):
            table.warn(None, at, f"{doubt}confirm with {ignore_flag(table, at, scope_of(used))}")


def _doubt_of_numbers(title: str, sample: list[object], used: dict[str, int], roles: Collection[str]) -> str | None:
    """A doubt ends where the last remedy is to follow."""
    found = [role for role in likenesses(title) if role in _LOOKS_LIKE]
    if ("tail" in used and "cost" not in roles) or "weight" in all_words(title):
        found = [role for role in found if "cost" not in _LOOKS_LIKE[role]]
    is_symbol = letters(title) in ("u", "l") and ("capacity" in used or "capacity" not in roles)
    if (
        found
        and _matter(sample, found[0])
        and not is_symbol
        and not (letters(title) == "order" and _counts_rows(sample))
    ):
        named = (_AS_NAMED.get(role, role) for role in found)
        offer = next((f"use it with --column {role}=NAME, or " for role in named if role in roles), "")
        return f"looks like {_LOOKS_LIKE[found[0]]}, and is not used; {offer}"
    if not any(map(rough_number, sample)) or _counts_rows(sample):
        return None
    if not title:
        return "has numbers, and is not used; give it a title, or "
    words = set(all_words(title))
    if "cost" in roles and words & v.PROFIT:
        return "looks like an income, and is not used; subtract it from the cost, or "
    if "tail" in used and words & v.LOSS:
        return "looks like losses on the way, but all that is sent arrives; "
    is_foreign = not any(letter.isascii() for letter in folded(title) if letter.isalpha()) and letters(title).isalpha()
    if is_foreign and "capacity" in roles and "capacity" not in used:
        return "has numbers under a title that is not understood; use it with --column capacity=NAME, or "
    return None


def _doubt_of_words(table: Table, at: int, sample: list[object], used: dict[str, int]) -> str | None:
    title = table.header[at]
    name, texts = letters(bare_name(title)).removeprefix("is"), {cell for cell in sample if isinstance(cell, str)}
    is_titled = name in v.IN_USE | v.OUT_OF_USE | v.STATUS | v.MEASURE | v.VARIANT
    # Only a column with such a title is read to its end.
    cells = table.column(at).comparable.coded.values if is_titled else texts
    words = {letters(file_label(cell)) for cell in cells if cell is not None}
    if "tail" in used and (
        {"two_way", "one_way"} & likenesses(title).keys() or any(map(way_in_words, words - {"both", "mutual"}))
    ):
        return "looks like a direction, and is not used; write yes or no under two_way, or "
    if _switches_off(name, words, has_gaps=None in cells) and ("tail" in used or is_titled):
        return "seems to switch some rows off, but all are used; remove those, or "
    if name in v.MEASURE and len({word.removesuffix("s") for word in words & v.UNITS if word.isalpha()}) > 1:
        return "names different units, and nothing is converted; put them in one, or "
    if name in v.VARIANT and len(words) > 1 and "tail" in used and _repeats_lanes(table, used):
        return "seems to tell several problems apart, but all rows are used as one; keep one of them, or "
    return None


def _switches_off(name: str, words: set[str], has_gaps: bool) -> bool:
    if name in v.IN_USE:
        return bool(words & (v.NO | v.OUT_OF_USE) or (has_gaps and words <= v.YES))
    if name in v.OUT_OF_USE:
        return bool(words & (v.YES | v.OUT_OF_USE))
    return bool(words & v.OUT_OF_USE) or (name in v.STATUS and words == {"0", "1"})


def _repeats_lanes(table: Table, used: dict[str, int]) -> bool:
    tails, heads = (table.column(used[role]).coded.codes for role in ("tail", "head"))
    return len(np.unique(tails.astype(np.uint64) << np.uint64(32) | heads)) < len(table)


def _matter(sample: list[object], role: str) -> bool:
    """Text is a remark, unless it has digits under a limit's title. A limit of 0 matters, unlike an amount of 0."""
    if role in ("capacity", "stock", "reverse_capacity"):
        return any(is_number(cell) or any(map(str.isdigit, str(cell))) for cell in sample)
    return any(rough_number(cell) != 0 for cell in sample)


def _counts_rows(sample: list[object]) -> bool:
    """As the index that pandas or R writes does, even after a filter or a sort."""
    texts = list(map(file_label, sample))
    return (
        len(sample) > 1
        and all(map(str.isdecimal, texts))
        and len(set(texts)) == len(texts)
        and min(map(int, texts)) < 2
    ) or texts in (["0"], ["1"])


def warn_of_sheets(
    sheets: Sequence[Findings], arcs: dict[str, int], labels: Collection[Hashable], columns: Columns, chosen: bool
) -> None:
    """For sheets that were not used. `chosen` says that the user picked the one of the arcs."""
    for found in sheets:
        sheet = found.sheet
        if sheet.title is None or columns.ignores(sheet.title) or found.nodes:
            continue
        if found.arcs is not None and (chosen or sheet.starts_with_header):
            header = found.arcs.table.header
            matters = any(role not in arcs and columns.candidates(header, role)[1] for role in ARC_NUMBERS[1:3])
        else:
            matters = not sheet.starts_with_header and (
                found.arcs is not None
                or _states_limits(sheet, columns)
                or (not chosen and _is_matrix_of(sheet, labels))
            )
        if matters:
            warn_of(
                sheet.name,
                "the sheet seems to hold lanes, limits or amounts, and is not used; "
                f"move them to the tables in use, or confirm with --ignore {sheet.title!r}",
            )


def _is_matrix_of(sheet: Sheet, labels: Collection[Hashable]) -> bool:
    """Not if it is named for something else, such as distances."""
    outline = find_tableau(sheet)
    if outline is None:
        return False
    titles = titles_of(top_rows(sheet)[outline.header_row])
    words = all_words(f"{sheet.title} {titles[outline.label_column]}")
    return v.ELSE.isdisjoint(words) and sum(title in labels for title in titles) > 1


def _states_limits(sheet: Sheet, columns: Columns) -> bool:
    """A short title about limits or amounts with a number beside or under it, or a sheet so named that has numbers."""
    rows = top_rows(sheet)
    if not any(is_number(cell) for row in rows for cell in row):
        return False
    if speaks_of_limits(sheet.title or "") or {"constraint", "constraints"} & set(all_words(sheet.title or "")):
        return True
    for row, below in zip(rows, [*rows[1:], [None] * len(sheet.places)]):
        titles = titles_of(row)
        ignored = columns.ignored(titles, "nodes")
        for at, (title, right, under) in enumerate(zip(titles, [*row[1:], None], below)):
            is_limit = at not in ignored and len(title.split()) <= 5 and speaks_of_limits(title)
            if is_limit and (is_number(right) or is_number(under)):
                return True
    return False


def _units_in_cells(table: Table, at: int) -> list[str]:
    return [word for cell in first_cells(table.column(at), 1) for word in all_words(unit_in(cell))]


def warn_of_units(titled: Sequence[tuple[Table, int]]) -> None:
    """Amounts and limits are compared as they stand, so their titles should name the same units."""
    units = [(table, at, all_words(table.header[at]) + _units_in_cells(table, at)) for table, at in titled]
    in_thousands = [{v.THOUSANDS[word] for word in words if word in v.THOUSANDS} or {1.0} for _, _, words in units]
    measures = [
        [{sizes[word] for word in words if word in sizes and words != [word]} for _, _, words in units]
        for sizes in _MEASURES
    ]
    for sizes in [*measures, in_thousands]:
        stated = [(unit, size) for unit, size in zip(units, sizes) if size]
        for (table, at, _), size in stated[1:]:
            if size.isdisjoint(stated[0][1]):
                other, other_at, _ = stated[0][0]
                table.warn(
                    None,
                    at,
                    f"and {other.called(other_at)} seem to be in different units; convert one of them",
                )
                return
