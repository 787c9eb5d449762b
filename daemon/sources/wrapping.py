"""The user's query, made fit to stand as a derived table inside ours.

SQL Server refuses `WITH` and `OPTION` there, and `ORDER BY` unless it chooses rows. So the first
two move outside, and the last is left out: our own query sorts.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(r"""--[^\n]*|/\*|'[^']*'|"[^"]*"|\[(?:[^\]]|\]\])*\]|[()]|[\w@#$]+""")
_COMMENT_EDGE = re.compile(r"/\*|\*/")


class Parts(NamedTuple):
    before: str
    inner: str
    after: str


def split_query(query: str, dialect: str) -> Parts:
    """
    >>> split_query("WITH q AS (SELECT 1 n) SELECT n FROM q ORDER BY n", "mssql")
    Parts(before='WITH q AS (SELECT 1 n) ', inner='SELECT n FROM q ', after='')
    """
    if dialect != "mssql":
        return Parts("", query, "")
    places: dict[str, int] = {}
    for word, place in _outer_words(query):
        places.setdefault(word, place)
    start = places.get("SELECT", 0)  # before it stand only comments, and WITH
    if places.get("WITH", start) >= start:
        start = 0
    end = options = places.get("OPTION", len(query))
    if not places.keys() & {"TOP", "OFFSET"}:
        end = places.get("ORDER", end)
    return Parts(query[:start], query[start:end], query[options:])


def _outer_words(query: str) -> Iterator[tuple[str, int]]:
    """The words outside brackets, quotes and comments, each with its place."""
    depth = place = 0
    while token := _TOKEN.search(query, place):
        place = token.end()
        if token[0] == "/*":
            place = _end_of_comment(query, token.start())
        elif token[0] == "(":
            depth += 1
        elif token[0] == ")":
            depth -= 1
        elif depth == 0:
            yield token[0].upper(), token.start()


def _end_of_comment(query: str, start: int) -> int:
    """T-SQL's comments nest."""
    depth = 0
    for edge in _COMMENT_EDGE.finditer(query, start):
        depth += 1 if edge[0] == "/*" else -1
        if depth == 0:
            return edge.end()
    return len(query)
