"""Judged sets. They follow from the log, and a refold writes them again."""

import math
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import (
    Boolean,
    Column,
    Connection,
    Double,
    ForeignKey,
    Index,
    Integer,
    Select,
    Table,
    Text,
    bindparam,
    select,
)

from labqc.rules.charting.points import ChartState, Point
from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.storage.bulk import Lookup, insert_rows, to_json, within
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.series import SEPARATOR, series
from labqc.storage.schema import Id, Time, metadata

# `detail` is the whole set. The other columns repeat what queries and the SQL views need of it.
sets = Table(
    "sets",
    metadata,
    Column("key", Text, primary_key=True),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False),
    Column("name", Text, nullable=False),
    Column("time", Time, nullable=False),
    Column("replicate", Integer, nullable=False),
    Column("result_id", Id, nullable=False),
    Column("version", Integer, nullable=False),
    Column("automatic", Boolean, nullable=False),
    Column("charted", Boolean, nullable=False),
    Column("status", Text, nullable=False),
    Column("more", Integer, nullable=False),
    Column("severity", Text),
    Column("signals", Text, nullable=False),
    *(Column(name, Double) for name in ("final", "mean", "z", "range", "range_ratio")),
    *(Column(name, Double) for name in ("moving_range", "cusum_high", "cusum_low")),
    Column("detail", Text, nullable=False),
    Column("instrument", Text, nullable=False, server_default=""),  # case-folded
    Column("since", Time),  # its span, if it has one
    Column("until", Time),
    Column("run", Text),
    Column("run_signals", Text),
    Index(None, "series_id", "time"),
)
_spans = sets.c.until.is_not(None)
Index(None, sets.c.series_id, sets.c.until, sqlite_where=_spans, postgresql_where=_spans)

# Live sets that lacked results when last seen, and when each will be overdue.
waits = Table(
    "waits",
    metadata,
    Column("set_key", Text, primary_key=True),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False, index=True),
    Column("due", Time, nullable=False, index=True),
)

_by_key = Lookup(select(sets.c.key, sets.c.detail), sets.c.key)
_drop_sets = Lookup(sets.delete(), sets.c.key)
_drop_waits = Lookup(waits.delete(), waits.c.set_key)
decode_set = msgspec.json.Decoder(ResultSet).decode
_CHANGING = tuple(column.name for column in sets.columns if column.name not in ("key", "series_id"))
CHART_ORDER = (sets.c.time, sets.c.replicate, sets.c.result_id)
_NO_POINT = Point(ChartState())


def set_key(series_id: int, name: str) -> str:
    # The name comes first: sets made together then lie together in the index.
    return f"{name.casefold()}{SEPARATOR}{series_id}"


def series_of_key(key: str) -> int:
    return int(key.rpartition(SEPARATOR)[2])


def set_row(series_id: int, judged: ResultSet) -> tuple[Any, ...]:
    point, verdict = judged.point or _NO_POINT, judged.verdict
    instrument, run_signals = judged.instrument, judged.run_signals
    return (
        set_key(series_id, judged.name),
        series_id,
        judged.name,
        *judged.position,
        judged.version,
        judged.automatic,
        judged.point is not None,
        str(verdict.status),
        verdict.more,
        str(judged.severity) if judged.severity else None,
        " ".join(judged.signals),
        None if verdict.final is None else float(verdict.final),
        point.mean,
        point.z,
        point.range,
        point.range_ratio,
        point.moving_range,
        point.cusum_high,
        point.cusum_low,
        to_json(judged),
        folded(instrument) if instrument else "",
        *(judged.span or (None, None)),
        judged.run,
        " ".join(run_signals) if run_signals else None,
    )


def save_sets(tx: Connection, changed: Sequence[tuple[int, ResultSet]], gone: list[str]) -> None:
    _drop_sets(tx, gone)
    insert_rows(tx, sets, [set_row(*pair) for pair in changed], update=_CHANGING)
    note_changes(tx, series=[*(number for number, _ in changed), *map(series_of_key, gone)])


def sets_by_key(tx: Connection, keys: Collection[str]) -> dict[str, ResultSet]:
    return {key: decode_set(detail) for key, detail in _by_key(tx, keys)}


def sets_of(
    tx: Connection,
    series_id: int,
    since: float | None = None,
    until: float | None = None,
    *,
    last: int | None = None,
) -> list[ResultSet]:
    """A series' sets in chart order; with `last`, only so many from the period's end."""
    query = _of(series_id).where(*within(sets.c.time, since, until))
    return [decode_set(detail) for detail in tx.scalars(_backwards(query).limit(last))][::-1]


def last_set(
    tx: Connection, series_id: int, before: float, *, automatic: bool = False
) -> ResultSet | None:
    """The last set placed before a time that has a point, or else the last automatic one."""
    kind = sets.c.automatic if automatic else sets.c.charted
    return _first(tx, _backwards(_of(series_id).where(sets.c.time < before, kind)))


def spanning_sets(
    tx: Connection,
    series_ids: Collection[int],
    since: float,
    until: float | None = None,
    *,
    automatic: bool = False,
) -> list[tuple[int, ResultSet]]:
    """Those with a span that reaches into a period, each with its series' id."""
    period = {"since": since, "until": math.inf if until is None else until}
    rows = _spanning(automatic)(tx, series_ids, **period)
    return [(series_id, decode_set(detail)) for series_id, detail in rows]


@cache
def _spanning(automatic: bool) -> Lookup:
    c = sets.c
    query = select(c.series_id, c.detail).where(
        c.until >= bindparam("since"), c.since <= bindparam("until")
    )
    return Lookup(query.where(c.automatic) if automatic else query, c.series_id)


def set_rows(tx: Connection, series_id: int) -> Sequence[Any]:
    """The rows as they stand, to be compared with `set_row`."""
    return tx.execute(select(sets).where(sets.c.series_id == series_id)).all()


def save_waits(tx: Connection, rows: Sequence[tuple[str, int, float]], over: list[str]) -> None:
    """Add (set key, series id, due time) rows, and drop those of sets that wait no longer."""
    _drop_waits(tx, over)
    insert_rows(tx, waits, rows, update=("due",))
    note_changes(tx, series=[*(number for _, number, _ in rows), *map(series_of_key, over)])


def waiting_sets(
    tx: Connection, *, due_by: float | None = None, limit: int | None = None
) -> list[tuple[int, ResultSet]]:
    """Live sets that need more results, each with its series' id; the first to be due first."""
    query = (
        select(waits.c.series_id, sets.c.detail)
        .join(sets, sets.c.key == waits.c.set_key)
        .where(*within(waits.c.due, None, due_by))
    )
    rows = tx.execute(query.order_by(waits.c.due).limit(limit))
    return [(series_id, decode_set(detail)) for series_id, detail in rows]


def _of(series_id: int) -> Select[Any]:
    return select(sets.c.detail).where(sets.c.series_id == series_id)


def _backwards(query: Select[Any]) -> Select[Any]:
    return query.order_by(*(column.desc() for column in CHART_ORDER))


def _first(tx: Connection, query: Select[Any]) -> ResultSet | None:
    detail = tx.scalar(query.limit(1))
    return None if detail is None else decode_set(detail)
