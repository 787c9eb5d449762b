"""What a review reads of a period. No set is decoded, so a whole lab's month is quick."""

from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from labqc.storage.bulk import within
from labqc.storage.qc.notes import Note, notes
from labqc.storage.qc.results import exclusions, results
from labqc.storage.qc.series import series
from labqc.storage.qc.sets import CHART_ORDER, sets


class SetRow(NamedTuple):
    name: str
    time: float
    version: int
    status: str
    severity: str | None
    signals: str  # with spaces between them
    instrument: str
    final: float | None
    mean: float | None
    range: float | None
    z: float | None


class Excluded(NamedTuple):
    """A result that stands excluded."""

    value: str
    measured: float
    time: float
    by: str
    reason: str


_ROWS = (
    select(*sets.c[SetRow._fields])
    .where(sets.c.series_id == bindparam("series"))
    .where(sets.c.time >= bindparam("since"), sets.c.time <= bindparam("until"))
    .order_by(*CHART_ORDER)
)
_NEXT_OF_SERIES = (
    select(func.min(sets.c.time))
    .where(sets.c.series_id == series.c.id, sets.c.time >= bindparam("since"))
    .scalar_subquery()
)
_NEXT = select(func.min(_NEXT_OF_SERIES)).select_from(series)


def rows_between(tx: Connection, series_id: int, since: float, until: float) -> list[SetRow]:
    """In chart order."""
    rows = tx.execute(_ROWS, {"series": series_id, "since": since, "until": until})
    return list(map(SetRow._make, rows.all()))


def first_set_time(tx: Connection, since: float) -> float | None:
    """Of any series, at or after a time."""
    found: float | None = tx.scalar(_NEXT, {"since": since})
    return found


def notes_between(tx: Connection, since: float, until: float) -> dict[int, list[Note]]:
    """By series."""
    query = select(*notes.c[Note._fields]).where(*within(notes.c.time, since, until))
    found = defaultdict(list)
    for note in map(Note._make, tx.execute(query.order_by(notes.c.time, notes.c.id))):
        found[note.series_id].append(note)
    return found


def excluded_between(tx: Connection, since: float, until: float) -> dict[int, list[Excluded]]:
    """By series, the results of a period that stand excluded, whenever that was done."""
    e, r = exclusions.c, results.c
    latest = select(func.max(e.id)).group_by(e.result_id).correlate(None)
    query = (
        select(r.series_id, r.value, r.time, e.time, e.by, e.reason)
        .join_from(exclusions, results, r.id == e.result_id)
        .where(e.id.in_(latest), e.excluded, *within(r.time, since, until))
    )
    found = defaultdict(list)
    for series_id, *columns in tx.execute(query.order_by(r.time, r.id)):
        found[series_id].append(Excluded._make(columns))
    return found
