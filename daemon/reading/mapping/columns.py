"""What the first rows of a block show of each column."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.units import is_unit, without_unit
from labqc.daemon.reading.tables.lines import is_blank, is_number
from labqc.daemon.reading.tables.rows import Header


class ValueColumn(NamedTuple):
    at: int
    unit: str | None
    analyte: str | None = None
    control: str | None = None
    time: str | None = None  # where each sample has a column
    unit_at: int | None = None  # a column of its own for its unit
    sign_at: int | None = None  # one that may hold its < or >


def cells_of(header: Header, at: int) -> list[str]:
    return [row[at] for row in header.head if not is_blank(row[at])]


def mostly(answers: Iterable[bool]) -> bool:
    given = list(answers)
    return 2 * sum(given) > len(given)


def holds(header: Header, at: int, test: Callable[[str], object]) -> bool:
    return any(map(test, {row[at] for row in header.head} - {""}))


def holds_values(header: Header, at: int) -> bool:
    cells = cells_of(header, at)
    return mostly(map(is_value, cells)) and any(map(is_number, cells))


def holds_units(header: Header, at: int) -> bool:
    return at < len(header.names) and mostly(map(is_unit, cells_of(header, at)))


def counts(header: Header, at: int) -> bool:
    """Whether a column numbers its rows, perhaps starting again."""
    numbers = [int(cell) for cell in cells_of(header, at) if cell.isdecimal() and len(cell) < 9]
    if not numbers or numbers[0] != 1 or len(numbers) < sum(map(is_number, cells_of(header, at))):
        return False
    return all(b in (1, a, a + 1) for a, b in zip(numbers, numbers[1:], strict=False))  # noqa: RUF007


def value_column(header: Header, at: int) -> ValueColumn:
    """With the unit that any row of its header gives."""
    _name, unit = without_unit(header.names[at])
    unit = unit or (header.units[at] if header.units else "")
    for row in header.beneath:
        if (not unit and is_unit(bare := row[at].strip("()[] ")) and not bare.isalpha()) or (
            not unit and row[at].startswith(("(", "[", "pp")) and is_unit(bare)
        ):
            unit = bare
    return ValueColumn(at, unit or None)


def label(header: Header, at: int) -> str:
    """A column as a message names it."""
    return repr(header.names[at]) if header.names[at] else str(header.offset + at + 1)
