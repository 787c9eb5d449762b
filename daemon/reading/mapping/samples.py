"""Which rows are results of a control, and which are other samples, statistics or decoration."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from labqc.daemon.config.catalog import UnknownNameError
from labqc.daemon.reading.cells.numbers import Percent, is_value
from labqc.daemon.reading.cells.units import unit_key
from labqc.daemon.reading.mapping.columns import ValueColumn
from labqc.daemon.reading.mapping.decoration import is_decoration
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.names import plain_name
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.vocabulary import Vocabulary, cleaned
from labqc.daemon.reading.slips import control_meant, is_slip_for_control
from labqc.daemon.reading.tables.rows import Row
from labqc.rules.names import folded

_MARKUP = re.compile(r"</?\w{1,10}>")
_FRACTION = re.compile(r"(\w+)/\1|1|-|.*fraction|ratio")
_SIGNS = frozenset({"<", ">", "<=", ">=", "≤", "≥"})
_NOT_MEASURED = frozenset({"", "-", "--", "---", "–", "—", "n/a", "N/A", "NA", "n.a.", "#N/A"})


class _Repeated(NamedTuple):
    """A routine sample that was measured twice, and the control that charts such pairs."""

    control: str
    sample: str


class Samples:
    def __init__(self, vocabulary: Vocabulary, *, skip_slips: bool = False) -> None:
        self._catalog = catalog = vocabulary.catalog
        self.is_control = lru_cache(4096)(vocabulary.is_control)
        self.control = lru_cache(4096)(self._control)
        self.unit = lru_cache(4096)(self._unit)
        self._scaled = vocabulary.mapping.factor is not None
        self.read_as_fractions: dict[str, None] = {}  # controls with per-cent cells but no unit
        self._has_analyte = lru_cache(4096)(self._analyte_wanted)
        self._skips_slips = skip_slips or vocabulary.mapping.others == "skip"
        self._repeats = [(c.repeats, name) for name, c in catalog.controls.items() if c.repeats]
        self._repeated: dict[str, _Repeated] = {}
        self.near_misses: dict[str, str] = {}  # a skipped name that is nearly a configured one

    def note(self, sample: str) -> None:
        """On a first pass: a routine sample counts only if it has a repeat, which comes later."""
        if self._repeats and (found := self._repeat(sample)):
            self._repeated.setdefault(folded(found.sample), found)

    def wanted(self, layout: Layout, sample: str) -> bool:
        if layout.strict or layout.values[0].control:
            return True
        return self.is_control(sample) or self._pair(sample) is not None

    def records(self, row: Row, layout: Layout) -> Iterator[tuple[Record, int]]:
        """Each with the column of its value. None for a row that is skipped."""
        cells = row.cells
        sample = layout.cell("control", cells)
        known = self.is_control(sample) if sample else bool(layout.values[0].control)
        pair = None if known or not self._repeats else self._pair(sample)
        if not (known or pair or layout.strict or self._is_slip(sample)):
            control = self._spellings.get(plain_name(_MARKUP.sub("", sample)))
            if control is None and self._skips_slips and is_slip_for_control(self._catalog, sample):
                control = control_meant(self._catalog, sample)
            if control:
                self.near_misses.setdefault(control, sample)
            return
        time = layout.time(cells)
        if is_decoration(row, layout, known, time):
            return
        fields: dict[str, object] = {**layout.constants}
        for name, at in layout.fields.items():
            if cells[at]:
                fields[name] = cells[at]
        if fields.pop("date", None) or (layout.half_day_at is not None and time):
            fields["time"] = time
        if pair:
            fields["control"], fields["set"], fields["replicate"] = pair
        for record, column in row_records(fields, cells, layout, self._as_held):
            if column.control and not layout.strict and not self.is_control(column.control):
                continue
            if "analyte" in layout.titled and not self.control(record.control)[1]:
                _forget_analyte_title(record, layout)
            columns = bool(column.analyte or (column.control and "analyte" in layout.fields))
            if (layout.strict and not layout.wide) or self._has_analyte(
                record.control or "", record.analyte, columns
            ):
                yield record, column.at

    def _control(self, sample: str | None) -> tuple[str | None, bool]:
        """The control that a sample is, if one, and whether that has analytes."""
        try:
            name = self._catalog.control(cleaned(sample or ""))
        except UnknownNameError:
            name = None
        return name, name is None or bool(self._catalog.controls[name].analytes)

    def _is_slip(self, sample: str) -> bool:
        """A misspelt control becomes a reject, which holds that control."""
        return not self._skips_slips and is_slip_for_control(self._catalog, sample)

    def _unit(self, sample: str | None, analyte: str | None) -> str | None:
        name = self.control(sample)[0]
        if name is None:
            return None
        control = self._catalog.controls[name]
        known = self._catalog.analyte(name, analyte) if analyte and control.analytes else None
        return (control.analytes[known].unit if known else None) or control.unit

    def _as_held(self, record: Record) -> bool:
        """Whether a per-cent cell gives the fraction that it holds, and not what it shows."""
        if self._scaled:  # the factor may stand for the per cent
            return True
        unit = self.unit(record.control, record.analyte)
        if unit is None:
            self.read_as_fractions[self.control(record.control)[0] or record.control] = None
        return unit is None or bool(_FRACTION.fullmatch(unit_key(unit)))

    def lacks_analytes(self, row: Row, layout: Layout) -> bool:
        """Whether a row of several analytes is of a control that has none to tell them apart."""
        sample = layout.cell("control", row.cells)
        return bool(
            layout.values[0].analyte
            and self.is_control(sample)
            and not self._has_analyte(sample, layout.values[0].analyte, True)
            and not self._catalog.controls[self._catalog.control(cleaned(sample)) or ""].analytes
            and not is_decoration(row, layout, known=True)
        )

    def _analyte_wanted(self, sample: str, analyte: str | None, wide: bool) -> bool:
        try:
            control = self._catalog.control(cleaned(sample))
        except UnknownNameError:
            return True
        if control is None or analyte is None:
            return True
        if not self._catalog.controls[control].analytes:
            # It has one series, into which several columns must not be poured.
            return not wide
        if self._catalog.analyte(control, analyte):
            return True
        for name in self._catalog.controls[control].analytes:
            if plain_name(name) == plain_name(analyte):
                self.near_misses.setdefault(name, analyte)
        return False

    @cached_property
    def _spellings(self) -> dict[str, str]:
        spellings = {}
        for name, control in self._catalog.controls.items():
            for spelling in (name, *control.aliases):
                if plain := plain_name(spelling):
                    spellings[plain] = name
        return spellings

    def _repeat(self, sample: str) -> _Repeated | None:
        for pattern, control in self._repeats:
            if (found := pattern.fullmatch(sample)) and (routine := (found[1] or "").strip()):
                return None if self.is_control(routine) else _Repeated(control, routine)
        return None

    def _pair(self, sample: str) -> tuple[str, str, int] | None:
        """The control, set and replicate of a routine sample or its repeat."""
        if found := self._repeat(sample):
            return found.control, found.sample, 2
        found = self._repeated.get(folded(sample))
        return (found.control, found.sample, 1) if found else None


def _forget_analyte_title(record: Record, layout: Layout) -> None:
    """For a control with no analytes it splits nothing, and yet would change a stored identity."""
    record.analyte = None
    time = layout.titled.get("time")
    if time and not time.kind and "control" not in layout.titled:  # it came only with that title
        record.time = None


def row_records(
    fields: dict[str, object],
    cells: list[str],
    layout: Layout,
    as_held: Callable[[Record], bool] = lambda _: False,
) -> Iterator[tuple[Record, ValueColumn]]:
    """`as_held` says for which records a per-cent cell gives the number that it holds."""
    if not layout.wide:
        first = layout.values[0]
        record = Record(**fields)  # type: ignore[arg-type]
        record.unit = record.unit or _unit(cells, first)
        if layout.replicates:
            given = (_value(cells, column, record, as_held) for column in layout.values)
            record.values = [None if cell in _NOT_MEASURED else cell for cell in given]
        else:
            record.value = _value(cells, first, record, as_held) or None
        yield record, first
        return
    for column in layout.values:
        if cells[column.at] not in _NOT_MEASURED:
            record = Record(**fields)  # type: ignore[arg-type]
            record.control = column.control or record.control
            record.analyte = column.analyte or record.analyte
            record.time = column.time or record.time
            record.unit = _unit(cells, column) or record.unit
            record.value = _value(cells, column, record, as_held)
            yield record, column


def _value(
    cells: list[str], column: ValueColumn, record: Record, as_held: Callable[[Record], bool]
) -> str:
    cell = cells[column.at]
    if isinstance(cell, Percent) and not as_held(record):
        cell = cell.shown()
    if column.sign_at is not None and (sign := cells[column.sign_at]) in _SIGNS:
        return sign + cell if is_value(sign + cell) else cell
    return cell


def _unit(cells: list[str], column: ValueColumn) -> str | None:
    return column.unit if column.unit_at is None else cells[column.unit_at] or column.unit
