"""Short stretches of a series' history, for pages: none of these reads the whole of it."""

from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, bindparam, func, select, tuple_

from labqc.rules.history.sets import Position, ResultSet
from labqc.storage.bulk import within
from labqc.storage.qc.estimates import StoredEstimate, estimates
from labqc.storage.qc.series import Series, series
from labqc.storage.qc.sets import sets

_decode = msgspec.json.Decoder(ResultSet).decode
_ORDER = (sets.c.time, sets.c.replicate, sets.c.result_id)
_BACKWARDS = tuple(column.desc() for column in _ORDER)


class Glance(NamedTuple):
    """As much of a point as a thumbnail shows."""

    z: float | None
    range_ratio: float | None
    mean: float | None
    severity: str | None


_GLANCES = (
    select(sets.c.z, sets.c.range_ratio, sets.c.mean, sets.c.severity)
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
        query = query.where(sets.c.time <= position[0], tuple_(*_ORDER) < position)
    return list(map(_decode, tx.scalars(query.order_by(*_BACKWARDS).limit(limit))))


def sets_after(
    tx: Connection, series_id: int, position: Position, limit: int, *, automatic: bool = False
) -> list[ResultSet]:
    """Oldest first."""
    query = select(sets.c.detail).where(
        sets.c.series_id == series_id, sets.c.time >= position[0], tuple_(*_ORDER) > position
    )
    query = query.where(sets.c.automatic) if automatic else query
    return list(map(_decode, tx.scalars(query.order_by(*_ORDER).limit(limit))))


def lots_of(tx: Connection, one: Series) -> list[tuple[Series, float]]:
    """This series and those that differ from it only in lot, by the time of their first set."""
    c = series.c
    first = select(func.min(sets.c.time)).where(sets.c.series_id == c.id).scalar_subquery()
    query = select(series, first).where(
        c.control == one.control,
        c.analyte.is_not_distinct_from(one.analyte),
        c.instrument.is_not_distinct_from(one.instrument),
    )
    found = [(Series._make(row[:-1]), row[-1]) for row in tx.execute(query) if row[-1] is not None]
    return sorted(found, key=lambda pair: pair[1])


def recent_estimates(
    tx: Connection,
    series_id: int,
    limit: int,
    before_id: int | None = None,
    until: float | None = None,
) -> list[StoredEstimate]:
    """Newest first."""
    c = estimates.c
    query = select(estimates).where(c.series_id == series_id, *within(c.time, None, until))
    query = query if before_id is None else query.where(c.id < before_id)
    return list(map(StoredEstimate._make, tx.execute(query.order_by(c.id.desc()).limit(limit))))
