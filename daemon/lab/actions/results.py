"""Exclude and restore results, and put notes on a series."""

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.holding import hold_again, reconsider_holds
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.recall import evidence_of, recall_releases
from labqc.daemon.lab.state.selection import require_series
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.holds import holds_of_results
from labqc.storage.qc.notes import Note, add_note
from labqc.storage.qc.results import LoggedResult, add_exclusion, find_results


def set_excluded(lab: Lab, number: int, excluded: bool, by: str, reason: str) -> LoggedResult:
    """Take a result, by its number in the log, out of the charts or put it back.

    It stays visible. Limits that are already frozen stay as they are.
    """
    by, reason = stated(by, "a name"), stated(reason, "a reason")
    with lab.ledger() as ledger:
        tx, now = ledger.tx, ledger.now
        found = list(find_results(tx, ids=[number]))
        if not found:
            raise NotFoundError(f"there is no result number {number}")
        result, was_excluded, corrected = found[0]
        name = f"result {result.sent_id}"
        if corrected:
            raise UsageError(f"{name} has been corrected, so it is on no chart")
        if was_excluded == excluded:
            raise UsageError(f"{name} is {'already' if excluded else 'not'} excluded")
        series = require_series(tx, result.series_id)
        add_exclusion(tx, number, excluded, now, by, reason)
        why = f"{'excluding' if excluded else 'restoring'} {name}"
        holds = holds_of_results(tx, [number])
        if excluded:
            reconsider_holds(ledger, holds, why, by)
        else:
            hold_again(lab, ledger, holds)
        rejudge(lab, ledger, [(series, result.time)], why, by)
        recall_releases(lab, ledger, evidence_of([], holds))
        action = "result.excluded" if excluded else "result.restored"
        subject = f"{series.label}, {name} = {result.value}"
        add_audit_entries(
            tx,
            AuditEntry(
                now,
                by,
                action,
                subject,
                reason,
                series_id=series.id,
                before={"excluded": was_excluded},
                after={"excluded": excluded},
            ),
        )
    return LoggedResult(result, excluded, corrected)


def note(lab: Lab, series_id: int, by: str, text: str, at: float | None = None) -> Note:
    by, text = stated(by, "a name"), stated(text, "the note")
    with lab.db.write() as tx:
        series, now = require_series(tx, series_id), lab.clock()
        added = Note(series.id, now if at is None else at, by, text)
        add_note(tx, added)
        after = {"time": iso(added.time)}
        add_audit_entries(
            tx,
            AuditEntry(now, by, "note.added", series.label, text, series_id=series.id, after=after),
        )
    return added
