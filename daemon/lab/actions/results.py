"""Exclude and restore results, and put notes on a series."""

from collections.abc import Collection

from sqlalchemy import Connection

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.holding import hold_again, reconsider_holds
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.recall import evidence_of, recall_releases
from labqc.daemon.lab.state.selection import require_series
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.holds import holds_of_results
from labqc.storage.qc.notes import Note, add_note
from labqc.storage.qc.results import LoggedResult, StoredResult, add_exclusion, find_results
from labqc.storage.qc.series import all_series


def set_excluded(lab: Lab, number: int, excluded: bool, by: str, reason: str) -> LoggedResult:
    """Take a result, by its number in the log, out of the charts or put it back.

    It stays visible. Limits that are already frozen stay as they are.
    """
    return set_all_excluded(lab, [number], excluded, by, reason)[0]


def set_all_excluded(
    lab: Lab, numbers: Collection[int], excluded: bool, by: str, reason: str
) -> list[LoggedResult]:
    """As `set_excluded`, for all or for none. Their runs are judged again only once."""
    by, reason = stated(by, "a name"), stated(reason, "a reason")
    with lab.ledger() as ledger:
        tx, now = ledger.tx, ledger.now
        results = _changeable(tx, numbers, excluded)
        stored = {each.id: each for each in all_series(tx, {r.series_id for r in results})}
        for result in sorted(results, key=lambda result: result.time):
            add_exclusion(tx, result.id, excluded, now, by, reason)
        what = f"result {results[0].sent_id}" if len(results) == 1 else f"{len(results)} results"
        why = f"{'excluding' if excluded else 'restoring'} {what}"
        holds = holds_of_results(tx, [result.id for result in results])
        note_changes(tx, controls=[hold.control for hold in holds])  # they stand or fall with it
        if excluded:
            reconsider_holds(ledger, holds, why, by)
        else:
            hold_again(lab, ledger, holds)
        rejudge(lab, ledger, [(stored[each.series_id], each.time) for each in results], why, by)
        recall_releases(lab, ledger, evidence_of([], holds))
        entries = [
            AuditEntry(
                now,
                by,
                "result.excluded" if excluded else "result.restored",
                f"{stored[result.series_id].label}, result {result.sent_id} = {result.value}",
                reason,
                series_id=result.series_id,
                before={"excluded": not excluded},
                after={"excluded": excluded},
            )
            for result in results
        ]
        add_audit_entries(tx, *entries)
    return [LoggedResult(result, excluded, False) for result in results]


def _changeable(tx: Connection, numbers: Collection[int], excluded: bool) -> list[StoredResult]:
    if not numbers:
        raise UsageError("choose at least one result")
    found = list(find_results(tx, ids=numbers))
    if missing := set(numbers) - {logged.result.id for logged in found}:
        raise NotFoundError(f"there is no result number {min(missing)}")
    for result, was_excluded, corrected in found:
        name = f"result {result.sent_id}"
        if corrected:
            raise UsageError(f"{name} has been corrected, so it is on no chart")
        if was_excluded == excluded:
            raise UsageError(f"{name} is {'already' if excluded else 'not'} excluded")
    return [logged.result for logged in found]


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
