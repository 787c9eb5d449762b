"""Where imported history meets live results. History itself raises nothing."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from labqc.alerts.causes import RESULT_ACTION, causes
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import Raised, signal_anew
from labqc.daemon.lab.pipeline.versions import after_last_result, has_results_after
from labqc.daemon.lab.state.sets import sets_holding
from labqc.rules.history.sets import Entry
from labqc.rules.history.timeline import Timeline
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import incidents_of_sets
from labqc.storage.qc.results import StoredResult, find_results
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import last_set, set_key
from labqc.storage.qc.versions import add_restart, timelines

# An imported failure that comes again live is news only so near the end of its series' history.
# Else a folder that is watched after it was imported would raise all its past.
_STILL_NEWS = 86400.0


def leave_history(
    tx: Connection,
    series: Mapping[int, Series],
    timeline_of: Mapping[int, Timeline],
    added: Mapping[int, list[Entry]],
    now: float,
) -> dict[int, float]:
    """Restart the sums where live results go on from an import, so that they inherit no alarm.

    A series that had live results before keeps sums that do not signal: else a lab that both
    imports and sends would never see a drift. Returns the time from which a series must be folded
    again, for those that must.
    """
    cuts = {}
    for number, entries in added.items():
        stored, never_live = series[number], series[number].received is None
        if not (never_live or stored.ends_in_history) or stored.head.latest_at is None:
            continue
        time = after_last_result(tx, stored, now, min(entry.time for entry in entries))
        if all(entry.time < time for entry in entries):
            continue
        latest = last_set(tx, number, time)
        if never_live or (latest is not None and latest.signals):
            add_restart(tx, number, time)
            timeline_of[number].restart(time)
            if has_results_after(stored, time):
                cuts[number] = time
    return cuts


def live_actions(
    ledger: Ledger, changes: Sequence[Change], imported: Sequence[StoredResult]
) -> list[Change]:
    """Of an import's changes, those that leave a live result in a set that is an action."""
    just_imported = {result.id for result in imported}
    found = []
    for change in changes:
        if change.series.received is None:  # nothing ever came live
            continue
        actions = [
            (old, new) for old, new in change.pairs if new and new.severity is Severity.ACTION
        ]
        older = {entry.id for _, new in actions for entry in new.entries} - just_imported
        live = (
            {row.result.id for row in find_results(ledger.tx, ids=older) if not row.result.imported}
            if older
            else set()
        )
        if pairs := [
            (old, new) for old, new in actions if any(entry.id in live for entry in new.entries)
        ]:
            found.append(change._replace(pairs=[*pairs]))
    return found


def raise_resent_actions(
    ledger: Ledger, repeated: Sequence[StoredResult], before: dict[int, Series]
) -> None:
    """`before` has the series as they were before this batch."""
    recent = [
        result
        for result in repeated
        if result.imported
        and result.series_id in before
        and result.time >= (before[result.series_id].head.last_time or 0) - _STILL_NEWS
    ]
    if not recent:
        return
    ledger.save()
    found = []
    for series, judged in sets_holding(ledger.tx, recent):
        if judged.severity is Severity.ACTION and not incidents_of_sets(
            ledger.tx, [set_key(series.id, judged.name)]
        ):
            timeline = timelines(ledger.tx, [series.id])[series.id]
            for cause in causes(series, judged, timeline.plan(judged.version)):
                if cause.signals != (RESULT_ACTION,):
                    found.append(Raised(series, timeline, judged, cause))
    signal_anew(ledger, found)
