"""A unit that a file states outside its header must not be of another size than the control's."""

import re

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.units import unit_size
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.columns import holds_units, holds_values, label
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.tables.lines import filled, padded
from labqc.daemon.reading.tables.rows import Header, Row

_Use = tuple[str | None, str | None, str]  # a sheet, an analyte if one is meant, and a unit
_OF_THE_RESULTS = hints.VALUE | hints.words_of(
    "all are in is as given reported expressed data values concentrations unit units note "
    "alle angaben werte ergebnisse"
)


class StrayUnits:
    """Give it every row, and then call `finish`. Each may raise InputError."""

    def __init__(self, samples: Samples, scaled: bool) -> None:
        """`scaled`: the mapping has a factor, which may be meant for just such a unit."""
        self._samples, self._scaled = samples, scaled
        self._stated: dict[_Use, str] = {}  # with where it is stated
        self._assumed: dict[_Use, None] = {}  # for results that name no unit
        self._column: int | None = None

    def enter(self, header: Header, layout: Layout) -> None:
        self._note_text(header, [header.sheet_name], "the sheet's name")
        for number, cells in header.above:
            self._note_text(header, cells, f"row {number}")
            if number + 1 == header.number:
                self._note_cells(header, layout, padded(cells, len(header.names)), number)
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
                self._assumed[row.header.sheet, record.analyte, unit] = None
                if self._column is not None:
                    where = f"column {label(row.header, self._column)}"
                    self._compare(row.cells[self._column], unit, where)

    def see_other(self, row: Row, layout: Layout) -> None:
        """A row with no result may be a title, a footer, or a row of units."""
        header, cells = row.header, row.cells
        if len(cells) - cells.count("") <= 2:
            self._note_text(header, cells, f"row {row.number}")
        if not unit_size(cells[layout.values[0].at]):
            return
        self._note_cells(header, layout, cells, row.number)
        if row.number <= header.number + len(header.beneath):
            return
        for column in layout.values:
            if column.unit and _differ(cells[column.at], column.unit):
                raise InputError(
                    f"the unit changes from {column.unit} to {cells[column.at]} in row "
                    f"{row.number}; repeat the whole header above that row, or split the file"
                )

    def finish(self) -> None:
        for (sheet, analyte, stated), where in self._stated.items():
            for own_sheet, own_analyte, assumed in self._assumed:
                if sheet == own_sheet and analyte in (None, own_analyte):
                    self._compare(stated, assumed, where)

    def _note_text(self, header: Header, cells: list[str], where: str) -> None:
        """A lone unit that stands over a column is that column's."""
        texts = filled(cells)
        over_a_column = len(texts) == 1 and not cells[0] and unit_size(texts[0])
        if not over_a_column and (unit := _unit_of_results(" ".join(texts))):
            self._stated.setdefault((header.sheet, None, unit), where)

    def _note_cells(self, header: Header, layout: Layout, cells: list[str], number: int) -> None:
        for column in layout.values:
            if unit_size(unit := cells[column.at]):
                self._stated.setdefault((header.sheet, column.analyte, unit), f"row {number}")

    def _compare(self, stated: str, assumed: str, where: str) -> None:
        if not self._scaled and _differ(stated, assumed):
            raise InputError(
                f"{where} gives the unit {stated}, but a control is in {assumed}; set "
                "constants.unit to that of the results, and convert if need be, for its source"
            )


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
