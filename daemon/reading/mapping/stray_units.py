"""A unit that a file states outside its header must not be of another size than the control's."""

import re

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.units import is_unit, unit_size
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.columns import holds_units, holds_values, label
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.tables.lines import filled
from labqc.daemon.reading.tables.rows import Header, Row

_OF_THE_RESULTS = hints.VALUE | hints.words_of(
    "all are in is as given reported expressed data values concentrations unit units note "
    "alle angaben werte ergebnisse"
)


class StrayUnits:
    """Give it every row, and then call `finish`. Each may raise InputError."""

    def __init__(self, samples: Samples, scaled: bool) -> None:
        """`scaled`: the mapping has a factor, which may be meant for just such a unit."""
        self._samples, self._scaled = samples, scaled
        self._stated: dict[tuple[str | None, str], str] = {}  # where, by sheet and unit
        self._assumed: dict[tuple[str | None, str], None] = {}  # for results that name no unit
        self._column: int | None = None

    def enter(self, header: Header, layout: Layout) -> None:
        self._note(header, [header.sheet_name], "the sheet's name")
        for number, cells in header.above:
            self._note(header, cells, f"row {number}")
        # One that follows other numbers is theirs.
        columns = [
            at
            for at in layout.sieve.unused
            if holds_units(header, at) and not (at and holds_values(header, at - 1))
        ]
        self._column = columns[0] if len(columns) == 1 and not layout.wide else None

    def see_results(self, row: Row, records: list[Record]) -> None:
        for record in records:
            if record.unit is None and (unit := self._samples.unit(record.control, record.analyte)):
                self._assumed[row.header.sheet, unit] = None
                if self._column is not None and unit_size(cell := row.cells[self._column]):
                    _compare(cell, unit, f"column {label(row.header, self._column)}", self._scaled)

    def see_other(self, row: Row, layout: Layout) -> None:
        """A title, a footer, or a row of units part-way down."""
        cells = row.cells
        if all(map(is_unit, filled(cells))) and row.number > _last_row(row.header):
            for column in layout.values:
                if column.unit and _differ(cells[column.at], column.unit):
                    raise InputError(
                        f"the unit changes from {column.unit} to {cells[column.at]} in row "
                        f"{row.number}; repeat the whole header above that row, or split the file"
                    )
                self._note(row.header, [cells[column.at]], f"row {row.number}")
        elif len(cells) - cells.count("") <= 2 and row.number > _last_row(row.header):
            self._note(row.header, cells, f"row {row.number}")

    def finish(self) -> None:
        for sheet, assumed in self._assumed:
            stated = {unit: at for (own, unit), at in self._stated.items() if own == sheet}
            for unit, where in stated.items():
                _compare(unit, assumed, where, self._scaled)

    def _note(self, header: Header, cells: list[str], where: str) -> None:
        if unit := _unit_of_results(" ".join(filled(cells))):
            self._stated.setdefault((header.sheet, unit), where)


def _last_row(header: Header) -> int:
    return header.number + len(header.beneath)


def _unit_of_results(text: str) -> str | None:
    """
    >>> _unit_of_results("All results in µg/L."), _unit_of_results("Limits in µg/L")
    ('µg/L', None)
    """
    words = re.findall(r"[^\s()\[\]:,.*]+", text[:200])
    others = [word for word in words if word.lower() not in _OF_THE_RESULTS]
    return others[0] if len(others) == 1 and unit_size(others[0]) else None


def _differ(one: str, other: str) -> bool:
    sizes = unit_size(one), unit_size(other)
    return None not in sizes and sizes[0] != sizes[1]


def _compare(stated: str, assumed: str, where: str, scaled: bool) -> None:
    if not scaled and _differ(stated, assumed):
        raise InputError(
            f"{where} gives the unit {stated}, but a control is in {assumed}; set constants.unit "
            "to that of the results, and convert if need be, for its source"
        )
