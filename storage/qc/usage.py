"""Which instruments have fed each series, and between which times.

The times only bound a search: a correction or an exclusion does not narrow them.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Column, Connection, ForeignKey, Table, Text, func, select

from labqc.rules.names import folded
from labqc.storage.bulk import Lookup, insert_rows
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.results import StoredResult, results
from labqc.storage.qc.series import series
from labqc.storage.schema import Id, Time, metadata

usage = Table(
    "usage",
    metadata,
    Column("series_id", Id, ForeignKey(series.c.id), primary_key=True),
    Column("instrument", Text, primary_key=True),
    Column("analyte", Text, primary_key=True),
    Column("first", Time, nullable=False),
    Column("last", Time, nullable=False),
)
_of_series = Lookup(select(usage), usage.c.series_id)


class Usage(NamedTuple):
    """The names are as results gave them, case-folded, and empty where they gave none."""

    series_id: int
    instrument: str
    analyte: str
    first: float
    last: float


def usage_of(tx: Connection, series_ids: Collection[int]) -> list[Usage]:
    return list(map(Usage._make, _of_series(tx, series_ids)))


def usage_in_log(tx: Connection, series_id: int) -> set[Usage]:
    """What `usage_of` should give. It reads every result of the series."""
    c = results.c
    query = select(c.instrument, c.analyte, func.min(c.time), func.max(c.time))
    query = query.where(c.series_id == series_id).group_by(c.instrument, c.analyte)
    times: dict[tuple[str, str], list[float]] = {}
    for instrument, analyte, first, last in tx.execute(query):
        times.setdefault((folded(instrument or ""), folded(analyte or "")), []).extend(
            [first, last]
        )
    return {Usage(series_id, *names, min(each), max(each)) for names, each in times.items()}


def note_usage(tx: Connection, added: Iterable[StoredResult]) -> list[Usage]:
    """Returns the rows that are new."""
    times: dict[tuple[int, str, str], list[float]] = {}
    for result in added:
        key = result.series_id, folded(result.instrument or ""), folded(result.analyte or "")
        times.setdefault(key, []).append(result.time)
    new = set(times)
    for series_id, instrument, analyte, first, last in _of_series(
        tx, {number for number, _, _ in times}
    ):
        key = series_id, instrument, analyte
        if key in times:
            times[key] += first, last
            new.remove(key)
    rows = {key: Usage(*key, min(each), max(each)) for key, each in times.items()}
    insert_rows(tx, usage, list(rows.values()), update=("first", "last"))
    note_changes(tx, series=[number for number, _, _ in rows])
    return [rows[key] for key in sorted(new)]
