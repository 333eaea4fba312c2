"""Saying what was used, and warning of what was not if it could have changed the answer."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ipmflow._formats.sheet import Sheet
from ipmflow._formats.table import Table, warn_of
from ipmflow._formats.tables import vocabulary as v
from ipmflow._formats.tables.columns import ARC_NUMBERS, Columns
from ipmflow._formats.tables.finding import Findings, titles_of, top_rows
from ipmflow._formats.tables.spelling import file_label, is_number, rough_number
from ipmflow._formats.tables.titles import all_words, letters, likenesses, speaks_of_limits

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
}
# What an answer's table has beside the problem.
_ANSWERS = ("flow", "reduced_cost", "in_cut", "outflow", "potential", "source_side")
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
    for at, title in enumerate(table.header[:_MOST_COLUMNS]):
        if (
            at in used.values()
            or columns.ignores_column(table, at)
            or (is_answer and title.partition(" ")[0] in _ANSWERS)
        ):
            continue
        cells = table.column(at)
        sample = cells.take(np.flatnonzero(cells.filled)[:_SAMPLE]).tolist()
        # A column that the user passed over, by naming another, is no surprise.
        found = [role for role in likenesses(title) if role in _LOOKS_LIKE]
        if not sample or any(role in columns.named and role in used for role in found):
            continue
        found = [role for role in found if "cost" in roles or "cost" not in role] if "tail" in used else found
        ignore = f"--ignore {title!r}" if title else f"--ignore {table.places[at] + 1}"
        if found and letters(title) != "weight" and _matter(sample, found[0]):
            offer = next((f"use it with --column {role}=NAME, or " for role in found if role in roles), "")
            table.warn(None, at, f"looks like {_LOOKS_LIKE[found[0]]}, and is not used; {offer}confirm with {ignore}")
        elif not title and any(map(is_number, sample)) and not _counts_rows(sample):
            table.warn(None, at, f"has numbers, and is not used; give it a title, or confirm with {ignore}")
        elif "tail" in used and {"two_way", "one_way"} & likenesses(title).keys():
            table.warn(
                None,
                at,
                f"looks like a direction, and is not used; write yes or no under two_way, or confirm with {ignore}",
            )
        elif _switches_off(
            title, cells.coded.values if all(isinstance(cell, str) for cell in sample) and _is_switch(title) else sample
        ):
            table.warn(
                None, at, f"seems to switch some rows off, but all are used; remove those, or confirm with {ignore}"
            )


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


def _is_switch(title: str) -> bool:
    return letters(title).removeprefix("is") in v.IN_USE | v.OUT_OF_USE | {
        "status",
        "state",
        "statut",
        "estado",
        "stato",
    }


def _switches_off(title: str, cells: list[object]) -> bool:
    if not _is_switch(title):
        return False
    word = letters(title).removeprefix("is")
    off = v.NO if word in v.IN_USE else v.YES if word in v.OUT_OF_USE else frozenset()
    return any(letters(file_label(cell)) in off | v.OUT_OF_USE for cell in cells if cell is not None)


def warn_of_sheets(
    sheets: Sequence[Findings], used: Collection[str], arcs: dict[str, int], columns: Columns, chosen: bool
) -> None:
    """`used` are the names of the sheets that were used or warned of. `chosen` says that the user picked the arcs'."""
    for found in sheets:
        sheet = found.sheet
        if sheet.name in used or sheet.title is None or columns.ignores(sheet.title) or found.nodes:
            continue
        if found.arcs is not None and (chosen or sheet.starts_with_header):
            header = found.arcs.table.header
            matters = any(role not in arcs and columns.candidates(header, role)[1] for role in ARC_NUMBERS[1:3])
        else:
            matters = not sheet.starts_with_header and (found.arcs is not None or _states_limits(sheet))
        if matters:
            warn_of(
                sheet.name,
                "the sheet seems to hold lanes, limits or amounts, and is not used; "
                f"move them to the tables in use, or confirm with --ignore {sheet.title!r}",
            )


def _states_limits(sheet: Sheet) -> bool:
    """A short title about limits or amounts with a number beside or under it, or a sheet so named that has numbers."""
    rows = top_rows(sheet)
    if not any(is_number(cell) for row in rows for cell in row):
        return False
    if speaks_of_limits(sheet.title or "") or {"constraint", "constraints"} & set(all_words(sheet.title or "")):
        return True
    for row, below in zip(rows, [*rows[1:], [None] * len(sheet.places)]):
        for title, right, under in zip(titles_of(row), [*row[1:], None], below):
            if len(title.split()) <= 5 and speaks_of_limits(title) and (is_number(right) or is_number(under)):
                return True
    return False


def warn_of_units(titled: Sequence[tuple[Table, int]]) -> None:
    """Amounts and limits are compared as they stand, so their titles should name the same units."""
    units = [(table, at, all_words(table.header[at])) for table, at in titled]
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
