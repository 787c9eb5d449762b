"""Find the header among title rows, and a row of units beneath it."""

import re
from collections.abc import Callable, Iterator
from itertools import accumulate, islice
from statistics import median_high

from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.tables.lines import Words, is_datum, is_labelled_title, padded
from labqc.daemon.reading.tables.rows import Header, Line, Row, written_width

HEAD_ROWS = 120
_NO_UNIT = re.compile(r"(?i)[(\[]?(?:-*|units?|[dmyhs]{2,4}(?:[-/.: T][dmyhs]{2,4})+|utc)[)\]]?:?")


def find_header(
    lines: Iterator[Line],
    stated: int | tuple[int, ...] | None,
    known: Callable[[str], bool],
    words: Words | None,
) -> tuple[Header, int]:
    """The likeliest header, and the last row that is not data. `known` tells column names."""
    if stated:
        first = stated if isinstance(stated, int) else stated[-1]
        lines = ((number, cells) for number, cells in lines if number >= first)
    head = list(islice(lines, HEAD_ROWS))
    at = None
    if head and stated != 0:
        at = 0 if stated else _likeliest(head, known, words)
    if at is None:
        width = max((len(cells) for _, cells in head), default=0)
        sample = tuple(padded(cells, width) for _, cells in head)
        return Header(names=("",) * width, head=sample), 0
    line, *rest = head[at:]
    units = [rest.pop(0)] if rest and is_unit_row(rest[0][1]) else []
    header = built_header(line, [cells for _, cells in units], [cells for _, cells in rest])
    return header, units[0][0] if units else header.number


def built_header(line: Line, beneath: list[list[str]], head: list[list[str]]) -> Header:
    """From its line, its further rows, and the first rows of data."""
    number, cells = line
    names = [cells[0].removeprefix("#").strip() or cells[0], *cells[1:]]
    if head and "" in names:  # then the last columns may have no name either
        names = padded(names, median_high(map(len, head)))
    width = len(names)
    units = next(filter(is_unit_row, beneath), [])
    return Header(
        names=tuple(map(str, names)),
        units=tuple("" if _NO_UNIT.fullmatch(u) else u.strip("()[]") for u in padded(units, width)),
        head=tuple(padded(row, width) for row in head),
        number=number,
        beneath=tuple(padded(row, width) for row in beneath),
        written=written_width(cells),
    )


def joined_names(rows: list[list[str]]) -> list[str]:
    """Names from several rows. A cell of an upper row spans the empty ones to its right.

    >>> joined_names([["", "Co", "", "Se"], ["Sample", "Conc", "RSD", "Conc"]])
    ['Sample', 'Co Conc', 'Co RSD', 'Se Conc']
    """
    width = max(map(len, rows))
    *upper, lowest = (padded(row, width) for row in rows)
    spanned = [list(accumulate(row, _or_left)) for row in upper]
    return [" ".join(filter(None, column)) for column in zip(*spanned, lowest, strict=True)]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def data_rows(lines: Iterator[Line], header: Header, last: int) -> Iterator[Row]:
    """The rows beneath a header, less its repeats on later pages."""
    names, width = list(header.names), len(header.names)
    while names and not names[-1]:
        names.pop()
    for number, cells in lines:
        if number > last and cells != names:
            yield Row(number, header, cells if len(cells) >= width else padded(cells, width))


def _likeliest(head: list[Line], known: Callable[[str], bool], words: Words | None) -> int | None:
    """A header is about as wide as the data, and has the most words, known ones above all."""
    filled = [[cell for cell in cells[:200] if cell] for _, cells in head]
    usual = median_high(map(len, filled))

    def holds_data(cells: list[str]) -> bool:
        data = [cell for cell in cells if is_datum(cell)]
        if data and words and not any(map(words.is_field, cells)):
            # Whole numbers may head columns, but not beside a control's name.
            return not all(map(str.isdecimal, data)) or any(map(words.is_control, cells))
        return not all(map(str.isdecimal, data))

    def score(at: int) -> tuple[bool, int]:
        cells = filled[at]
        if words and is_labelled_title(cells, words):
            return False, -len(head)
        names = sum(map(known, cells))
        texts = {cell for cell in cells if not is_datum(cell)}
        points = 2 * names + len(texts)
        if holds_data(cells):
            points -= 3  # it holds a measured value or a time
        wide_enough = 2 * len(cells) > usual or names > 1
        return wide_enough, points

    at = max(range(len(head)), key=score)
    named = any(map(words.is_field if words else known, filled[at]))
    data = [cell for cell in filled[at] if is_datum(cell) and not cell.isdecimal()]
    if any(map(is_time, data)) and not all(map(is_time, data)):
        return None  # a time and a value: then a word such as QC is a sample's name
    return None if holds_data(filled[at]) and not named else at


def is_unit_row(cells: list[str]) -> bool:
    return all(
        _NO_UNIT.fullmatch(cell) or (is_unit(cell.strip("()[]")) and not is_time(cell))
        for cell in cells
    )
