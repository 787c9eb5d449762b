"""What a line looks like, before anything is known of its table."""

import re
from typing import Protocol

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.tables.rows import Line
from labqc.rules.names import folded

PLAIN_NUMBER = re.compile(r"[-<>]?[0-9]+(?:[.,][0-9]+)?")
CLOCK = re.compile(r"\d\d?:[\d:.]+\s*(?:[apAP][mM])?")
_NO_VALUE = re.compile(r"(?i)[-–—]*|#?n[./]?a\.?")
_PAGE = re.compile(r"(?i)\b(?:page|seite|página|стр|continued)\b")
_LABELLED = re.compile(r"([^:=]*[^\d:=])[:=]\s*(.+)")
_MAX_CELLS = 200


class Words(Protocol):
    """What the config, and common usage, say of a cell."""

    def is_column(self, cell: str) -> bool: ...
    def is_field(self, cell: str) -> bool: ...
    def heads_samples(self, cell: str) -> bool: ...
    def is_control(self, cell: str) -> bool: ...
    def analyte(self, cell: str) -> str | None: ...


def padded(cells: list[str], width: int) -> list[str]:
    return [*cells, *[""] * (width - len(cells))]


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells[:_MAX_CELLS] if cell]


def is_blank(cell: str) -> bool:
    """Empty, or a mark that nothing was measured."""
    return bool(_NO_VALUE.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Nd, in a header, is an element and not "not detected"."""
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    return bool(cell) and not cell[0].isalpha() and is_value(cell)


def is_datum(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def number_columns(cells: list[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if is_number(cell)]


def is_page_line(line: Line) -> bool:
    return any(map(_PAGE.search, line[1][:_MAX_CELLS]))


def labelled(cells: list[str]) -> list[tuple[str, str]]:
    """Each text of a title, after the label that it would have.

    >>> labelled(["Sample:", "", "QC 1", "Run at: 10:05"])
    [('Sample', 'QC 1'), ('Run at', '10:05')]
    """
    pairs, label = [], ""
    for cell in filled(cells):
        if cell.endswith(":"):
            label = cell.rstrip(": ")
        elif len(cell) < 300 and not is_time(cell) and (parts := _LABELLED.fullmatch(cell)):
            pairs.append((parts[1].strip(), parts[2]))
            label = ""
        else:
            pairs.append((label, cell))
            label = cell
    return pairs


def is_labelled_title(cells: list[str], words: Words) -> bool:
    """Such as "Sample: | QC 1", which has a column's name but heads no column."""
    first, *others = filled(cells) or [""]
    if not others or others[0].endswith(":") or words.is_column(others[0]):
        return False
    if words.is_control(others[0]):
        across = len(others) > 1 and not first.endswith(":") and not any(map(is_datum, others))
        return words.heads_samples(first) and not across
    return first.endswith(":") and (len(others) == 1 or any(map(is_time, others)))


def title_kind(cells: list[str], words: Words) -> str:
    """The label by which the like of a title is known above other blocks; "" if it has none."""
    first, *others = filled(cells) or [""]
    if first.endswith(":"):
        return folded(first.rstrip(": "))
    if first and (label := labelled([first])[0][0]):
        return folded(label)
    if not others or words.is_control(first) or words.analyte(first) or is_time(first):
        return ""
    return "" if is_time(others[0]) and not words.is_field(first) else folded(first)
