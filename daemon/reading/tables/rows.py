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


@dataclass(frozen=True, slots=True, eq=False)
class Header:
    names: tuple[str, ...]
    units: tuple[str, ...] = ()  # from a row beneath the names
    head: tuple[list[str], ...] = ()  # the first rows, to judge columns by
    number: int = 0
    sheet: str | None = None
    keyed: bool = False  # the names are keys of JSON or of a query, so no row is mere decoration


class Row(NamedTuple):
    number: int
    header: Header
    cells: list[str]  # at least as many as the header has names


class Broken(NamedTuple):
    """A line of JSON that could not be decoded."""

    number: int
    cause: str
    raw: bytes


@dataclass(frozen=True)
class Table:
    rows: Callable[[], Iterator[Row | Broken]]  # each call starts again
    facts: dict[str, str] = field(default_factory=dict)  # format, encoding, delimiter
    headers: tuple[Header, ...] = ()  # of a text file, or of each sheet


def check_width(number: int, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"row {number} has {width:,} columns; the limit is {MAX_COLUMNS:,}")


def row_place(place: str, row: Row | Broken) -> str:
    if isinstance(row, Row) and row.header.sheet:
        return f"{place}, sheet {row.header.sheet}, row {row.number}"
    return f"{place}, row {row.number}"
