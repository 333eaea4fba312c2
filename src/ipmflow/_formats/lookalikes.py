"""Labels that are probably one node. They are never merged, since they may not be."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np

from ipmflow._arrays import Mask
from ipmflow._formats.titles import folded

_MOST_SHOWN, _MOST_DEAD_ENDS = 10, 500
# Up to here every pair is compared. Beyond, only labels one slip of the finger apart are found.
_FEW_LABELS = 1000
_LEAST_LETTERS = 4
_MARKS = " _-.'\t\u2019\u2010\u2011\u2013\u2014\u200b\u200c\u200d\u00ad"
_NO_MARKS, _ONE_MARK = str.maketrans("", "", _MARKS), str.maketrans(_MARKS, " " * len(_MARKS))
_NUMBER = re.compile(r"([+-]?)0*(\d+?)(?:[.,](\d*?)0*)?", re.ASCII)
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})


def twins(
    labels: Sequence[Hashable], dead_ends: Mask, listed: Collection[Hashable]
) -> Iterator[tuple[Hashable, Hashable]]:
    """No flow can use a dead end as it stands. Two other labels that are both `listed` are meant to differ."""
    texts = list(map(str, labels)) if set(map(type, labels)) != {str} else labels
    seen: set[frozenset[int]] = set()
    for one, other in (*_alike(texts, dead_ends), *_near(texts, dead_ends)):  # type: ignore[arg-type]
        both_listed = labels[one] in listed and labels[other] in listed
        if (
            frozenset((one, other)) not in seen
            and len(seen) < _MOST_SHOWN
            and not (both_listed and not (dead_ends[one] or dead_ends[other]))
        ):
            seen.add(frozenset((one, other)))
            yield labels[one], labels[other]


def _alike(texts: Sequence[str], dead_ends: Mask) -> Iterator[tuple[int, int]]:
    """Alike but for case, accents, spacing, punctuation or the way that a number is written."""
    whole = "\0".join(texts)
    if whole.count("\0") >= len(texts):
        return
    forms = (
        [whole] if whole.isascii() else [whole, unicodedata.normalize("NFC", whole.casefold()).translate(_SPELT_OUT)]
    )
    for form in dict.fromkeys(map(folded, forms)):
        bare = form.translate(_NO_MARKS)
        keys = texts if bare == whole else bare.split("\0")
        if len(set(keys)) < len(keys):
            first: dict[tuple[str, tuple[str, ...]], int] = {}
            for node, (key, text) in enumerate(zip(keys, form.split("\0"))):
                # Marks do tell 1-12 from 11-2, -1 from 1, and A- from A.
                twin = first.setdefault((key, (*re.findall(r"^-|\d+|[-'_]$", text),)), node)
                if twin != node and key:
                    yield twin, node
    if re.search(r"\d[.,]\d*0(?:\0|$)|(?:^|\0)[+0]\d", whole):
        numbers: dict[tuple[str, ...], int] = {}
        for node, text in enumerate(texts):
            if match := _NUMBER.fullmatch(text):
                twin = numbers.setdefault((match[1].strip("+"), match[2], match[3] or ""), node)
                # 007 and 7, or 1.1 and 1.10, may well be two codes.
                is_whole = not match[3] and not re.match(r"0\d", text) and not re.match(r"0\d", texts[twin])
                if twin != node and (is_whole or dead_ends[node] or dead_ends[twin]):
                    yield twin, node


def _near(texts: Sequence[str], dead_ends: Mask) -> Iterator[tuple[int, int]]:
    suspects = [
        node
        for node in np.flatnonzero(dead_ends)[:_MOST_DEAD_ENDS].tolist()
        if re.search(r"[^\W\d_]{3}", texts[node][:100])
    ]
    if not suspects:
        return
    lowered = "\0".join(texts).lower().split("\0")
    if len(lowered) != len(texts):
        return
    if len(texts) <= _FEW_LABELS:
        place = {text: node for node, text in enumerate(lowered) if len(text) < 100}
        close = [
            (node, other)
            for node in suspects[:50]
            for other in difflib.get_close_matches(lowered[node][:100], place, 4, 0.74)
        ]
    else:
        slips = {slip: node for node in suspects for slip in _slips(lowered[node])}
        place = {text: lowered.index(text) for text in list(slips.keys() & lowered)[: 3 * _MOST_SHOWN]}
        close = [(slips[text], text) for text in place]
    yield from ((place[other], node) for node, other in close if _is_misspelling(lowered[node], other))


def _slips(text: str) -> Iterator[str]:
    """With a letter left out, added, changed, or swapped with the next."""
    for at in range(len(text) + 1) if len(text) < 40 else ():
        if text[max(at - 1, 0) : at + 1].isalpha() or text[at : at + 1].isalpha() or text[at - 1 : at].isalpha():
            before, rest = text[:at], text[at:]
            yield from (before + rest[1:], before + rest[1:2] + rest[:1] + rest[2:])
            yield from (before + letter + rest[skip:] for letter in "abcdefghijklmnopqrstuvwxyz" for skip in (0, 1))


def _is_misspelling(one: str, other: str) -> bool:
    """They differ in one long word, by a letter or two. "Plant A" and "Plant B", or "DC1" and "DC2", do not."""
    words = [re.findall(r"[^\W\d_]+|\d+", text) for text in (one, other)]
    differing = [pair for pair in zip(*words) if pair[0] != pair[1]]
    if len(words[0]) != len(words[1]) or len(differing) != 1:
        return False
    shorter, longer = sorted(differing[0], key=len)
    if (
        len(longer) < _LEAST_LETTERS
        or not (shorter + longer).isalpha()
        or {shorter, longer} in ({"east", "west"}, {"north", "south"})
    ):
        return False
    if (
        len(shorter) == len(longer)
        and shorter[:-1] == longer[:-1]
        and shorter[-1] in "abcdefgh"
        and longer[-1] in "abcdefgh"
    ):
        return len(longer) > 6 and not re.fullmatch(
            r".*(?:plant|depot|store|site|node|hub|house|market|customer|shop|factory).", longer
        )
    kept = sum(block.size for block in difflib.SequenceMatcher(None, shorter, longer).get_matching_blocks())
    return len(longer) - kept <= (1 if len(longer) < 9 else 2)
