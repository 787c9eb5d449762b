"""What runs are made of, and the state of each group's fold of runs at the end of each day.

Runs themselves are not stored: they follow from a day's sets.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

import msgspec
from sqlalchemy import Column, Connection, ForeignKey, Integer, Table, Text, func, select

from labqc.rules.history.sets import Position
from labqc.rules.history.timeline import Timeline
from labqc.rules.panel.days import day_of, day_starts
from labqc.rules.runs.fold import GroupState
from labqc.rules.runs.grouping import Member
from labqc.storage.bulk import among, insert_rows, to_json, within
from labqc.storage.qc.series import Series, SeriesKey, all_series, series
from labqc.storage.qc.sets import sets
from labqc.storage.qc.versions import series_of_groups, timelines
from labqc.storage.schema import Id, Time, metadata

run_days = Table(
    "run_days",
    metadata,
    Column("group", Text, primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("state", Text, nullable=False),
)
# Sets that have changed since their runs were last published.
run_news = Table(
    "run_news",
    metadata,
    Column("node", Text, primary_key=True),
    Column("series_id", Id, ForeignKey(series.c.id), primary_key=True),
    Column("time", Time, primary_key=True),
)
_decode_state = msgspec.json.Decoder(GroupState).decode
_c = sets.c
_MEMBER = (
    "series_id",
    "time",
    "replicate",
    "result_id",
    "name",
    "version",
    "instrument",
    "run",
    "mean",
    "z",
    "run_signals",
)


def members_of(
    tx: Connection,
    stored: Mapping[int, Series],
    timeline_of: Mapping[int, Timeline],
    since: float | None,
    before: float | None,
) -> list[Member]:
    """These series' sets with a point, from a time on and before another."""
    query = select(*_c[_MEMBER]).where(
        among(tx, _c.series_id, stored), _c.charted, *within(_c.time, since, None)
    )
    if before is not None:
        query = query.where(_c.time < before)
    keys = {number: SeriesKey.of(found.key) for number, found in stored.items()}
    members = []
    for (
        number,
        time,
        replicate,
        arrival,
        name,
        version,
        instrument,
        run,
        mean,
        z,
        signals,
    ) in tx.execute(query).all():
        key, timeline = keys[number], timeline_of[number]
        member = Member(
            position=Position(time, replicate, arrival),
            series=number,
            set=name.casefold(),
            control=key.control,
            analyte=key.analyte,
            lot=key.lot,
            instrument=key.instrument or instrument,
            run=run,
            mean=mean,
            z=z,
            plan=timeline.plan(version),
            timeline=timeline,
            run_signals=tuple(signals.split()) if signals else (),
        )
        members.append(member)
    return members


def latest_point(
    tx: Connection, series_ids: Collection[int], before: float, instrument: str | None = None
) -> float | None:
    """The time of these series' last point before a time. One look into the index for each.

    `instrument` is case-folded, and counts where instruments share a series.
    """
    own = [_c.series_id == series.c.id, _c.time < before]
    if instrument is not None:
        own.append(series.c.instrument.is_not(None) | (_c.instrument == instrument))
    last = select(_c.time).where(*own).order_by(_c.time.desc()).limit(1).scalar_subquery()
    times = tx.scalars(select(last).select_from(series).where(among(tx, series.c.id, series_ids)))
    return max((time for time in times if time is not None), default=None)


def earliest_point(tx: Connection, series_ids: Collection[int], since: float) -> float | None:
    """The time of these series' first point from a time on."""
    own = _c.series_id == series.c.id, _c.time >= since, _c.charted
    first = select(_c.time).where(*own).order_by(_c.time).limit(1).scalar_subquery()
    times = tx.scalars(select(first).select_from(series).where(among(tx, series.c.id, series_ids)))
    return min((time for time in times if time is not None), default=None)


def all_checked_again(
    tx: Connection, series_ids: Collection[int], after: float, instrument: str
) -> float | None:
    """When each of these series had its next point on the instrument. None if one has had none."""
    following = (
        select(_c.time)
        .where(_c.series_id == series.c.id, _c.time > after, _c.charted)
        .where(series.c.instrument.is_not(None) | (_c.instrument == instrument))
        .order_by(_c.time)
        .limit(1)
        .scalar_subquery()
    )
    query = select(following).select_from(series).where(among(tx, series.c.id, series_ids))
    times = tx.scalars(query).all()
    return None if None in times else max(times, default=None)


