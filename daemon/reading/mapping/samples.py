"""Which rows are results of a control, and which are other samples, statistics or decoration."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from labqc.daemon.config.catalog import UnknownNameError
from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.mapping.layout import Layout, Vocabulary, cleaned, find_layout
from labqc.daemon.reading.mapping.names import is_summary, plain_name
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.tables.rows import Header, Row
from labqc.rules.names import folded

_MARKUP = re.compile(r"</?\w{1,10}>")
_NOT_MEASURED = frozenset({"", "-", "--", "---", "–", "—", "n/a", "N/A", "NA", "n.a.", "#N/A"})


class Layouts:
    """The layout of each header of a table: one for CSV, more for a workbook or JSON."""

    def __init__(
        self, vocabulary: Vocabulary, given: Mapping[str, str], discover: bool = False
    ) -> None:
        self._vocabulary, self._given, self._discover = vocabulary, given, discover
        self.of = lru_cache(256)(self._find)
        self.found = False
        self.unused: dict[str, str] = {}  # the sheets that hold no results, and why

    def _find(self, header: Header) -> Layout | InputError:
        try:
            layout = find_layout(header, self._vocabulary, self._given, discover=self._discover)
        except InputError as error:
            if not header.keyed:
                self.unused[header.sheet or ""] = str(error)
            return error
        self.found = True
        return layout

    def check(self) -> None:
        """Raises InputError if there were rows, but no sheet that could be used."""
        if self.unused and not self.found:
            sheet, cause = next(iter(self.unused.items()))
            raise InputError(f"sheet {sheet}: {cause}" if sheet else cause)


class _Repeated(NamedTuple):
    """A routine sample that was measured twice, and the control that charts such pairs."""

    control: str
    sample: str


class Samples:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._catalog = catalog = vocabulary.catalog
        self.is_control = lru_cache(4096)(vocabulary.is_control)
        self._has_analyte = lru_cache(4096)(self._analyte_wanted)
        self._repeats = [(c.repeats, name) for name, c in catalog.controls.items() if c.repeats]
        self._repeated: dict[str, _Repeated] = {}
        self.near_misses: dict[str, str] = {}  # a skipped name that is nearly a configured one

    def note(self, sample: str) -> None:
        """On a first pass: a routine sample counts only if it has a repeat, which comes later."""
        if self._repeats and (found := self._repeat(sample)):
            self._repeated.setdefault(folded(found.sample), found)

    def wanted(self, layout: Layout, sample: str) -> bool:
        return layout.strict or self.is_control(sample) or self._pair(sample) is not None

    def records(self, row: Row, layout: Layout) -> Iterator[Record]:
        """None for a row that is skipped."""
        cells = row.cells
        sample = layout.cell("control", cells)
        known = self.is_control(sample) if sample else bool(layout.values[0].control)
        pair = None if known or not self._repeats else self._pair(sample)
        if not (known or pair or layout.strict):
            if control := self._spellings.get(plain_name(_MARKUP.sub("", sample))):
                self.near_misses.setdefault(control, sample)
            return
        if is_decoration(row, layout, known):
            return
        fields: dict[str, object] = {**layout.constants}
        for name, at in layout.fields.items():
            if cells[at]:
                fields[name] = cells[at]
        if fields.pop("date", None):
            fields["time"] = layout.time(cells)
        if pair:
            fields["control"], fields["set"], fields["replicate"] = pair
        for record in row_records(fields, cells, layout):
            if (layout.strict and not layout.wide) or self._has_analyte(
                record.control or "", record.analyte, layout.wide
            ):
                yield record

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


def row_records(fields: dict[str, object], cells: list[str], layout: Layout) -> Iterator[Record]:
    if not layout.wide:
        first = layout.values[0]
        record = Record(**fields)  # type: ignore[arg-type]
        record.unit = record.unit or first.unit
        if layout.replicates:
            given = (cells[column.at] for column in layout.values)
            record.values = [None if cell in _NOT_MEASURED else cell for cell in given]
        else:
            record.value = cells[first.at] or None
        yield record
        return
    for column in layout.values:
        if cells[column.at] not in _NOT_MEASURED:
            record = Record(**fields, value=cells[column.at])  # type: ignore[arg-type]
            record.control = column.control or record.control
            record.analyte = column.analyte or record.analyte
            record.unit = column.unit or record.unit
            yield record


def is_decoration(row: Row, layout: Layout, known: bool) -> bool:
    """A Mean or SD row, a footer or a remark. `known`: the row's sample is a control."""
    if row.header.keyed:
        return False
    cells, fields = row.cells, layout.fields
    replicate, time = layout.cell("replicate", cells), layout.time(cells)
    if replicate and not replicate.isdecimal() and is_summary(replicate):
        return True
    named = known and "control" in fields and bool(cells[fields["control"]])
    if time and not time[0].isdigit() and is_summary(time):
        return True
    if not (known and time and (named or is_time(time))):
        # An operator's initials or a control's name may look like a word of statistics.
        spared = (fields.get("operator"), fields.get("analyte"), fields["control"] if named else -1)
        labels = [cell for at, cell in enumerate(cells[:3]) if cell and at not in spared]
        if any(not word[0].isdigit() and is_summary(word, surely=named) for word in labels[:2]):
            sample = layout.cell("control", cells)
            return not is_time(time) or not sample or is_summary(sample, surely=True)
    if named:
        return False
    values = [cells[column.at] for column in layout.values]
    return not any(map(is_value, values)) and not (any(values) and (known or is_time(time)))
