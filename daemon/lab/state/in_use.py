"""Which series are in use now, and what the schedule says of each."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Analyte, Control, Instrument, Lot, Schedule, lateness
from labqc.rules.history.fold import Head
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.storage.qc.results import last_time
from labqc.storage.qc.series import Series, SeriesKey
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
    if head.last is None or head.last.time <= horizon:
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
    return SeriesKey.of(key)._replace(lot="")


def analyte_key(key: str) -> SeriesKey:
    """What its lots and instruments share."""
    return SeriesKey.of(key)._replace(lot="", instrument="")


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