def time_of_point(tx: Connection, result_id: int, series_id: int | None) -> float | None:
    """Of the point that this result made. Without its series, that takes a look at every set."""
    query = select(_c.time).where(_c.result_id == result_id, _c.charted).limit(1)
    return tx.scalar(query if series_id is None else query.where(_c.series_id == series_id))


def note_run_news(tx: Connection, node: str, changed: Collection[tuple[int, float]]) -> None:
    insert_rows(tx, run_news, [(node, *each) for each in changed], update=("time",))


def take_run_news(tx: Connection, node: str) -> set[tuple[int, float]]:
    """The series' ids and the times of the sets. They are news no longer."""
    c = run_news.c
    found = {
        (number, time)
        for number, time in tx.execute(select(c.series_id, c.time).where(c.node == node))
    }
    if found:
        tx.execute(run_news.delete().where(c.node == node))
    return found


def warnings_since(
    tx: Connection, series_ids: Collection[int], since: float, after_result: int
) -> list[tuple[int, str]]:
    """The series and the signals of each set with a warning, from a time on and after a result."""
    query = select(_c.series_id, _c.signals).where(
        among(tx, _c.series_id, series_ids),
        _c.time >= since,
        _c.result_id > after_result,
        _c.severity == "warning",
    )
    return [(number, signals) for number, signals in tx.execute(query)]


def state_before(tx: Connection, group: str, day: int) -> GroupState:
    c = run_days.c
    query = select(c.state).where(c.group == group, c.day < day).order_by(c.day.desc()).limit(1)
    text = tx.scalar(query)
    return GroupState() if text is None else _decode_state(text)


def day_states(tx: Connection, group: str) -> dict[int, GroupState]:
    rows = tx.execute(select(run_days.c.day, run_days.c.state).where(run_days.c.group == group))
    return {day: _decode_state(text) for day, text in rows}


def next_day_with_runs(tx: Connection, group: str, after: int) -> int | None:
    c = run_days.c
    day: int | None = tx.scalar(select(func.min(c.day)).where(c.group == group, c.day > after))
    return day


def save_day_states(
    tx: Connection,
    group: str,
    first_day: int,
    last_day: int | None,
    states: Mapping[int, GroupState],
) -> None:
    """They replace all of these days."""
    days = within(run_days.c.day, first_day, last_day)
    tx.execute(run_days.delete().where(run_days.c.group == group, *days))
    insert_rows(tx, run_days, [(group, day, to_json(state)) for day, state in states.items()])


class Group(NamedTuple):
    """The series that any of their versions has put into a group."""

    name: str
    series: dict[int, Series]
    timelines: dict[int, Timeline]

    @classmethod
    def load(cls, tx: Connection, name: str) -> "Group":
        ids = series_of_groups(tx, [name])[name]
        return cls(name, {each.id: each for each in all_series(tx, ids)}, timelines(tx, ids))

    def day_at(self, time: float) -> int:
        """The earliest, if the lab has changed its time zone."""
        return min(day_of(time, zone) for zone in self._zones())

    def start_of(self, day: int) -> float:
        return min(day_starts(day, zone) for zone in self._zones())

    def members(
        self, tx: Connection, first_day: int | None = None, before_day: int | None = None
    ) -> list[Member]:
        """Its series' sets of these days, also those from a time when they were not in it."""
        zones = self._zones()
        since = None if first_day is None else self.start_of(first_day)
        before = None if before_day is None else max(day_starts(before_day, zone) for zone in zones)
        found = members_of(tx, self.series, self.timelines, since, before)
        if len(zones) == 1:
            return found
        days = range(first_day or 0, before_day or date.max.toordinal())
        return [m for m in found if day_of(m.position.time, m.plan.zone) in days]

    def _zones(self) -> set[str]:
        plans = (
            version.plan for timeline in self.timelines.values() for version in timeline.versions
        )
        return {plan.zone for plan in plans}
