"""Store the config's schedule when it changes, with each change in the audit trail."""

from collections.abc import Iterator
from typing import Any

import msgspec
from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Schedule
from labqc.daemon.lab.state.gate.names import ScheduleHistory
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.bulk import to_json
from labqc.storage.qc.schedules import add_schedule


def record_schedule(tx: Connection, config: Config, now: float, by: str = "config") -> None:
    before = ScheduleHistory(tx, config, now).stored_at(now)
    if before == config.schedule:
        return
    add_schedule(tx, config.node, now, to_json(config.schedule))
    if before is not None:
        changes = _changes(_by_subject(before), _by_subject(config.schedule), now)
        add_audit_entries(tx, *(entry._replace(by=by) for entry in changes))


def _changes(old: dict[str, Any], new: dict[str, Any], now: float) -> Iterator[AuditEntry]:
    for subject in old | new:
        before, after = old.get(subject), new.get(subject)
        if before == after:
            continue
        if before is not None and after is not None:
            names = [name for name in before | after if before.get(name) != after.get(name)]
            before, after = ({name: side.get(name) for name in names} for side in (before, after))
        yield AuditEntry(now, "config", "schedule.changed", subject, before=before, after=after)


def _by_subject(schedule: Schedule) -> dict[str, dict[str, Any]]:
    found = {"the gate": {"wait_for_closing_check": schedule.wait_for_closing_check}}
    for kind, entries in (("control", schedule.controls), ("instrument", schedule.instruments)):
        for entry in entries:
            found[f"{kind} {entry.name}"] = dict(_flat(msgspec.json.decode(to_json(entry))))
    return found


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """With dotted keys, as the config would have them: `lots.L7.retired`."""
    for key, value in table.items():
        if key in ("analytes", "lots") and value and isinstance(value[0], dict):
            for inner in value:
                yield from _flat(inner, f"{key}.{inner['name']}." if inner["name"] else "")
        elif key != "name" or value:
            yield prefix + key, value
