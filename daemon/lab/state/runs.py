"""Runs and their verdicts. They are not stored, but follow from a day's sets."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection

from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record, set_record
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.rules.panel.days import day_of, day_starts
from labqc.rules.runs.grouping import Run, runs_of
from labqc.rules.runs.summary import what_failed
from labqc.rules.signals import Severity
from labqc.storage.qc.results import find_results
from labqc.storage.qc.runs import latest_point, members_of, time_of_point
from labqc.storage.qc.series import Series, all_series, series_label
from labqc.storage.qc.sets import set_key, sets_by_key
from labqc.storage.qc.versions import timelines


class RunVerdict(StrEnum):
    """Worst first."""

    ACTION = "action"
    WAITING = "waiting"  # for a retest
    WARNING = "warning"
    UNCHECKED = "unchecked"  # none of its sets had limits
    ACCEPTED = "accepted"


@dataclass(frozen=True)
class JudgedRun:
    run: Run
    sets: list[tuple[Series, ResultSet]]  # in the order of the run's members

    @property
    def verdict(self) -> RunVerdict:
        sets = [judged for _, judged in self.sets]
        severities = {judged.severity for judged in sets}
        if Severity.ACTION in severities:
            return RunVerdict.ACTION
        if any(judged.verdict.more for judged in sets):
            return RunVerdict.WAITING
        if Severity.WARNING in severities:
            return RunVerdict.WARNING
        return (
            RunVerdict.ACCEPTED if any(judged.checked for judged in sets) else RunVerdict.UNCHECKED
        )

    @property
    def instrument(self) -> str | None:
        series, judged = self.sets[0]
        return series.instrument or judged.instrument

    def record(self) -> Record:
        first = self.run.first
        return {
            "id": self.run.id,
            "time": iso(first.position.time),
            "run": first.run,
            "group": first.plan.group,
            "instrument": self.instrument,
            "controls": list(dict.fromkeys(series.control for series, _ in self.sets)),
            "verdict": self.verdict.value,
            "count": len(self.sets),
            "checked": sum(judged.checked for _, judged in self.sets),
            "signals": list(
                dict.fromkeys(name for _, judged in self.sets for name in judged.signals)
            ),
            "text": self.text,
        }

    def whole_record(self) -> Record:
        return self.record() | {
            "sets": [set_record(series, judged) for series, judged in self.sets]
        }

    @property
    def text(self) -> str:
        """What failed in each control, with the common cause first."""
        stored = {series.id: series for series, _ in self.sets}
        names = {number: series.analyte for number, series in stored.items()}
        failed = {
            (series.id, judged.position)
            for series, judged in self.sets
            if judged.severity is Severity.ACTION
        }
        sentences = []
        for members in self.run.by_control():
            if own := [member for member in members if (member.series, member.position) in failed]:
                series = stored[own[0].series]
                sentences.append(
                    f"{series_label(series.control, None, series.lot)}: "
                    f"{what_failed(members, own, names)}."
                )
        return " ".join(sentences)


class Runs:
    """The runs of one snapshot of the database."""

    def __init__(self, tx: Connection, config: Config) -> None:
        self._tx, self._config, self._zone = tx, config, config.timezone.key
        self._series = {series.id: series for series in all_series(tx)}
        self._timelines = timelines(tx, self._series)
        self._read: dict[tuple[frozenset[str | None], int], list[Run]] = {}

    def of_day(self, time: float) -> list[Run]:
        day = day_of(time, self._zone)
        period = day_starts(day, self._zone), day_starts(day + 1, self._zone)
        return runs_of(members_of(self._tx, self._series, self._timelines, *period), self._zone)

    def of_series(
        self, series_ids: Collection[int], instrument: str, before: float
    ) -> Iterator[Run]:
        """Those on an instrument that have one of these series, the latest first, from the day
        of `before` back. Only the series that can share a run with them are read."""
        groups = frozenset(group for number in series_ids for group in self._groups(number))
        if math.isfinite(before):
            before = day_starts(day_of(before, self._zone) + 1, self._zone)
        while (time := latest_point(self._tx, series_ids, before, instrument)) is not None:
            day = day_of(time, self._zone)
            for run in reversed(self._of_groups(groups, day)):
                if run.first.instrument == instrument and not run.series.isdisjoint(series_ids):
                    yield run
            before = day_starts(day, self._zone)

    def _groups(self, series_id: int) -> set[str | None]:
        return {version.plan.group for version in self._timelines[series_id].versions}

    def _of_groups(self, groups: frozenset[str | None], day: int) -> list[Run]:
        if (groups, day) not in self._read:
            peers = {n: each for n, each in self._series.items() if self._groups(n) & groups}
            period = day_starts(day, self._zone), day_starts(day + 1, self._zone)
            members = members_of(self._tx, peers, self._timelines, *period)
            self._read[groups, day] = runs_of(members, self._zone)
        return self._read[groups, day]

    def concerns(self, run: Run, series_id: int, time: float) -> bool:
        """Whether the series' set of that time is in the run, or may have been."""
        if not run.first.position.time <= time <= run.members[-1].position.time:
            return False
        series = self._series[series_id]
        alike = (self._series[number] for number in run.series)
        return any(
            (each.control, each.instrument) == (series.control, series.instrument) for each in alike
        )

    def judged(self, run: Run) -> JudgedRun:
        keys = [set_key(member.series, member.set) for member in run.members]
        found = sets_by_key(self._tx, keys)
        return JudgedRun(
            run,
            [
                (self._series[m.series], found[key])
                for m, key in zip(run.members, keys, strict=True)
            ],
        )

    def by_id(self, number: int) -> JudgedRun:
        """A run that has gained an earlier set is still found by the id that it had."""
        for logged in find_results(self._tx, ids=[number]):
            # A correction may have moved it to another series.
            series_id = None if logged.corrected else logged.result.series_id
            time = time_of_point(self._tx, number, series_id)
            for run in () if time is None else self.of_day(time):
                if any(member.position.arrival == number for member in run.members):
                    return self.judged(run)
        raise NotFoundError(f"there is no run {number}")

    def latest_first(
        self, selection: Selection, since: float | None, until: float | None
    ) -> Iterator[JudgedRun]:
        """Those that began in the period, and have a set of the selection."""
        of_any_instrument = Selection(selection.control, selection.analyte, selection.lot)
        chosen = {series.id for series in select_series(self._tx, self._config, of_any_instrument)}
        instrument = selection.instrument and folded(
            self._config.catalog.instrument(selection.instrument) or selection.instrument
        )
        first, last = -math.inf if since is None else since, math.inf if until is None else until
        before = (
            math.inf if until is None else day_starts(day_of(until, self._zone) + 1, self._zone)
        )
        while (time := latest_point(self._tx, chosen, before)) is not None and time >= first:
            for run in reversed(self.of_day(time)):
                wanted = run.series & chosen and instrument in (None, run.first.instrument)
                if wanted and first <= run.first.position.time <= last:
                    yield self.judged(run)
            before = day_starts(day_of(time, self._zone), self._zone)
