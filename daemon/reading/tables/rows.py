"""What every kind of table is read into, and the limits on all of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from labqc.daemon.config.errors import InputError

MAX_FILE = 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_LINE = 2**20

# A row's number in its file, and its cells: stripped, and without the empty ones at its end.
Line = tuple[int, list[str]]


class Trailed(list[str]):
    """The cells of a line of text that ended in empty ones, and how many it had with those."""

    __slots__ = ("written",)
    written: int


def written_width(cells: list[str]) -> int:
    return cells.written if isinstance(cells, Trailed) else len(cells)


@dataclass(frozen=True, slots=True, eq=False)
class Header:
    """What the rows of one block have in common."""

    names: tuple[str, ...]
    units: tuple[str, ...] = ()  # from a row beneath the names
    head: tuple[list[str], ...] = ()  # the first rows, to judge columns by
    number: int = 0
    sheet: str | None = None
    keyed: bool = False  # the names are keys of JSON or of a query, so no row is mere decoration
    above: tuple[Line, ...] = ()  # its titles, with those of earlier blocks that still hold
    newly_titled: bool = False  # whether any of those is its own
    beneath: tuple[list[str], ...] = ()  # further rows of the header
    parent: "Header | None" = None  # where a title, but no new header, begins this block
    sheet_name: str = ""  # unlike `sheet`, also where a workbook has only one
    offset: int = 0  # of its first column, where tables stand side by side
    written: int = 0  # its line's cells, with the empty ones at the end


class Row(NamedTuple):
    number: int
    header: Header
    cells: list[str]  # at least as many as the header has names
    aside: bool = False  # a title or a row of a header, which is counted but holds no result
    written: int = 0  # its line's cells, with the empty ones at the end


class Broken(NamedTuple):
    """A line of JSON that could not be decoded."""

    number: int
    cause: str
    raw: bytes


@dataclass(frozen=True)
class Table:
    rows: Callable[[], Iterator[Row | Broken]]  # each call starts again
    facts: dict[str, str] = field(default_factory=dict)  # format, encoding, delimiter
    headers: tuple[Header, ...] = ()  # the likeliest of a text file, or of each sheet


def check_width(number: int, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"row {number} has {width:,} columns; the limit is {MAX_COLUMNS:,}")


def cell_place(row: str, header: Header, at: int) -> str:
    """Columns are lettered as a spreadsheet shows them."""
    letters, left = "", header.offset + at + 1
    while left:
        left, last = divmod(left - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{row}, key {header.names[at]}" if header.keyed else f"{row}, column {letters}"


def row_place(place: str, row: Row | Broken) -> str:
    if isinstance(row, Row) and row.header.sheet:
        return f"{place}, sheet {row.header.sheet}, row {row.number}"
    return f"{place}, row {row.number}"
