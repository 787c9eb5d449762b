"""Text for a CSV file that a spreadsheet will open."""

import re

_LIVE = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"-(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def inert(text: str) -> str:
    """Put an apostrophe before what would run as a formula. A negative number stays a number.

    >>> inert("=1+1"), inert("-0.5"), revived(inert("'=A1"))
    ("'=1+1", '-0.5', "'=A1")
    """
    return f"'{text}" if _LIVE.match(text) and not _NUMBER.fullmatch(text) else text


def revived(text: str) -> str:
    """The text that `inert` was given."""
    return text[1:] if text[:1] == "'" and _LIVE.match(text) else text
