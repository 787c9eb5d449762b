"""Alerts, and the outbox: a row for each alert and channel, written with what caused it.

A row that was sent moves on to `deliveries`, so no query of the outbox slows down with the years.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    Column,
    Connection,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    bindparam,
    func,
    literal,
    null,
    select,
)

from labqc.storage.alerting.incidents import incidents
from labqc.storage.bulk import among, insert_rows, next_id
from labqc.storage.database import announce
from labqc.storage.schema import Id, Time, id_column, metadata

TOPIC = "outbox"

Status = Literal["pending", "failed", "sent"]

alerts = Table(
    "alerts",
    metadata,
    id_column(),
    Column("incident_id", Id, ForeignKey(incidents.c.id), index=True),
    Column("time", Time, nullable=False),
    Column("body", Text, nullable=False),  # an `Alert` as JSON
)

outbox = Table(
    "outbox",
    metadata,
    Column("alert_id", Id, ForeignKey(alerts.c.id), primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("status", Text, nullable=False),  # pending or failed
    Column("attempts", Integer, nullable=False),
    Column("error", Text),
    Index(None, "status", "channel", "alert_id"),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("alert_id", Id, ForeignKey(alerts.c.id), primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("attempts", Integer, nullable=False),
    Column("time", Time, nullable=False),
)

# Built once, as it runs for every alert. It has subqueries and no join, which a planner could start
# from the side that grows for ever.
_INCIDENT, _BODY = (
    select(column).where(alerts.c.id == outbox.c.alert_id).scalar_subquery()
    for column in (func.coalesce(alerts.c.incident_id, 0), alerts.c.body)
)
_NEXT = (
    select(outbox.c.alert_id, _INCIDENT, outbox.c.attempts, _BODY)
    .where(outbox.c.status == "pending", outbox.c.channel == bindparam("channel"))
    .where(outbox.c.alert_id > bindparam("after"))
    .order_by(outbox.c.alert_id)
    .limit(bindparam("limit"))
)


class Queued(NamedTuple):
    alert_id: int
    incident_id: int  # 0 for none
    attempts: int
    body: str


class Delivery(NamedTuple):
    """How one alert stands with one channel."""

    alert_id: int
    channel: str
    status: Status
    attempts: int
    error: str | None
    sent: float | None
    body: str


@dataclass(frozen=True)
class Backlog:
    pending: int = 0
    oldest: float | None = None  # the time of the oldest pending alert
    failed: int = 0


def add_alerts(
    tx: Connection, now: float, added: Sequence[tuple[int | None, str, Sequence[str]]]
) -> None:
    """Store alerts, each as (incident id, body, channels), and queue them for their channels."""
    if not added:
        return
    rows = []
    queued = []
    for alert_id, (incident_id, body, channels) in enumerate(added, next_id(tx, alerts)):
        rows.append((alert_id, incident_id, now, body))
        queued += [(alert_id, channel) for channel in channels]
    insert_rows(tx, alerts, rows)
    _queue(tx, queued)


def backlog(tx: Connection) -> dict[str, Backlog]:
    """By channel. One that has nothing pending and nothing failed is left out."""
    keys = outbox.c.status, outbox.c.channel
    groups = select(*keys, func.count(), func.min(outbox.c.alert_id)).group_by(*keys)
    found: dict[str, dict[str, Any]] = {}
    for status, channel, count, first in tx.execute(groups).all():
        found.setdefault(channel, {})[status] = count
        if status == "pending":
            found[channel]["oldest"] = tx.scalar(select(alerts.c.time).where(alerts.c.id == first))
    return {channel: Backlog(**fields) for channel, fields in found.items()}


def pending(
    tx: Connection, channel: str, limit: int, after: int = 0, skip: Collection[int] = ()
) -> list[Queued]:
    """Oldest first, from beyond the alert `after`, without those of the incidents in `skip`."""
    query = _NEXT.where(_INCIDENT.not_in(list(skip))) if skip else _NEXT
    rows = tx.execute(query, {"channel": channel, "after": after, "limit": limit})
    return [Queued(*row) for row in rows.all()]


def mark_sent(tx: Connection, channel: str, rows: Sequence[Queued], now: float) -> None:
    done = [(row.alert_id, channel, row.attempts + 1, now) for row in rows]
    insert_rows(tx, deliveries, done, update=("attempts", "time"))
    remove(tx, channel, [row.alert_id for row in rows])


def mark_unsent(
    tx: Connection, channel: str, rows: Sequence[Queued], status: Status, error: str
) -> None:
    """Count an attempt that went wrong."""
    chosen = among(tx, outbox.c.alert_id, [row.alert_id for row in rows])
    change = outbox.update().where(outbox.c.channel == channel, chosen)
    tx.execute(change.values(status=status, error=error, attempts=outbox.c.attempts + 1))


def fail_pending(tx: Connection, channel: str, error: str) -> int:
    change = outbox.update().where(outbox.c.status == "pending", outbox.c.channel == channel)
    return tx.execute(change.values(status="failed", error=error)).rowcount


def requeue(tx: Connection, channel: str, alert_ids: Collection[int], to: str) -> None:
    """Take alerts from one channel's queue, and make them pending for the same or another."""
    remove(tx, channel, alert_ids)
    _queue(tx, [(alert_id, to) for alert_id in alert_ids], update=("status",))


def remove(tx: Connection, channel: str, alert_ids: Collection[int]) -> None:
    chosen = among(tx, outbox.c.alert_id, alert_ids)
    tx.execute(outbox.delete().where(outbox.c.channel == channel, chosen))


def find_deliveries(
    tx: Connection, statuses: Collection[str], channel: str | None, limit: int | None = None
) -> list[Delivery]:
    """The newest `limit`, oldest first."""
    unsent = select(outbox, null()).where(outbox.c.status.in_(statuses))
    queries: list[tuple[Table, Any]] = [(outbox, unsent)]
    if "sent" in statuses:
        number, name, attempts, time = deliveries.c
        queries.append((deliveries, select(number, name, literal("sent"), attempts, null(), time)))
    found = []
    for table, query in queries:
        query = query.add_columns(alerts.c.body).where(alerts.c.id == table.c.alert_id)
        if channel is not None:
            query = query.where(table.c.channel == channel)
        newest = query.order_by(table.c.alert_id.desc(), table.c.channel.desc()).limit(limit)
        found += [Delivery(*row) for row in tx.execute(newest)]
    found.sort(key=lambda delivery: (delivery.alert_id, delivery.channel, delivery.status))
    return found[-limit:] if limit else found


def _queue(tx: Connection, pairs: list[tuple[int, str]], update: tuple[str, ...] = ()) -> None:
    if pairs:
        rows = [
            (alert_id, channel, "pending", 0, None) for alert_id, channel in dict.fromkeys(pairs)
        ]
        insert_rows(tx, outbox, rows, update)
        announce(tx, TOPIC)
