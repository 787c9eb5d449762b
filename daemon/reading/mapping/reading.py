"""A table's results, in time order."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import NamedTuple

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.reading.cells.times import instants, read_time
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.mapping.layout import Layout, Vocabulary
from labqc.daemon.reading.mapping.records import (
    Notes,
    Record,
    check,
    marked,
    occurrence,
    raw_row,
)
from labqc.daemon.reading.mapping.samples import Layouts, Samples
from labqc.daemon.reading.mapping.sets import SetNamer
from labqc.daemon.reading.mapping.survey import Survey, survey
from labqc.daemon.reading.ordering import in_order
from labqc.daemon.reading.tables.rows import Broken, Row, Table, row_place


@dataclass
class Tally:
    """Counts that rise while a table is read."""

    rows: int = 0
    skipped: int = 0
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
    constants: Mapping[str, str] = field(default_factory=dict)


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
        self._layouts, self._samples = Layouts(vocabulary, origin.constants), Samples(vocabulary)
        self._survey = Survey()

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
                    moment, seen = entry.time, Counter()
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
        step = -1 if found.newest_first else 1
        turn = 0
        usual = Notes(decimal=found.decimal, dates=found.dates)
        # A digest of the file's path and every row so far: the mark of a row with no id or time.
        chain = blake2b(ascii(origin.file).encode(), digest_size=8)
        repeated_hour: list[tuple[_Entry, float]] = []
        after_control = False
        for row in table.rows():
            tally.rows += 1
            where = row_place(origin.place, row) if origin.numbered else origin.place
            layout = None if isinstance(row, Broken) else self._layouts.of(row.header)
            records: list[Record] = []
            if isinstance(row, Row) and isinstance(layout, Layout):
                chain.update("\x1f".join(row.cells).rstrip("\x1f").encode() + b"\n")
                records = list(self._samples.records(row, layout))
                if origin.last_mark and chain.hexdigest() == origin.last_mark:
                    tally.continued = True
            fault = self._fault(row, layout, records, after_control)
            after_control = bool(records)
            if fault:
                tally.records += 1
                reject = Reject(fault, _raw(row, fault), where, origin.numbered)
                yield _Entry(math.inf, tally.records, reject, where)
                continue
            if not records:
                tally.skipped += 1
                continue
            assert isinstance(row, Row)
            assert isinstance(layout, Layout)
            time, later, timed = self._time(records[0])
            mark = chain.hexdigest() if origin.file and records[0].time is None else None
            unnamed = bool(origin.file) and _lacks_set_names(row, layout)
            for record in records:
                tally.records += 1
                turn += 1
                record.notes = usual
                if mark and record.id is None:
                    record, tally.last_mark = marked(record, mark), mark
                entry = _Entry(
                    time=time,
                    turn=step * turn if timed else tally.records,
                    found=record,
                    where=where,
                    timed=timed,
                    sheet=row.header.sheet,
                    unnamed=unnamed,
                    chain=mark,
                )
                if later == time:
                    yield entry
                elif origin.numbered:
                    repeated_hour.append((entry, later))
                else:
                    yield entry._replace(timed=False)  # a live message goes by its arrival
        for control, sample in self._samples.near_misses.items():
            tally.remarks.append(f"{sample!r} was skipped; if it is {control}, make it an alias")
        yield from _through_repeated_hour(repeated_hour[::step], usual)

    def _fault(
        self,
        row: Row | Broken,
        layout: Layout | InputError | None,
        records: list[Record],
        after_control: bool,
    ) -> str | None:
        """What is wrong with a row as a row. Its fields are checked later."""
        if isinstance(row, Broken):
            return row.cause
        if not isinstance(layout, Layout):
            return str(layout) if row.header.keyed else None
        if records and len(row.cells) > len(row.header.names):
            return "the row has more cells than the header; is a decimal comma not in quotes?"
        if not records and self._samples.lacks_analytes(row, layout):
            return "its control has no analytes; list them in the config, and import it again"
        if layout.strict or row.header.keyed:
            return None
        if records and records[0].time is None and {"time", "date"} & layout.fields.keys():
            return "the time is missing"
        if after_control and not layout.cell("control", row.cells) and layout.time(row.cells):
            return "the row names no sample; if it belongs to the control above, name that"
        return None

    def _time(self, record: Record) -> tuple[float, float, bool]:
        """Its first and second reading, and whether it could be read. Rows without come last."""
        if record.time is not None:
            try:
                moment = read_time(record.time, self._survey.dates)
                first, second = instants(moment, self._mapping.timezone or self._config.timezone)
                return first, second, True
            except ValueError:
                pass
        return math.inf, math.inf, False


def _lacks_set_names(row: Row, layout: Layout) -> bool:
    """Whether the row's table numbers its replicates but not its sets."""
    return "replicate" in layout.fields and "set" not in layout.fields and not row.header.keyed


def _raw(row: Row | Broken, fault: str) -> bytes:
    if isinstance(row, Broken):
        return row.raw
    return raw_row(row.header.names, row.cells, None if row.header.keyed else fault)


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
