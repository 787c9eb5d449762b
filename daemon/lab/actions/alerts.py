"""What a person can do with alerts that failed for good."""

from collections.abc import Collection

from sqlalchemy import Connection

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting import outbox

Failed = dict[str, list[int]]  # the numbers of alerts, by the channel that they failed on


def resend(
    lab: Lab,
    numbers: Collection[int],
    channel: str | None,
    to: str | None,
    by: str,
    reason: str | None = None,
) -> Failed:
    """Queue them again, for their own channel or for `to`. No numbers means all."""
    by = stated(by, "a name")
    reason = stated(reason, "a reason") if reason else None
    if to is not None:
        known_channel(lab.config, to)
    with lab.db.write() as tx:
        failed = _failed(tx, lab.config, numbers, channel)
        for name, ids in failed.items():
            if to is None and name not in lab.config.channels:
                raise UsageError(f"{name} has left the config; add --channel {name} --to ANOTHER")
            outbox.requeue(tx, name, ids, to or name)
            entry = AuditEntry(
                lab.clock(),
                by,
                "alerts.resent",
                f"channel {name}",
                reason,
                before={"channel": name, "failed": ids},
                after={"channel": to or name, "pending": ids},
            )
            add_audit_entries(tx, entry)
    return failed


def discard(lab: Lab, numbers: Collection[int], channel: str | None, by: str, why: str) -> Failed:
    by, why = stated(by, "a name"), stated(why, "a reason")
    with lab.db.write() as tx:
        failed = _failed(tx, lab.config, numbers, channel)
        for name, ids in failed.items():
            outbox.remove(tx, name, ids)
            entry = AuditEntry(lab.clock(), by, "alerts.discarded", f"channel {name}", why)
            add_audit_entries(tx, entry._replace(before={"channel": name, "failed": ids}))
    return failed


def known_channel(config: Config, name: str) -> str:
    if name not in config.channels:
        raise NotFoundError(f"there is no channel {name}{near(name, config.channels)}")
    return name


def _failed(
    tx: Connection, config: Config, numbers: Collection[int], channel: str | None
) -> Failed:
    rows, wanted = outbox.find_deliveries(tx, ["failed"], channel), set(numbers)
    if channel is not None and not rows:
        known_channel(config, channel)
    if others := wanted - {row.alert_id for row in rows}:
        raise NotFoundError(f"alert {min(others)} has not failed; see labqc alerts list")
    failed: Failed = {}
    for row in rows:
        if not wanted or row.alert_id in wanted:
            failed.setdefault(row.channel, []).append(row.alert_id)
    return failed
