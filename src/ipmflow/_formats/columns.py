"""Which column of a table plays which role."""

import re
import unicodedata
from collections.abc import Callable, Mapping

from ipmflow._formats.cells import HeaderTest, Table
from ipmflow._model.errors import InputError

ARC_ROLES = {
    "tail": "from source tail origin src start fromnode fromid sourcenode sourceid startnode",
    "head": "to target head destination dest dst end tonode toid targetnode targetid endnode",
    "cost": "cost weight unitcost costperunit price",
    "capacity": "capacity cap upper upperbound max maximum maxflow maxcapacity",
    "lower": "lower lowerbound low min minimum minflow",
    "time": "time transit transittime",
}
NODE_ROLES = {
    "node": "node id name label nodeid nodename",
    "supply": "supply netsupply",
    "demand": "demand",
    "role": "role",
}


class Columns:
    """The usual names, in any case and with any unit in brackets, unless the user has named a column."""

    def __init__(self, named: Mapping[str, str] | None) -> None:
        if not isinstance(named, Mapping | None):
            raise InputError("columns must be a dict from role to name, such as {'tail': 'Plant'}", argument="columns")
        self.named = dict(named or {})
        for role in self.named.keys() - ARC_ROLES.keys() - NODE_ROLES.keys():
            roles = ", ".join([*ARC_ROLES, *NODE_ROLES])
            raise InputError(f"{role!r} is not a role for a column; choose from {roles}", argument="columns")

    def matches(self, header: list[str], role: str) -> list[int]:
        if role in self.named:
            name = str(self.named[role])
            # The strictest likeness that finds anything; a unit in the name is never dropped.
            likenesses: list[Callable[[str], str]] = [str, str.casefold]
            if not re.search(r"[(\[]", name):
                likenesses.append(_key)
            found = (
                [at for at, title in enumerate(header) if title and like(title) == like(name)] for like in likenesses
            )
            return next(filter(None, found), [])
        siblings = ARC_ROLES if role in ARC_ROLES else NODE_ROLES
        taken = {at for other in self.named if other in siblings for at in self.matches(header, other)}
        return [at for at, title in enumerate(header) if _key(title) in siblings[role].split() and at not in taken]

    def one(self, table: Table, role: str) -> int | None:
        found = self.matches(table.header, role)
        if len(found) > 1:
            remedy = f"choose with --column {role}=NAME"
            raise table.error(
                None, found[1], f"and column {table.header[found[0]]!r} could both be the {role}; {remedy}"
            )
        if not found and role in self.named:
            raise missing(table.name, None, table.header, f"column {self.named[role]!r}", role)
        return found[0] if found else None

    def needed(self, table: Table, role: str) -> int:
        found = self.one(table, role)
        if found is None:
            raise missing(table.name, None, table.header, f"{role} column", role)
        return found

    def arc_header(self) -> HeaderTest:
        return self._test(ARC_ROLES, [["tail"], ["head"]])

    def node_header(self) -> HeaderTest:
        return self._test(NODE_ROLES, [["node"], ["supply", "demand", "role"]])

    def _test(self, roles: Mapping[str, str], needs: list[list[str]]) -> HeaderTest:
        def score(header: list[str]) -> int:
            present = {role for role in roles if self.matches(header, role)}
            return len(present) if all(present.intersection(choices) for choices in needs) else 0

        return score


def missing(name: str, line: int | None, header: list[str], what: str, *roles: str) -> InputError:
    seen = ", ".join(repr(title[:30]) for title in header[:12] if title) or "nothing"
    flags = " ".join(f"--column {role}=NAME" for role in roles)
    return InputError(f"no {what} among {seen}; say which with {flags} (columns= in Python)", file=name, line=line)


def _key(title: str) -> str:
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", "", title[:200]) or title
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare).casefold())
