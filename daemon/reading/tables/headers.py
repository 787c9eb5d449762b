"""Find the header among title rows, and a row of units beneath it."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from statistics import median_high

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.tables.rows import Header, Line, Row

_HEAD_ROWS = 120
_NO_UNIT = re.compile(r"(?i)[(\[]?(?:-*|units?|[dmyhs]{2,4}(?:[-/.: T][dmyhs]{2,4})+|utc)[)\]]?:?")


def find_header(
    lines: Iterator[Line], stated: int | None, known: Callable[[str], bool], sheet: str | None
) -> tuple[Header, int]:
    """The header, and the number of the last row that is not data. `known` tells column names."""
    if stated:
        lines = ((number, cells) for number, cells in lines if number >= stated)
    head = list(islice(lines, _HEAD_ROWS))
    at = _header_place(head, stated, known)
    if at is None:
        width = max((len(cells) for _, cells in head), default=0)
        sample = tuple(_padded(cells, width) for _, cells in head)
        return Header(names=("",) * width, head=sample, sheet=sheet), 0
    (number, names), *rest = head[at:]
    last = number
    units: list[str] = []
    if rest and _is_unit_row(rest[0][1]):
        last, cells = rest.pop(0)
        units = ["" if _NO_UNIT.fullmatch(cell) else cell.strip("()[]") for cell in cells]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    if rest and "" in names:  # then the last columns may have no name either
        names = _padded(names, median_high(len(cells) for _, cells in rest))
    width = len(names)
    sample = tuple(_padded(cells, width) for _, cells in rest)
    header = Header(
        names=tuple(map(str, names)),
        units=tuple(_padded(units, width)),
        head=sample,
        number=number,
        sheet=sheet,
    )
    return header, last


def data_rows(lines: Iterator[Line], header: Header, last: int) -> Iterator[Row]:
    """The rows beneath a header, less its repeats on later pages."""
    names, width = list(header.names), len(header.names)
    while names and not names[-1]:
        names.pop()
    for number, cells in lines:
        if number > last and cells != names:
            yield Row(number, header, cells if len(cells) >= width else _padded(cells, width))


def _padded(cells: list[str], width: int) -> list[str]:
    return list(chain(cells, [""] * (width - len(cells))))


def _header_place(head: list[Line], stated: int | None, known: Callable[[str], bool]) -> int | None:
    """Which line of `head` is the header, if any. `head` starts at a row that is stated."""
    if stated == 0 or not head:
        return None
    if stated:
        return 0
    return _likeliest(head, known)


def _likeliest(head: list[Line], known: Callable[[str], bool]) -> int | None:
    """A header is about as wide as the data, and has the most words, known ones above all."""
    filled = [[cell for cell in cells[:200] if cell] for _, cells in head]
    usual = median_high(map(len, filled))

    def score(at: int) -> tuple[bool, int]:
        cells = filled[at]
        names = sum(map(known, cells))
        words = {cell for cell in cells if not _is_datum(cell)}
        points = 2 * names + len(words)
        if any(cell not in words and not cell.isdecimal() for cell in cells):
            points -= 3  # it holds a measured value or a time
        wide_enough = 2 * len(cells) > usual or names > 1
        return wide_enough, points

    at = max(range(len(head)), key=score)
    data = any(_is_datum(cell) and not cell.isdecimal() for cell in filled[at])
    return None if data and not any(map(known, filled[at])) else at


def _is_datum(cell: str) -> bool:
    """Nd, in a header, is an element and not "not detected"."""
    return (is_value(cell) and not cell[0].isalpha()) or is_time(cell)


def _is_unit_row(cells: list[str]) -> bool:
    return all(
        _NO_UNIT.fullmatch(cell) or (is_unit(cell.strip("()[]")) and not is_time(cell))
        for cell in cells
    )
