"""Silences for maintenance. They stop messages, never the record."""

from labqc.alerts.settings import matches
from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.selection import Selection
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting import silences as stored
from labqc.storage.alerting.silences import Silence
from labqc.storage.bulk import next_id

LONGEST_DAYS = 90


def silence(lab: Lab, scope: Selection, until: float, by: str, reason: str) -> Silence:
    by, reason = stated(by, "a name"), stated(reason, "a reason")
    given = scope.control, scope.analyte, scope.instrument
    control, analyte, instrument = (stated(name, "a name") if name else None for name in given)
    if control and not any(matches((control,), name) for name in lab.config.controls):
        raise NotFoundError(f"there is no control {control}{near(control, lab.config.controls)}")
    now = lab.clock()
    if not now < until <= now + LONGEST_DAYS * 86400:
        raise UsageError(f"a silence must end in the future, within {LONGEST_DAYS} days")
    with lab.db.write() as tx:
        number = next_id(tx, stored.silences)
        added = Silence(
            id=number,
            control=control,
            analyte=analyte,
            instrument=instrument,
            since=now,
            until=until,
            by=by,
            reason=reason,
        )
        stored.save_silence(tx, added)
        after = {"until": iso(until)}
        add_audit_entries(
            tx, AuditEntry(now, by, "silence.added", _subject(added), reason, after=after)
        )
    return added


def end_silence(lab: Lab, silence_id: int, by: str, reason: str | None = None) -> Silence:
    by = stated(by, "a name")
    reason = stated(reason, "a reason") if reason else None
    with lab.db.write() as tx:
        now = lab.clock()
        running = next((s for s in stored.silences_at(tx, now) if s.id == silence_id), None)
        if running is None:
            raise NotFoundError(f"no silence {silence_id} is running")
        ended = running._replace(until=now)
        stored.save_silence(tx, ended)
        before, after = {"until": iso(running.until)}, {"until": iso(now)}
        add_audit_entries(
            tx,
            AuditEntry(
                now, by, "silence.ended", _subject(ended), reason, before=before, after=after
            ),
        )
    return ended


def _subject(found: Silence) -> str:
    scope = Selection(found.control, found.analyte, None, found.instrument)
    return f"silence {found.id}, {scope or 'everything'}"
