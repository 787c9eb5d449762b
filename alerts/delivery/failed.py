"""What a person can do with alerts that failed for good. Each goes into the audit trail."""

from sqlalchemy import Connection

from labqc.storage.admin.audit import Deed, add_deeds
from labqc.storage.alerting import outbox


def resend_failed(
    tx: Connection,
    channel: str,
    alert_ids: list[int],
    to: str,
    now: float,
    by: str,
    reason: str | None,
) -> None:
    outbox.requeue(tx, channel, alert_ids, to)
    deed = Deed(now, by, "alerts.resent", f"channel {channel}", reason)
    after = {"channel": to, "pending": alert_ids}
    add_deeds(tx, deed._replace(before={"channel": channel, "failed": alert_ids}, after=after))


def discard_failed(
    tx: Connection, channel: str, alert_ids: list[int], now: float, by: str, reason: str
) -> None:
    outbox.remove(tx, channel, alert_ids)
    deed = Deed(now, by, "alerts.discarded", f"channel {channel}", reason)
    add_deeds(tx, deed._replace(before={"channel": channel, "failed": alert_ids}))
