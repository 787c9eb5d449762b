"""Alerts, and the outbox: a row for each alert and channel, written with what caused it."""

from collections.abc import Sequence

from sqlalchemy import Column, Connection, ForeignKey, Integer, Table, Text, select

from labqc.storage.alerting.incidents import incidents
from labqc.storage.bulk import insert_rows, next_id
from labqc.storage.database import announce
from labqc.storage.schema import Id, Time, id_column, metadata

TOPIC = "outbox"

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
    id_column(),
    Column("alert_id", Id, ForeignKey(alerts.c.id), nullable=False),
    Column("channel", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
)


def add_alerts(
    tx: Connection, now: float, added: Sequence[tuple[int | None, str, Sequence[str]]]
) -> None:
    """Store alerts, each as (incident id, body, channels), and queue them for their channels."""
    if not added:
        return
    numbered = list(enumerate(added, next_id(tx, alerts)))
    insert_rows(tx, alerts, [(n, incident, now, body) for n, (incident, body, _) in numbered])
    queued = [(n, channel) for n, (_, _, channels) in numbered for channel in channels]
    if queued:
        rows = [(n, *row, "pending", 0) for n, row in enumerate(queued, next_id(tx, outbox))]
        insert_rows(tx, outbox, rows)
        announce(tx, TOPIC)


def alerts_of(tx: Connection, incident_id: int) -> list[str]:
    """The bodies of an incident's alerts, oldest first."""
    query = select(alerts.c.body).where(alerts.c.incident_id == incident_id).order_by(alerts.c.id)
    return list(tx.scalars(query))
