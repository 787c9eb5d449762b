"""Times that were read without fault, and yet may not be those of the measurements."""

import re

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.times import is_time, read_time
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.columns import cells_of, label, mostly
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.tables.lines import CLOCK
from labqc.daemon.reading.tables.rows import Header, Row, row_place
from labqc.rules.names import folded

_HUNDREDTHS = re.compile(r"0[.,][0-9]{2}")
_EVENING, _MORNING = 18, 6


class DoubtfulTimes:
    """Give it every row that holds results. Raises InputError."""

    def __init__(self) -> None:
        self._first: dict[tuple[str | None, bool], Row] = {}  # by control, and whether it is dated
        self._last_hour: tuple[Header, int] | None = None

    def see(self, row: Row, layout: Layout, record: Record, control: str | None) -> None:
        dated = record.time is not None
        if control and self._first.setdefault((control, dated), row) is row:
            self._check_all_dated(control)
        if dated and "date" in layout.constants and "time" in layout.fields:
            self._check_midnight(row, layout)

    def _check_all_dated(self, control: str | None) -> None:
        """Beside a dated log, a table with no dates is likely one of targets or of means."""
        dated, undated = self._first.get((control, True)), self._first.get((control, False))
        if dated and undated and dated.header.names != undated.header.names:
            one, other = (row_place("", row).removeprefix(", ") for row in (dated, undated))
            raise InputError(
                f"{control} has a time in {one}, but none in {other}, whose numbers may be no "
                'results; set sheet, or fields.time and others = "skip", for its source'
            )

    def _check_midnight(self, row: Row, layout: Layout) -> None:
        """A title's date is that of the start or of the end, and does not say which."""
        try:
            hour = read_time(f"2000-01-01 {layout.cell('time', row.cells)}").hour
        except ValueError:
            return
        last, self._last_hour = self._last_hour, (row.header, hour)
        if last and last[0] is row.header and last[1] >= _EVENING and hour < _MORNING:
            raise InputError(
                f"the clock passes midnight in row {row.number}, under the one date "
                f"{layout.constants['date']}; add a column of dates, or split the file there"
            )


def check_no_duration(header: Header, layout: Layout, mapping: MappingSettings) -> None:
    """A retention time under one minute looks like a spreadsheet's fraction of a day."""
    at = layout.fields.get("time")
    if at is None or "time" in mapping.fields or header.keyed:
        return
    for cell in cells_of(header, at):
        # Of hundredths of a day, only every fifth is a whole minute.
        if _HUNDREDTHS.fullmatch(cell) and int(cell[-1]) % 5:
            raise InputError(
                f"column {label(header, at)} holds {cell}, which may be a duration; set "
                "fields.time = false, or to that column if it is the time of day, for its source"
            )


def time_remark(header: Header, layout: Layout, mapping: MappingSettings) -> str | None:
    """Where a column of dates is used or left by its name alone. Stored identities rest on that
    choice, so it is pointed out and not changed."""
    if {"date", "time"} & {*mapping.fields, *layout.constants} or layout.values[0].time:
        return None
    at = layout.fields.get("date")
    if at is not None and hints.NOT_MEASURED_AT.search(folded(header.names[at])):
        return f"times were taken from column {label(header, at)}; if wrongly, set fields.time"
    if "time" in layout.fields:
        return None
    lacking, test = ("time", is_time) if at is None else ("clock time", _is_clock)
    for other in layout.sieve.unused:
        column = label(header, other)
        if mostly(map(test, cells_of(header, other))):
            return f"results have no {lacking}; if it is in column {column}, set fields.time"
        if at is None and folded(header.names[other]) == "day":
            return f"results have no time; column {column} would have to hold whole dates"
    return None


def _is_clock(text: str) -> bool:
    return CLOCK.fullmatch(text) is not None
