"""A table's results, in time order."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.reading.cells.times import instants, read_time
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.mapping.faults import Faults, mended
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.marks import RowMarks
from labqc.daemon.reading.mapping.records import (
    Notes,
    Record,
    check,
    marked,
    occurrence,
    raw_row,
)
from labqc.daemon.reading.mapping.safety import SafetyNet
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.mapping.sets import SetNamer
from labqc.daemon.reading.mapping.survey import Survey, survey
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.mapping.walk import Layouts, Step
from labqc.daemon.reading.ordering import in_order
from labqc.daemon.reading.tables.rows import Broken, Table, cell_place, row_place

_SKIPS_NAMED = 10_000


@dataclass
class Tally:
    """Counts that rise while a table is read."""

    rows: int = 0
    skipped: int = 0
    skipped_samples: Counter[str] = field(default_factory=Counter)  # of the first rows skipped
    records: int = 0  # found so far
    done: int = 0  # of those, given out
    last_mark: str = ""  # of the last row that has neither id nor time
    continued: bool = False  # whether it came upon the origin's `last_mark`
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Origin:
    place: str  # for people: the file or topic
    # For a file, what tells it from other files. A row with neither id nor time is known by this
    # and the rows above it. A message has none: if it comes again, it is another measurement.
    file: str | None = None
    last_mark: str = ""  # from an earlier reading of that file
    numbered: bool = True  # whether a place names the row
    whole: bool = True  # whether an ambiguous cell refuses the table, or only its row
    cells: bool = False  # whether a place also names the column
    constants: Mapping[str, str] = field(default_factory=dict)
    attended: bool = False  # a person reads the remarks, so a slip for a control's name gets one


class _Entry(NamedTuple):
    """Sorts by time, and within one time as the rows were measured."""

    time: float
    turn: int
    found: Record | Reject
    where: str
    timed: bool = False  # `time` is the record's own
    sheet: str | None = None
    unnamed: bool = False  # its set needs a name
    chain: str | None = None


class TableReader:
    def __init__(
        self, config: Config, vocabulary: Vocabulary, origin: Origin, now: float, tally: Tally
    ) -> None:
        self._config, self._mapping = config, vocabulary.mapping
        self._origin, self._now, self._tally = origin, now, tally
        self._layouts = Layouts(vocabulary, origin.constants)
        self._samples = Samples(vocabulary, skip_slips=origin.attended)
        self._survey = Survey()
        self._time = lru_cache(1)(self._read_time)  # the records of a row mostly share one

    def items(self, table: Table) -> Iterator[Item]:
        """Raises InputError, if at all, before it gives the first item."""
        semicolons = table.facts.get("delimiter") == ";"
        self._survey = survey(table.rows(), self._mapping, self._layouts, self._samples, semicolons)
        if self._survey.doubts and self._origin.whole:
            raise InputError("; ".join(self._survey.doubts.values()))
        for sheet, cause in self._layouts.unused.items():
            self._tally.remarks.append(f"sheet {sheet} was skipped: {cause}")
        namer = SetNamer(self._config.catalog)
        seen: Counter[int] = Counter()
        moment = None
        for entry in in_order(self._entries(table)):
            self._tally.done += 1
            if isinstance(record := entry.found, Reject):
                yield record
                continue
            if entry.unnamed and record.set is None:
                record.set = namer.name(record, entry.time, entry.chain)
            items = self._check(entry, record)
            if record.id is None and record.time is not None:
                if entry.time != moment:
                    moment = entry.time
                    seen.clear()
                # A sheet may be a copy of another, so equal rows are counted within each.
                if (count := occurrence(seen, items, entry.sheet)) > 1:
                    items = self._check(entry, marked(record, str(count)))
            yield from items

    def _check(self, entry: _Entry, record: Record) -> list[Item]:
        time = entry.time if entry.timed else None
        return check(self._config, self._mapping, record, entry.where, self._now, time=time)

    def _entries(self, table: Table) -> Iterator[_Entry]:
        """An entry for each record and each faulty row, not yet sorted.

        Those with no readable time sort last, in the order of their rows. Those in the hour that
        repeats in autumn are held to the end, when their order can tell its two passes apart.
        """
        origin, found, tally = self._origin, self._survey, self._tally
        direction = -1 if found.newest_first else 1
        usual = Notes(decimal=found.decimal, dates=found.dates)
        marks = RowMarks(origin.file)
        repeated_hour: list[tuple[_Entry, float]] = []
        for step, records, fault in self._rows(table):
            row = step if isinstance(step, Broken) else step.row
            where = row_place(origin.place, row) if origin.numbered else origin.place
            if isinstance(step, Step):
                marks.add(step)
                if origin.last_mark and marks.latest() == origin.last_mark:
                    tally.continued = True
            if fault:
                tally.records += 1
                reject = Reject(fault, _raw(step, fault), where, origin.numbered)
                yield _Entry(math.inf, tally.records, reject, where)
            if fault or not records or isinstance(step, Broken):
                continue
            header = step.row.header
            unnamed = bool(origin.file) and _lacks_set_names(step)
            for record, column in records:
                tally.records += 1
                time, later, timed = self._time(record.time)
                mark = marks.latest() if origin.file and record.time is None else None
                record.notes = usual
                if mark and record.id is None:
                    record, tally.last_mark = marked(record, mark), mark
                entry = _Entry(
                    time=time,
                    turn=direction * tally.records if timed else tally.records,
                    found=record,
                    where=cell_place(where, header, column) if origin.cells else where,
                    timed=timed,
                    sheet=header.sheet,
                    unnamed=unnamed,
                    chain=mark,
                )
                if later == time:
                    yield entry
                elif origin.numbered:
                    repeated_hour.append((entry, later))
                else:
                    yield entry._replace(timed=False)  # a live message goes by its arrival
        yield from _through_repeated_hour(repeated_hour[::direction], usual)

    def _rows(
        self, table: Table
    ) -> Iterator[tuple[Step | Broken, list[tuple[Record, int]], str | None]]:
        """Each row, with its records or else its fault. Raises InputError."""
        tally, samples, decimal = self._tally, self._samples, self._mapping.decimal
        commas = table.facts.get("delimiter") == ","
        net, faults = SafetyNet(self._layouts, samples), Faults(samples, commas and decimal != ".")
        for step in self._layouts.walk(table.rows()):
            tally.rows += 1
            if isinstance(step, Broken):
                yield step, [], step.cause
                continue
            row, layout = step.row, step.layout
            found: list[tuple[Record, int]] = []
            records, fault = [], None
            if isinstance(layout, Layout) and not row.aside:
                if commas and decimal == ",":
                    row = mended(row, layout)
                found = list(samples.records(row, layout))
                records = [record for record, _ in found]
                if not step.drop:
                    fault = faults.of(row, layout, records)
            elif row.header.keyed:
                fault = str(layout)
            if not fault and not net.passed(step, records):
                found = []
                tally.skipped += 1
                if isinstance(layout, Layout) and tally.skipped <= _SKIPS_NAMED:
                    tally.skipped_samples[layout.cell("control", row.cells)] += 1
            yield step, found, fault
        tally.remarks += net.finish()
        for control in samples.read_as_fractions:
            tally.remarks.append(
                f"{control} has no unit, so its per-cent cells were read as fractions; "
                'for 12.5 in place of 0.125, give it unit = "%"'
            )
        for control, sample in samples.near_misses.items():
            tally.remarks.append(f"{sample!r} was skipped; if it is {control}, make it an alias")

    def _read_time(self, text: str | None) -> tuple[float, float, bool]:
        """Its first and second reading, and whether it could be read. Rows without come last."""
        if text is not None:
            try:
                moment = read_time(text, self._survey.dates)
                first, second = instants(moment, self._mapping.timezone or self._config.timezone)
                return first, second, True
            except ValueError:
                pass
        return math.inf, math.inf, False


def _lacks_set_names(step: Step) -> bool:
    """Whether the row's table numbers its replicates but not its sets."""
    fields = step.layout.fields if isinstance(step.layout, Layout) else {}
    return "replicate" in fields and "set" not in fields and not step.row.header.keyed


def _raw(step: Step | Broken, fault: str) -> bytes:
    if isinstance(step, Broken):
        return step.raw
    header = step.row.header
    return raw_row(header.names, step.written, None if header.keyed else fault)


def _through_repeated_hour(held: list[tuple[_Entry, float]], usual: Notes) -> Iterator[_Entry]:
    """Rows are of the first pass through the hour, until the clock of their analyte steps back."""
    latest: dict[object, float] = {}
    for entry, second in held:
        record = entry.found
        assert isinstance(record, Record)
        key = entry.sheet, record.analyte, record.instrument, round(entry.time / 86400)
        later = entry.time < latest.get(key, -math.inf)
        latest[key] = math.inf if later else entry.time
        record.notes = Notes(decimal=usual.decimal, dates=usual.dates, later=later)
        yield entry._replace(time=second) if later else entry
