"""Refolds that were too long for one transaction, and where each is to go on."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from sqlalchemy import Boolean, Column, Connection, Table, Text, select

from labqc.storage.bulk import Lookup
from labqc.storage.schema import Id, Time, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

refolds = Table(
    "refolds",
    metadata,
    Column("series_id", Id, primary_key=True, autoincrement=False),
    Column("group", Text, primary_key=True),
    Column("since", Time, nullable=False),
    Column("until", Time, nullable=False),
    Column("why", Text, nullable=False),
    Column("by", Text, nullable=False),
    Column("live", Boolean, nullable=False),
)
# Sealed, because `verify` does not compare the sets of a series that is listed here.
_sealed = SealedTable(refolds, Part("unfinished refold", changes=True))
_all = select(refolds).order_by(refolds.c.since)
_of_series = Lookup(select(refolds), refolds.c.series_id)


class Cause(NamedTuple):
    """Of a change to sets."""

    why: str
    by: str
    live: bool = True  # false for history


class Unfinished(NamedTuple):
    """A series' sets, or else a group's runs, that may be stale from a time on."""

    series_id: int  # 0 for a group
    group: str  # empty for a series
    since: float  # all that began earlier is right
    until: float  # up to here, what is stored need not even follow from itself
    cause: Cause

    @property
    def key(self) -> tuple[int, str]:
        return self.series_id, self.group

    def joined(self, earlier: "Unfinished") -> "Unfinished":
        return self._replace(
            since=min(self.since, earlier.since),
            until=max(self.until, earlier.until),
            cause=self.cause if self.cause.live else earlier.cause,
        )


def unfinished_refolds(tx: Connection) -> list[Unfinished]:
    """The earliest first."""
    return list(map(_unfinished, tx.execute(_all)))


def note_unfinished(tx: Connection, found: Collection[Unfinished]) -> None:
    stored = map(_unfinished, _of_series(tx, {each.series_id for each in found}))
    by_key = {each.key: each for each in stored}
    for each in found:
        by_key[each.key] = each.joined(by_key.get(each.key, each))
    rows = [(*each.key, each.since, each.until, *each.cause) for each in by_key.values()]
    _sealed.save(tx, rows, update=("since", "until", *Cause._fields))


def drop_unfinished(tx: Connection, found: Iterable[Unfinished]) -> None:
    for each in found:
        own = refolds.c.series_id == each.series_id, refolds.c.group == each.group
        _sealed.delete(tx, *own)


def _unfinished(row: Any) -> Unfinished:
    cause = Cause(row.why, row.by, row.live)
    return Unfinished(row.series_id, row.group, row.since, row.until, cause)
