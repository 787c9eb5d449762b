"""The audit trail: who did what, when and why. The database refuses to change or delete a row."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Column, Connection, ForeignKey, Table, Text, select

from labqc.storage.bulk import among, next_id, to_json, within
from labqc.storage.qc.series import series
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

audit = Table(
    "audit",
    metadata,
    id_column(),
    Column("time", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("reason", Text),
    Column("series_id", Id, ForeignKey(series.c.id), index=True),
    Column("before", Text, nullable=False),
    Column("after", Text, nullable=False),
)
_sealed = SealedTable(audit, Part("audit entry"))


class AuditEntry(NamedTuple):
    """One row of the trail."""

    time: float
    by: str
    action: str  # such as "incident.closed"
    subject: str  # what it was done to, in words
    reason: str | None = None
    series_id: int | None = None
    before: Any = None  # anything that JSON can hold
    after: Any = None


def add_audit_entries(tx: Connection, *entries: AuditEntry) -> None:
    if entries:
        rows = [
            (number, *entry._replace(before=to_json(entry.before), after=to_json(entry.after)))
            for number, entry in enumerate(entries, next_id(tx, audit))
        ]
        _sealed.add(tx, rows)


def find_audit_entries(
    tx: Connection,
    *,
    series_ids: Collection[int] | None = None,
    action: str | None = None,
    since: float | None = None,
    until: float | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> Sequence[tuple[int, AuditEntry]]:
    """Newest first, each with its id."""
    query = select(audit).order_by(audit.c.id.desc()).limit(limit)
    query = query.where(*within(audit.c.time, since, until))
    if series_ids is not None:
        query = query.where(among(tx, audit.c.series_id, series_ids))
    if action is not None:
        query = query.where(audit.c.action == action)
    if before_id is not None:
        query = query.where(audit.c.id < before_id)
    found = []
    for number, *columns, before, after in tx.execute(query):
        decoded = msgspec.json.decode(before), msgspec.json.decode(after)
        found.append((number, AuditEntry._make((*columns, *decoded))))
    return found
