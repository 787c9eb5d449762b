"""A lane is what one instrument has sent of one series. The gate reads the log by lanes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.reasons import Code, Reason
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.storage.qc import checks
from labqc.storage.qc.series import Series, series_label
from labqc.storage.qc.usage import usage_of
from labqc.storage.qc.versions import timelines


@dataclass(eq=False)
class Lane:
    series: Series
    timeline: Timeline
    # Where instruments share the series, the spelling that its results have. Else None.
    spelling: str | None
    first: float
    last: float
    analytes: set[str] = field(default_factory=set)  # as sent, case-folded; "" for none

    @property
    def instrument(self) -> str | None:
        return self.series.instrument or self.spelling or None

    @property
    def label(self) -> str:
        series = self.series
        return series_label(series.control, series.analyte, series.lot, self.instrument)

    def reason(self, code: Code, text: str) -> Reason:
        series = self.series
        return Reason(code, f"{self.label}: {text}", series.id, series.control, self.instrument)

    def has(self, instrument: str | None) -> bool:
        """Whether a result of its series with this instrument is one of its own."""
        return self.spelling in (None, folded(instrument or ""))

    def checks_until(self, tx: Connection, time: float) -> Iterator[ResultSet]:
        """The latest first. One that was dated ahead of its arrival is no check of any time."""
        if time >= self.first:
            found = checks.checks_before(
                tx, self.series.id, self.spelling, self.first, min(time, self.last)
            )
            yield from filter(_dated_soundly, found)

    def has_results(self, tx: Connection, until: float) -> bool:
        """Whether a set of its own with a usable result stands by then."""
        if until < self.first:
            return False
        if next(checks.checks_before(tx, self.series.id, self.spelling, self.first, until), None):
            return True
        short = checks.notable_sets(tx, self.series.id, self.first, min(until, self.last))
        used = (entry for judged in short for entry in judged.used)
        return any(entry.time <= until and self.has(entry.instrument) for entry in used)

    def checks_after(self, tx: Connection, time: float) -> Iterator[ResultSet]:
        if time < self.last:
            found = checks.checks_after(
                tx, self.series.id, self.spelling, max(time, self.first), self.last
            )
            yield from (judged for judged in filter(_dated_soundly, found) if judged.time > time)


def lanes_of(tx: Connection, stored: list[Series]) -> list[Lane]:
    by_id = {series.id: series for series in stored}
    timeline_of = timelines(tx, by_id)
    lanes: dict[int, dict[str | None, Lane]] = defaultdict(dict)
    for used in usage_of(tx, by_id):
        series = by_id[used.series_id]
        spelling = None if series.instrument else used.instrument
        new = Lane(series, timeline_of[series.id], spelling, used.first, used.last)
        lane = lanes[series.id].setdefault(spelling, new)
        lane.first, lane.last = min(lane.first, used.first), max(lane.last, used.last)
        lane.analytes.add(used.analyte)
    return [lane for series in stored for lane in lanes[series.id].values()]


def _dated_soundly(judged: ResultSet) -> bool:
    return not any(entry.ahead for entry in judged.used)
