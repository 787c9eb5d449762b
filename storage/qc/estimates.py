"""Precision estimates: each with its window and count."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    Column,
    Connection,
    Double,
    ForeignKey,
    Index,
    Integer,
    Select,
    Table,
    Text,
    func,
    select,
)

from labqc.storage.bulk import among, insert_rows, next_id, within
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.results import results
from labqc.storage.qc.series import series
from labqc.storage.qc.sets import sets
from labqc.storage.schema import Id, Time, id_column, metadata

estimates = Table(
    "estimates",
    metadata,
    id_column(),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False),
    Column("time", Time, nullable=False),  # when it was made
    Column("since", Time, nullable=False),  # its window
    Column("until", Time, nullable=False),
    Column("sets", Integer, nullable=False),
    Column("name", Text),  # such as "s_I(TO)"
    # From all usable sets, in the unit of the results. Null where the data is too little.
    Column("mean", Double),
    Column("s_r", Double),
    Column("s_r_low", Double),  # the 95 % interval
    Column("s_r_high", Double),
    Column("s_i", Double),
    Column("s_i_low", Double),
    Column("s_i_high", Double),
    Column("bias", Double),
    Column("detail", Text, nullable=False),  # the whole review, as JSON
    Index(None, "series_id", "id"),
)
_own = estimates.alias("own")
_newest = select(func.max(_own.c.id)).where(_own.c.series_id == series.c.id).scalar_subquery()


class StoredEstimate(NamedTuple):
    id: int
    series_id: int
    time: float
    since: float
    until: float
    sets: int
    name: str | None
    mean: float | None
    s_r: float | None
    s_r_low: float | None
    s_r_high: float | None
    s_i: float | None
    s_i_low: float | None
    s_i_high: float | None
    bias: float | None
    detail: str


class LastRun(NamedTuple):
    """What the schedule needs of a series' latest estimate."""

    id: int
    time: float
    sets: int


class Succession(NamedTuple):
    """An estimate, and the one of its series whose place it took."""

    id: int
    series_id: int
    time: float
    earlier_id: int | None
    earlier_time: float | None


def add_estimates(tx: Connection, added: Sequence[StoredEstimate]) -> None:
    """They are given their ids here."""
    rows = [each._replace(id=i) for i, each in enumerate(added, next_id(tx, estimates))]
    insert_rows(tx, estimates, rows)
    note_changes(tx, series=[each.series_id for each in added])


def latest_estimates(
    tx: Connection, series_ids: Collection[int] | None = None
) -> dict[int, StoredEstimate]:
    query = select(estimates).where(estimates.c.id.in_(_latest_ids(tx, series_ids)))
    return {row.series_id: StoredEstimate._make(row) for row in tx.execute(query)}


def last_runs(tx: Connection, series_ids: Collection[int] | None = None) -> dict[int, LastRun]:
    c = estimates.c
    query = select(c.series_id, c.id, c.time, c.sets).where(c.id.in_(_latest_ids(tx, series_ids)))
    return {row.series_id: LastRun(row.id, row.time, row.sets) for row in tx.execute(query)}


def estimates_of(
    tx: Connection, series_id: int, since: float | None = None, until: float | None = None
) -> list[StoredEstimate]:
    """Those made in a period, oldest first."""
    c = estimates.c
    query = select(estimates).where(c.series_id == series_id, *within(c.time, since, until))
    return list(map(StoredEstimate._make, tx.execute(query.order_by(c.id))))


def successions(tx: Connection, after_id: int, limit: int) -> list[Succession]:
    c = estimates.c
    earlier = (
        select(column)
        .where(_own.c.series_id == c.series_id, _own.c.id < c.id)
        .order_by(_own.c.id.desc())
        .limit(1)
        .scalar_subquery()
        for column in (_own.c.id, _own.c.time)
    )
    query = select(c.id, c.series_id, c.time, *earlier).where(c.id > after_id)
    return list(map(Succession._make, tx.execute(query.order_by(c.id).limit(limit))))


def drop_estimates(tx: Connection, ids: Collection[int]) -> None:
    tx.execute(estimates.delete().where(among(tx, estimates.c.id, ids)))


def count_points(
    tx: Connection, series_ids: Collection[int], since: float, until: float
) -> dict[int, int]:
    """How many sets of each series an estimate over this window would have."""
    c = sets.c
    query = select(c.series_id, func.count()).where(
        among(tx, c.series_id, series_ids), c.mean.is_not(None), *within(c.time, since, until)
    )
    return dict(tx.execute(query.group_by(c.series_id)).all())


def conditions_of(
    tx: Connection, series_id: int, since: float, until: float
) -> dict[int, tuple[str | None, str | None, str | None]]:
    """The calibration, operator and instrument of each result of a period, by its id."""
    c, original = results.c, results.alias("original")
    # A correction names no operator unless it says so, but the measurement is still the original's.
    measured_by = select(original.c.operator).where(original.c.id == c.arrival).scalar_subquery()
    operator = func.coalesce(c.operator, measured_by).label("operator")
    query = select(c.id, c.calibration, operator, c.instrument).where(
        c.series_id == series_id, *within(c.time, since, until)
    )
    rows = tx.execute(query).all()
    return {row.id: (row.calibration, row.operator, row.instrument) for row in rows}


def _latest_ids(tx: Connection, series_ids: Collection[int] | None) -> Select[Any]:
    """One look into the index for each series, however long the history is."""
    query = select(_newest).select_from(series)
    return query if series_ids is None else query.where(among(tx, series.c.id, series_ids))
