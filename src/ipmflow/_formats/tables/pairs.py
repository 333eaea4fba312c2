"""A list of pairs and their costs, with no amounts, as an assignment."""

from collections.abc import Hashable

import numpy as np

from ipmflow._arrays import Ints
from ipmflow._formats.table import Table, and_more
from ipmflow._formats.tables.columns import ENDS, Columns
from ipmflow._formats.tables.node_tables import Ends
from ipmflow._formats.tables.titles import Likeness
from ipmflow._formats.tables.two_way import Arcs


def lists_pairs(table: Table, used: dict[str, int], columns: Columns, ends: Ends) -> bool:
    """Not lanes that have limits or that goods can pass along, whose table of nodes was more likely forgotten."""
    has_limits = any(columns.matches(table, role) for role in ("capacity", "lower", "two_way", "one_way"))
    if table.spots is not None or has_limits or not columns.matches(table, "cost", Likeness.VAGUE):
        return False
    return not (_titled_as_lanes(table, used) and (ends.sends & ends.takes).any())


def as_assignment(
    table: Table, used: dict[str, int], arcs: Arcs, labels: tuple[Hashable, ...], ends: Ends
) -> tuple[Arcs, tuple[Hashable, ...], Ints]:
    """Also returns the labels and the supplies. Worker 1 and job 1 are two nodes, named as in a matrix."""
    meaning = f"with no amounts, each {' and each '.join(f'label in {table.called(used[end])}' for end in ENDS)}"
    if _titled_as_lanes(table, used):
        table.warn(None, None, f"{meaning} is paired at most once; for a plan, give supplies with --nodes")
    else:
        table.tell(None, None, f"{meaning} is paired at most once")
    twins = np.flatnonzero(ends.sends & ends.takes).tolist()
    named, as_head = list(labels), np.arange(len(labels), dtype=np.uint32)
    for node in twins:
        named[node], as_head[node] = f"{labels[node]} (supply)", len(named)
        named.append(f"{labels[node]} (demand)")
    if twins:
        table.tell(
            None, None, f"{labels[twins[0]]!r} is on both sides, and is two nodes{and_more(len(twins), 'label')}"
        )
    supply = np.append(np.where(ends.sends, 1, -1), np.full(len(twins), -1))
    return arcs._replace(head=as_head.take(arcs.head)), tuple(named), supply


def _titled_as_lanes(table: Table, used: dict[str, int]) -> bool:
    return Columns(None).arc_score([table.header[used[end]] for end in ENDS]) is not None
