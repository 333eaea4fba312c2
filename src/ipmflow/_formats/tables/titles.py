"""What a column's title says that it holds, and how surely."""

import difflib
import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from ipmflow._formats.tables import vocabulary as v


class Likeness(IntEnum):
    """A `VAGUE` title has a role's word among others that are not known. A `USUAL` one is just a usual name."""

    NONE = 0
    VAGUE = 1
    SURE = 2
    USUAL = 3


_USUAL_NAMES = {
    "tail": "from source tail origin src start fromnode fromid sourcenode sourceid startnode",
    "head": "to target head destination dest dst end tonode toid targetnode targetid endnode",
    "cost": "cost weight unitcost costperunit price",
    "capacity": "capacity cap upper upperbound max maximum maxflow maxcapacity",
    "lower": "lower lowerbound low min minimum minflow",
    "quadratic": "quadratic quadraticcost",
    "time": "time transit transittime",
    "node": "node id name label nodeid nodename",
    "supply": "supply netsupply",
    "demand": "demand",
    "role": "role",
}
_USUAL_ROLES = {name: role for role, names in _USUAL_NAMES.items() for name in names.split()}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"m3|co2|1?000s|[^\W\d_]+|\d+")
_CAPITAL_WITHIN = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i"})
_ACCENT = re.compile("[\u0300-\u036f]")
_SIDES = v.PLANT | v.MARKET | v.DEPOT
_BOUNDS = v.CAPACITY | v.MOST | v.LEAST | v.LIMIT
_SAY_NOTHING = v.FILLER | v.UNITS | v.AMOUNT
_KNOWN = (
    _SAY_NOTHING
    | _SIDES
    | _BOUNDS
    | v.FROM
    | v.TO
    | v.PLACE
    | v.COST
    | v.RATE
    | v.SUPPLY
    | v.DEMAND
    | v.REVERSE
    | v.TOTAL
) | v.ELSE
_OF_NAMES = {"id", "name", "code", "no", "number", "type", "node", "point"}
_LONGEST = 200
_PER = re.compile(r"/|(?<![a-z])(?:per|pro|par|por|al|je)(?![a-z])", re.IGNORECASE)
_SYMBOL_OF_BOUND = re.compile(r"[fpqs](max|min)")
# Words so long that they mean a limit even when misspelt, or at the end of a compound that is not known.
_LONG_CAPACITIES = tuple(sorted(word for word in v.CAPACITY if word.startswith(("cap", "kap")) and len(word) > 6))
_LEAST_LIKENESS = 0.85
# Ends the title of a column that the user said to ignore, so that it stays unused in a file that is written.
SET_ASIDE = " (not used)"


def folded(text: str) -> str:
    """In lower case, without accents."""
    if text.isascii():
        return text.lower()
    return _ACCENT.sub("", unicodedata.normalize("NFKD", text.casefold())).translate(_PLAIN_LETTERS)


def letters(cell: object) -> str:
    return re.sub(r"[\W_]+", "", folded(str(cell)[:_LONGEST]))


def bare_name(title: str) -> str:
    """Without case, punctuation or a unit in brackets."""
    bare = _BRACKETS.sub("", title[:_LONGEST]) or title
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare).casefold())


def all_words(text: str) -> list[str]:
    """In the singular, and with compounds taken apart, where that gives words that are known."""
    return [part for word in _WORD.findall(folded(_CAPITAL_WITHIN.sub(" ", text[:_LONGEST]))) for part in _parts(word)]


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    stems = word, word.removesuffix("s"), word.removesuffix("es"), word.removesuffix("ies") + "y"
    for stem in (*stems, word.removesuffix("n"), word.removesuffix("en"), word.removesuffix("e")):
        if stem in _KNOWN and (stem == word or len(stem) > 2):
            return (stem,)
    for cut in range(min(len(word), 30) - 2, 1, -1):
        first, rest = word[:cut], word[cut:]
        first = first if first in _KNOWN else first.removesuffix("s")
        if first in _KNOWN and (len(first) > 2 or first == "to") and len(rest) > 2 and _KNOWN.issuperset(_parts(rest)):
            return first, *_parts(rest)
    return (word,)


def _own_words(title: str) -> set[str]:
    """Brackets hold a unit or a remark, unless they say which bound this is."""
    words = {word for word in all_words(_BRACKETS.sub(" ", title).strip() or title) if not word.isdigit()}
    inside = {letters(remark) for remark in _BRACKETS.findall(title[:_LONGEST])}
    if words & (v.CAPACITY | v.LIMIT | v.AMOUNT):
        words |= inside & (v.MOST | v.LEAST | v.REVERSE) - {"lb"}
    # After another bound or a weight, lb is a pound.
    is_pound = words & (v.CAPACITY | v.MOST | v.COST | v.SUPPLY | v.DEMAND | {"load", "weight"})
    return words - {"lb"} if is_pound else words


