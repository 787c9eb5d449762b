"""JSON as a table: each object is a row, and the paths of its leaves name the columns."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import Exact
from labqc.daemon.reading.json_text import ANYTHING, decode, stream_elements
from labqc.daemon.reading.tables.rows import MAX_COLUMNS, MAX_ROWS, Broken, Header, Row

MAX_DOCUMENT = 32 * 2**20  # of one object, which unlike an array is decoded whole
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')
_OBJECT_LINE = re.compile(r"^\{.*\}\s*$", re.MULTILINE)


def json_format(start: str) -> str | None:
    """Which form of JSON a text is, if any, by its first 64 kB or so."""
    lines = _OBJECT_LINE.findall(start)
    is_array = start.lstrip().startswith("[")
    if not is_array and lines and 2 * len(lines) >= start.count("\n"):
        return "JSON lines"
    if not _START.match(start):
        return None
    if is_array:
        return "JSON array"
    return "JSON lines" if lines else "JSON"


def array_texts(chunks: Iterable[str]) -> Iterator[tuple[int, bytes]]:
    try:
        for number, text in enumerate(stream_elements(chunk.encode() for chunk in chunks), 1):
            if number > MAX_ROWS:
                raise ValueError(f"there are more than {MAX_ROWS:,} rows; split the file")
            yield number, text
    except ValueError as error:
        raise InputError(str(error)) from None


def line_texts(lines: Iterable[str]) -> Iterator[tuple[int, bytes]]:
    return ((n, line.strip().encode()) for n, line in enumerate(lines, 1) if line.strip())


def json_rows(texts: Iterable[tuple[int, bytes]], records: str | None) -> Iterator[Row | Broken]:
    for number, text in texts:
        try:
            yield from document_rows(number, decode(ANYTHING, text), records)
        except ValueError as error:
            yield Broken(number, str(error), text)


def document_rows(number: int, document: Any, records: str | None) -> Iterator[Row]:
    """One row, or one for each element of the array at `records`. Each of those also has the
    leaves around the array, such as the instrument's name. Raises ValueError."""
    path = records or _only_array(document)
    if path is None:
        yield keyed_row(number, _leaves(document, "", None))
        return
    around = _leaves(document, "", path)
    for step in path.split("."):
        document = document.get(step) if isinstance(document, dict) else None
    if not isinstance(document, list):
        raise ValueError(f"there is no array at {path}")
    for position, element in enumerate(document):
        yield keyed_row(number + position, around | _leaves(element, "", None))


def keyed_row(number: int, cells: dict[str, str]) -> Row:
    if len(cells) > MAX_COLUMNS:
        raise ValueError(f"there are {len(cells):,} fields; the limit is {MAX_COLUMNS:,}")
    return Row(number, _header(tuple(cells)), list(cells.values()))


@lru_cache(256)
def _header(names: tuple[str, ...]) -> Header:
    return Header(names, keyed=True)


def _only_array(document: Any) -> str | None:
    if not isinstance(document, dict) or "value" in document or "values" in document:
        return None
    arrays = [
        key
        for key, inner in document.items()
        if isinstance(inner, list) and inner and isinstance(inner[0], dict)
    ]
    return arrays[0] if len(arrays) == 1 and "." not in arrays[0] else None


def _leaves(node: Any, path: str, without: str | None) -> dict[str, str]:
    if not isinstance(node, dict | list):
        return {path or "value": _cell(node)}
    leaves = {}
    for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
        name = f"{path}.{key}" if path else str(key)
        if not isinstance(inner, dict | list):
            leaves[name] = _cell(inner)
        elif name != without:
            leaves |= _leaves(inner, name, without)
    return leaves


def _cell(leaf: Any) -> str:
    if type(leaf) is str:
        return leaf.strip()
    if leaf is None:
        return ""
    if isinstance(leaf, bool):
        return str(leaf).lower()
    return Exact(leaf)
