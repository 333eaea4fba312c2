"""Labels inside a line of text."""

import re

_LIKE_OUR_WORDS = re.compile(r"[:;] |->|  |^$|^[\s'\"]|\s$")


def quoted(text: str) -> str:
    """In quotation marks if it could be taken for a part of the line around it."""
    return repr(text) if _LIKE_OUR_WORDS.search(text) else text