@lru_cache(maxsize=4096)
def likenesses(title: str) -> dict[str, Likeness]:
    """By role. Beside those that a user can name, `stock` is a site's capacity and `amount` is a supply or a demand."""
    if title.endswith(SET_ASIDE):
        return {}
    words, whole = _own_words(title), letters(_BRACKETS.sub("", title))
    bounds = _bounds(words, is_rate=_PER.search(title) is not None) or _possible_bounds(words, whole, title)
    found = _ends(words, whole) | _costs(words) | bounds | _amounts(words, whole)
    found = _ways(title) or _quadratic(words, title, found) or found
    usual = _USUAL_ROLES.get(bare_name(title))
    if "weight" in words and v.MASSES.keys() & all_words(title):  # Of the goods, not of a graph's edge.
        return found if bounds else {"cost": Likeness.VAGUE}
    if usual is not None and not (usual == "capacity" and words & (v.LEAST | v.REVERSE)):
        found[usual] = Likeness.USUAL
    return found


def _ways(title: str) -> dict[str, Likeness]:
    words = all_words(_BRACKETS.sub("", title))
    core = "".join(word for word in words if word not in ("is", "lane", "link", "road", "edge", "flow", "allowed"))
    for name in (letters(_BRACKETS.sub("", title)).removeprefix("is"), core):
        if name in v.TWO_WAY | v.ONE_WAY - {"forward"}:
            return {"two_way" if name in v.TWO_WAY else "one_way": Likeness.SURE}
        if name in v.DIRECTION:
            return {"two_way": Likeness.VAGUE}
    return {}


def _quadratic(words: set[str], title: str, others: dict[str, Likeness]) -> dict[str, Likeness]:
    """A "Congestion cost" may also be the plain cost, in a table that has no other."""
    if not words & (v.QUADRATIC | v.CONGESTION) or words & (v.ELSE - {"x"} | v.PLACE | _BOUNDS):
        return {}
    likeness = _likeness(words, v.QUADRATIC | v.CONGESTION | v.TERM | v.COST)
    return ({} if words & v.QUADRATIC else others) | {"quadratic": Likeness.VAGUE if "%" in title else likeness}


def _likeness(words: set[str], fitting: frozenset[str]) -> Likeness:
    return Likeness.SURE if words <= fitting | _SAY_NOTHING else Likeness.VAGUE


def _ends(words: set[str], whole: str) -> dict[str, Likeness]:
    if words & {"node", "point"} and words <= v.PLACE | {"supply", "demand"} and len(words - v.PLACE) == 1:
        return {"node": Likeness.SURE, "tail" if "supply" in words else "head": Likeness.VAGUE}
    if words & (v.ELSE | v.COST | v.SUPPLY | v.DEMAND | v.AMOUNT | _BOUNDS) or (words & v.FROM and words & v.TO):
        return {}
    places = v.PLACE | _SIDES
    found = {"node": _likeness(words, places | v.FROM | v.TO)} if words & (places | v.FROM | v.TO) else {}
    for role, plain, alone in (("tail", v.FROM, v.FROM_ALONE), ("head", v.TO, v.TO_ALONE)):
        if words & plain or whole in alone:
            return found | {role: _likeness(words, places | plain | alone)}
    # A plant or a customer is an end only if no title says from or to.
    if words <= places | v.FILLER:
        found |= {role: Likeness.VAGUE for role, side in (("tail", v.PLANT), ("head", v.MARKET)) if words & side}
    return found


def _costs(words: set[str]) -> dict[str, Likeness]:
    if not words & (v.COST | v.RATE) or words & (v.ELSE - {"km", "mile"} | v.PLACE | v.CAPACITY):
        return {}
    if not words & v.COST and words & (v.AMOUNT - {"units"} | _BOUNDS):  # A flow rate.
        return {}
    if words & v.REVERSE and not words & v.COST:  # A return rate may be a share of the goods.
        return {"reverse_cost": Likeness.VAGUE}
    return {"reverse_cost" if words & v.REVERSE else "cost": _likeness(words, v.COST | v.RATE | v.REVERSE | {"linear"})}


