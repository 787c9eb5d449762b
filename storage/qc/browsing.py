"""Short periods of a series' history, for pages: none of these reads the whole of it."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select, tuple_

from labqc.rules.history.sets import Position, ResultSet
from labqc.storage.bulk import among, within
from labqc.storage.qc.estimates import StoredEstimate, estimates
from labqc.storage.qc.results import exclusions
from labqc.storage.qc.series import Series, series
from labqc.storage.qc.sets import CHART_ORDER, decode_set, sets
from labqc.storage.qc.versions import versions

_BACKWARDS = tuple(column.desc() for column in CHART_ORDER)


def end_of(time: float) -> Position:
    """The position after every set of that time."""
    return Position(time, 2**30)


class Glance(NamedTuple):
    """As much of a point as a thumbnail shows."""

    z: float | None
    range_ratio: float | None
    mean: float | None
    signals: str  # their names, with spaces between


_GLANCES = (
    select(sets.c.z, sets.c.range_ratio, sets.c.mean, sets.c.signals)
    .where(sets.c.series_id == bindparam("series"), sets.c.charted)
    .order_by(*_BACKWARDS)
    .limit(bindparam("count"))
)


def glances(tx: Connection, series_id: int, count: int) -> list[Glance]:
    """The latest points, oldest first."""
    rows = tx.execute(_GLANCES, {"series": series_id, "count": count}).all()
    return list(map(Glance._make, reversed(rows)))


def sets_before(
    tx: Connection,
    series_id: int,
    position: Position | None,
    limit: int,
    since: float | None = None,
    until: float | None = None,
) -> list[ResultSet]:
    """Newest first."""
    query = select(sets.c.detail).where(sets.c.series_id == series_id)
    query = query.where(*within(sets.c.time, since, until))
    if position is not None:
        query = query.where(sets.c.time <= position.time, tuple_(*CHART_ORDER) < position)
    return list(map(decode_set, tx.scalars(query.order_by(*_BACKWARDS).limit(limit))))


def sets_after(
    tx: Connection, series_id: int, position: Position, limit: int, *, automatic: bool = False
) -> list[ResultSet]:
    """Oldest first."""
    query = select(sets.c.detail).where(
        sets.c.series_id == series_id, sets.c.time >= position.time, tuple_(*CHART_ORDER) > position
    )
    query = query.where(sets.c.automatic) if automatic else query
    return list(map(decode_set, tx.scalars(query.order_by(*CHART_ORDER).limit(limit))))


def lots_of(
    tx: Connection, control: str, analyte: str | None, instrument: str | None
) -> list[tuple[Series, float]]:
    """The series that differ only in their lot, by the time of their first set."""
    c = series.c
    first = select(func.min(sets.c.time)).where(sets.c.series_id == c.id).scalar_subquery()
    query = select(series, first).where(
        c.control == control,
        c.analyte.is_not_distinct_from(analyte),
        c.instrument.is_not_distinct_from(instrument),
    )
    rows = tx.execute(query.order_by(first, c.id))
    return [(Series(*columns), began) for *columns, began in rows if began is not None]


def recent_estimates(
    tx: Connection,
    series_id: int,
    limit: int,
    before_id: int | None = None,
    since: float | None = None,
    until: float | None = None,
) -> list[StoredEstimate]:
    """Newest first."""
    c = estimates.c
    query = select(estimates).where(c.series_id == series_id, *within(c.time, since, until))
    query = query if before_id is None else query.where(c.id < before_id)
    return list(map(StoredEstimate._make, tx.execute(query.order_by(c.id.desc()).limit(limit))))


def latest_changes(tx: Connection, limit: int) -> list[tuple[int, int]]:
    """The series and number of the newest versions of limits, first versions apart."""
    c = versions.c
    query = select(c.series_id, c.number).where(c.number > 1).order_by(c.made.desc(), c.series_id)
    return [(row.series_id, row.number) for row in tx.execute(query.limit(limit))]


def latest_exclusions(tx: Connection, ids: Collection[int]) -> dict[int, tuple[float, str, str]]:
    """When, by whom and why each of these results was last excluded."""
    c = exclusions.c
    query = select(c.result_id, c.time, c.by, c.reason).where(
        among(tx, c.result_id, ids), c.excluded
    )
    return {number: (time, by, why) for number, time, by, why in tx.execute(query.order_by(c.id))}


def excluded_with(tx: Connection, result_id: int) -> list[int]:
    """The results that one act excluded, if it was the last to exclude this one."""
    last = latest_exclusions(tx, [result_id]).get(result_id)
    if last is None:
        return []
    c = exclusions.c
    query = select(c.result_id).where(tuple_(c.time, c.by, c.reason) == last, c.excluded)
    return sorted(set(tx.scalars(query)))
