"""Alerts that have done their work."""

from collections.abc import Collection

from sqlalchemy import Connection, exists, select

from labqc.storage.alerting.attachments import attachments
from labqc.storage.alerting.incidents import incidents
from labqc.storage.alerting.outbox import alerts, deliveries, outbox
from labqc.storage.bulk import among, next_id

_c = alerts.c
_UNSENT = exists().where(outbox.c.alert_id == _c.id)
_STILL_OPEN = exists().where(incidents.c.id == _c.incident_id, incidents.c.ended.is_(None))


def first_young_alert(tx: Connection, since: float) -> int:
    """The id of the first from a time on. Ids rise with time, and it reads all before that one.

    With none so young it is the newest, which must stay, or its id would be given again.
    """
    first = tx.scalar(select(_c.id).where(_c.time >= since).order_by(_c.id).limit(1))
    return first or next_id(tx, alerts) - 1


def finished_alerts(tx: Connection, below: int, limit: int) -> list[int]:
    """Those below an id that wait for no channel, and whose incident has ended."""
    query = select(_c.id).where(_c.id < below, ~_UNSENT, ~_STILL_OPEN)
    return list(tx.scalars(query.order_by(_c.id).limit(limit)))


def drop_alerts(tx: Connection, ids: Collection[int]) -> None:
    """With their files, and the record of their delivery."""
    for column in attachments.c.alert_id, deliveries.c.alert_id, _c.id:
        tx.execute(column.table.delete().where(among(tx, column, ids)))