def _bounds(words: set[str], is_rate: bool) -> dict[str, Likeness]:
    """`is_rate` tells "max per day" from "max days"."""
    of_goods = words & (v.CAPACITY | v.AMOUNT | v.GOODS - {"lb"})
    measures = {*v.MONEY, *v.RATE, *(() if is_rate else v.PERIODS)} - v.FILLER
    if not words & _BOUNDS or words & (v.ELSE | v.COST) or (words & measures and not of_goods):
        return {}
    if "min" in words and words & v.JOURNEYS and not of_goods:  # Perhaps minutes.
        return {"lower": Likeness.VAGUE}
    of_a_site = v.PLACE | _SIDES | v.FROM | v.TO | v.SUPPLY | v.DEMAND
    if words & v.LEAST:
        return {"lower": _likeness(words, _BOUNDS - v.MOST | {"rate"})}
    role = "reverse_capacity" if words & v.REVERSE else "capacity"
    fitting = _BOUNDS | v.TOTAL | {"rate", "available"}
    return {role: _likeness(words, fitting | v.REVERSE), "stock": _likeness(words, fitting | of_a_site)}


def _possible_bounds(words: set[str], whole: str, title: str) -> dict[str, Likeness]:
    """Titles that deserve a warning, but no more."""
    if words & (v.COST | v.SHARES | v.PLACE - {"nom"} | {"date"}):
        return {}
    symbols = {match[1] for word in words if (match := _SYMBOL_OF_BOUND.fullmatch(word))}
    hints = set() if words & v.ELSE else words | symbols
    if hints & (v.PERHAPS_LEAST | symbols - {"max"}) or whole in v.PHRASES_OF_LEAST or title in (">=", "≥"):
        return {"lower": Likeness.VAGUE}
    # The rating of a power line, or the speed of a data link.
    is_rating = words & {"rating", "speed"} and {*v.POWERS, *v.BIT_RATES, "mva", "thermal", "link"} & {
        *all_words(title)
    }
    is_named = hints & (v.PERHAPS_MOST | symbols) or whole in v.PHRASES_OF_MOST or title in ("<=", "≤")
    is_spelt_so = words & v.CAPACITY or any(map(_is_like_capacity, words))
    return {"capacity": Likeness.VAGUE} if is_rating or is_named or is_spelt_so else {}


def _is_like_capacity(word: str) -> bool:
    return word.endswith(_LONG_CAPACITIES) or (
        word.startswith(("c", "k")) and bool(difflib.get_close_matches(word, _LONG_CAPACITIES, 1, _LEAST_LIKENESS))
    )


def _amounts(words: set[str], whole: str) -> dict[str, Likeness]:
    if whole in v.THINGS or words & (v.ELSE | v.COST | v.LEAST | _OF_NAMES):
        return {}
    fitting = v.PLACE | _SIDES | v.FROM | v.TO | v.TOTAL
    if words & v.SUPPLY and words & v.DEMAND:
        return {"supply": Likeness.VAGUE}
    if words & _BOUNDS:  # "Max supply" is a `stock`, and "max demand" is not the demand.
        return {"demand": Likeness.VAGUE} if words & v.DEMAND else {}
    if whole == "order":  # Perhaps that of the rows.
        return {"demand": Likeness.VAGUE}
    for role, plain in (("supply", v.SUPPLY), ("demand", v.DEMAND)):
        if words & plain:
            return {role: _likeness(words, fitting | plain)}
    if words & v.NET and words <= v.NET | v.AMOUNT | v.UNITS:
        return {"supply": Likeness.VAGUE}
    return {"amount": Likeness.SURE} if words & (v.AMOUNT | v.GOODS) and words <= _SAY_NOTHING | fitting else {}


def side_of(*titles: str | None) -> str | None:
    """Whether the first of these that tells is about sites with a ``"supply"`` or a ``"demand"``."""
    for title in titles:
        words = set(all_words(title or ""))
        sends, takes = words & (v.PLANT | v.FROM | v.SUPPLY), words & (v.MARKET | v.TO | v.DEMAND)
        if bool(sends) != bool(takes):
            return "supply" if sends else "demand"
    return None


def speaks_of_limits(text: str) -> bool:
    words = set(all_words(text))
    return bool(words & (_BOUNDS | v.SUPPLY | v.DEMAND)) and not (words & v.ELSE and not words & v.CAPACITY)


def states_limit(text: str) -> bool:
    """With a number that is not a year."""
    return speaks_of_limits(text) and re.search(r"(?<![\w.-])(?!(?:19|20)\d\d\b)\d", text) is not None


def is_total(cell: object) -> bool:
    words = all_words(cell) if isinstance(cell, str) else []
    return len(words) <= 5 and not v.TOTAL.isdisjoint(words[:2] + words[-1:])


def is_unit(cell: str) -> bool:
    """Also for the second line of a title, such as "per day" or "max"."""
    words = {word for word in all_words(cell) if not word.isdigit()}
    return words <= _SAY_NOTHING | _BOUNDS | v.ELSE if words else not any(map(str.isdigit, cell))
