"""Incidents whose sets have changed: a late result, a correction or an exclusion may take their
reason away, or a part of it."""

from collections.abc import Mapping, Sequence

from labqc.alerts import faults
from labqc.alerts.causes import Cause, causes
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger, title
from labqc.alerts.tracking import Raised, signal_anew
from labqc.rules.history.sets import Position, ResultSet
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import (
    Incident,
    by_series,
    gather_series,
    gathered_sets,
    incidents_of_sets,
    release_series,
)
from labqc.storage.qc.sets import series_of_key, set_key, sets_by_key


def reconsider(ledger: Ledger, changes: Sequence[Change], why: str, by: str) -> None:
    """`why` says what changed the sets, and `by` who did."""
    eased = {
        set_key(change.series.id, old.name): change
        for change in changes
        for old, new in change.pairs
        if old is not None and _eased(change, old, new)
    }
    if not eased:
        return
    ledger.save()
    for incident in incidents_of_sets(ledger.tx, eased):
        if incident.ending in ("closed", "withdrawn"):
            continue
        keys = gathered_sets(ledger.tx, incident.id)
        own = list({eased[key].series.id: eased[key] for key in keys if key in eased}.values())
        for key in [key for change in own for key in _successors(change, keys)]:
            ledger.gather(incident, key)
            ledger.touch(incident)
            keys.append(key)
        sets = sets_by_key(ledger.tx, keys)
        if incident.kind == faults.SET_OVERDUE:
            if incident.ended is None and not any(found.verdict.more for found in sets.values()):
                ledger.end(incident, "resolved", "no set is left waiting.")
        elif incident.group:
            _weigh_group(ledger, incident, own, sets, why, by)
        else:
            _weigh(ledger, incident, own[0], sets, why, by)


def withdraw(ledger: Ledger, incident: Incident, why: str, by: str) -> None:
    """An action that is withdrawn lets product go, so that is on record."""
    ledger.end(incident, "withdrawn", f"{why} took away its reason. It was: {incident.text}")
    if incident.severity is Severity.ACTION:
        subject = f"incident {incident.id}, {title(incident)}"
        entry = AuditEntry(ledger.now, by, "incident.withdrawn", subject, why, incident.series_id)
        add_audit_entries(ledger.tx, entry)


def _left(
    incident: Incident, change: Change, sets: Mapping[str, ResultSet]
) -> list[tuple[ResultSet, Cause]]:
    """The causes that one series still gives it, in chart order."""
    own = [judged for key, judged in sets.items() if series_of_key(key) == change.series.id]
    return [
        (judged, cause)
        for judged in sorted(own, key=lambda found: found.position)
        for cause in _causes(change, judged)
        if _is_its(incident, change, cause)
    ]


def _weigh_group(
    ledger: Ledger,
    incident: Incident,
    changes: list[Change],
    sets: Mapping[str, ResultSet],
    why: str,
    by: str,
) -> None:
    """A series with no failure left leaves the incident, and the last one ends it."""
    parts = by_series(ledger.tx, [incident])
    failed = {
        part.series_id: part.failed for part in parts if part.series_id and part.failed is not None
    }
    cleared = []
    for change in changes:
        times = [
            cause.time
            for _, cause in _left(incident, change, sets)
            if cause.severity is Severity.ACTION
        ]
        if times:
            failed[change.series.id] = min(*times, ledger.now)
        elif failed.pop(change.series.id, None) is not None:
            cleared.append(change.series.id)
    if not failed:
        withdraw(ledger, incident, why, by)
        return
    release_series(ledger.tx, incident.id, cleared)
    gather_series(ledger.tx, incident.id, failed)
    incident.failed = min(failed.values())
    ledger.touch(incident)


def _weigh(
    ledger: Ledger,
    incident: Incident,
    change: Change,
    sets: Mapping[str, ResultSet],
    why: str,
    by: str,
) -> None:
    left = _left(incident, change, sets)
    failures = [cause.time for _, cause in left if cause.severity is Severity.ACTION]
    if incident.severity is Severity.ACTION and failures:
        incident.failed = min(*failures, incident.opened)
        ledger.touch(incident)
    if failures or (left and incident.severity is Severity.WARNING):
        return
    was_open = incident.ended is None
    withdraw(ledger, incident, why, by)
    # What is left of a withdrawn action may still be the series' present warning.
    for judged, cause in left:
        if was_open and judged.name.casefold() == change.series.head.latest:
            signal_anew(ledger, [Raised(change.series, change.timeline, judged, cause)])


def _causes(change: Change, judged: ResultSet) -> list[Cause]:
    return causes(change.series, judged, change.timeline.plan(judged.version))


def _is_its(incident: Incident, change: Change, cause: Cause) -> bool:
    """An incident from before instruments had their own is of them all."""
    if cause.instrument is None:
        return True
    if incident.instrument is None:
        return change.timeline.at(Position(cause.time)).plan.edition == 1
    return cause.lane == folded(incident.instrument)


def _successors(change: Change, keys: list[str]) -> list[str]:
    """The sets that now hold the results of these, after a late result has grouped them anew."""
    number = change.series.id
    results: set[int] = set()
    for old, _ in change.pairs:
        if old is not None and set_key(number, old.name) in keys:
            results.update(entry.id for entry in old.entries)
    holders = []
    for _, new in change.pairs:
        if new is not None and any(entry.id in results for entry in new.entries):
            holders.append(set_key(number, new.name))
    return [key for key in holders if key not in keys]


def _eased(change: Change, old: ResultSet, new: ResultSet | None) -> bool:
    if new is None or (old.verdict.more and not new.verdict.more):
        return True
    if not (old.signals or old.verdict.more):
        return False
    now = {(cause.lane, cause.severity, cause.time) for cause in _causes(change, new)}
    return any(
        (cause.lane, cause.severity, cause.time) not in now for cause in _causes(change, old)
    )
