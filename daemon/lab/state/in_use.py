"""Which series are in use now, and what the schedule says of each."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Analyte, Control, Instrument, Lot, Schedule, lateness
from labqc.rules.history.fold import Head
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.storage.qc.results import last_time
from labqc.storage.qc.series import SEPARATOR, Series, SeriesKey, all_series, keys_of_analytes
from labqc.storage.qc.sets import last_set


class Scheduled(NamedTuple):
    """A series' entries in the schedule. A lot or instrument that is not listed has none."""

    control: Control
    analyte: Analyte
    lot: Lot | None
    instrument: Instrument | None

    @property
    def retired(self) -> bool:
        return any(each.retired for each in (self.control, self.lot, self.instrument) if each)

    @property
    def on_trial(self) -> bool:
        return self.lot is not None and self.lot.evaluation

    def lateness(self, last_check: float, now: float) -> str | None:
        return lateness(self.control, self.analyte, self.instrument, last_check, now)

    def overdue_from(self, last_check: float, now: float) -> float:
        """A check that is not overdue now does not become so before this time. One that is overdue
        stays so, and gives infinity."""
        every = self.analyte.expected_every
        if every is None or self.lateness(last_check, now):
            return math.inf
        due = last_check + every
        calendar = (self.instrument and self.instrument.calendar) or self.control.calendar
        if calendar and now > due:
            due = calendar.due(last_check, every, horizon=now)
        return due - 0.001  # against rounding


class Part(NamedTuple):
    """Some of the lab's series, with what only a look at their other lots can tell."""

    series: Sequence[Series]
    heads: dict[int, Head]  # as `head_now` gives them
    current: set[int]
    ahead: list[Series]  # those, of these or their rivals, with a result dated in the future
    unmeasured: Sequence[SeriesSpec]  # controls that have no series yet


def part_of(
    tx: Connection,
    config: Config,
    now: float,
    chosen: Sequence[Series],
    rivals: Sequence[Series] = (),
    specs: Sequence[SeriesSpec] = (),
) -> Part:
    """`rivals` are all other series that could be current in place of a chosen one."""
    stored = sorted((*chosen, *rivals), key=lambda series: series.key)
    heads = {series.id: series.head for series in stored}
    ahead = [series for series in stored if _is_ahead(heads[series.id], now)]
    heads |= {series.id: head_now(tx, series, now) for series in ahead}
    current = current_lots(config.schedule, ((series, heads[series.id]) for series in stored))
    return Part(chosen, heads, current, ahead, specs)


def read_part(tx: Connection, config: Config, now: float, ids: Collection[int] | None) -> Part:
    """Without `ids`, the whole lab."""
    chosen = all_series(tx, ids)
    if ids is None:
        return part_of(tx, config, now, chosen, specs=unmeasured(config, chosen))
    slots = {lotless_key(series.key) for series in chosen}
    rivals = {
        number
        for number, key in keys_of_analytes(tx, chosen).items()
        if lotless_key(key) in slots or analyte_key(key) in slots
    }
    return part_of(tx, config, now, chosen, all_series(tx, rivals.difference(ids)))


def _is_ahead(head: Head, now: float) -> bool:
    return head.last is not None and head.last.time > now + CLOCK_SLACK


def scheduled(schedule: Schedule, series: Series | SeriesSpec) -> Scheduled | None:
    control = schedule.control(series.control)
    analyte = control.analyte(series.analyte) if control else None
    if control is None or analyte is None:
        return None
    return Scheduled(
        control, analyte, control.lot(series.lot), schedule.instrument(series.instrument)
    )


def head_now(tx: Connection, series: Series, now: float) -> Head:
    """Its head, but for what is dated in the future: that is never the latest."""
    head, horizon = series.head, now + CLOCK_SLACK
    if head.last is None or not _is_ahead(head, now):
        return head
    time, latest = last_time(tx, series.id, horizon), last_set(tx, series.id, horizon)
    last = None if time is None else head.last._replace(time=time)
    if latest is None or latest.point is None:
        return Head(last=last)
    return Head(
        last=last,
        latest=latest.name.casefold(),
        latest_at=latest.position,
        chart=latest.point.state,
        last_good=latest.time if latest.clean else latest.last_good,
    )


def lotless_key(key: str) -> SeriesKey:
    """What the lots of one control share."""
    control, analyte, _, instrument = key.split(SEPARATOR)
    return SeriesKey(control, analyte, "", instrument)


def analyte_key(key: str) -> SeriesKey:
    """What its lots and instruments share."""
    control, analyte, _, _ = key.split(SEPARATOR)
    return SeriesKey(control, analyte, "", "")


def current_lots(schedule: Schedule, stored: Iterable[tuple[Series, Head]]) -> set[int]:
    """Of each control, analyte and instrument, the series with the latest point. A lot under
    evaluation or a retired one counts only where there is no other."""

    def rank(pair: tuple[Series, Head]) -> tuple[bool, tuple[float, ...]]:
        series, head = pair
        control = schedule.control(series.control) if series.lot else None
        lot = control.lot(series.lot) if control else None
        return not (lot and (lot.evaluation or lot.retired)), head.latest_at or ()

    current: dict[SeriesKey, int] = {}
    for series, _head in sorted(stored, key=rank):
        # The series from before `per_instrument` was set gives way to those of the instruments.
        current.pop(analyte_key(series.key), None)
        current[lotless_key(series.key)] = series.id
    return set(current.values())


def unmeasured(config: Config, stored: Iterable[Series]) -> list[SeriesSpec]:
    measured = {analyte_key(series.key) for series in stored}
    stated = (spec for spec in config.catalog.stated() if spec.lot is None)
    return [
        spec
        for spec in stated
        if analyte_key(spec.key) not in measured and not config.controls[spec.control].retired
    ]
