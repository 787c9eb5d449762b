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


def finished_alerts(tx: Connection, before: float, limit: int) -> list[int]:
    """Those from before a time that wait for no channel, and whose incident has ended.

    Never the newest, or its id would be given again.
    """
    # Ids rise with time, so this bound spares a look at all the younger ones.
    first_young = tx.scalar(select(_c.id).where(_c.time >= before).order_by(_c.id).limit(1))
    bound = first_young or next_id(tx, alerts) - 1
    query = select(_c.id).where(_c.id < bound, ~_UNSENT, ~_STILL_OPEN)
    return list(tx.scalars(query.order_by(_c.id).limit(limit)))


def drop_alerts(tx: Connection, ids: Collection[int]) -> None:
    """With their files, and the record of their delivery."""
    for column in attachments.c.alert_id, deliveries.c.alert_id, _c.id:
        tx.execute(column.table.delete().where(among(tx, column, ids)))
