"""Where imported history meets live results. History itself raises nothing."""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection

from labqc.alerts.causes import RESULT_ACTION, causes
from labqc.alerts.changes import Change, Pair
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import Raised, signal_anew
from labqc.daemon.lab.pipeline.versions import after_last_result, has_results_after
from labqc.daemon.lab.state.sets import sets_holding
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import incidents_of_sets
from labqc.storage.qc.results import StoredResult, find_results, first_live_time
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import last_set, set_key
from labqc.storage.qc.versions import add_restart, timelines

# An imported failure that comes again live is news only so near the end of its series' history.
# Else a folder that is watched after it was imported would raise all its past.
_STILL_NEWS = 86400.0


def part_from_history(
    tx: Connection,
    series: Mapping[int, Series],
    timeline_of: Mapping[int, Timeline],
    added: Mapping[int, list[Entry]],
    now: float,
    *,
    live: bool,
) -> dict[int, float]:
    """Restart the sums where live results go on from imported ones, so that they inherit no alarm.

    Returns the time from which a series must be folded again, for those that must.
    """
    cuts = {}
    for number, entries in added.items():
        stored, times = series[number], [entry.time for entry in entries]
        if live and stored.head.latest_at and (stored.received is None or stored.ends_in_history):
            time = _end_of_history(tx, stored, times, now)
        elif not live and stored.received is not None:
            first_live = first_live_time(tx, number)
            time = first_live if first_live is not None and min(times) < first_live else None
        else:
            continue
        if time is not None and timeline_of[number].restart(time):
            add_restart(tx, number, time)
            if has_results_after(stored, time):
                cuts[number] = time
    return cuts


def _end_of_history(tx: Connection, series: Series, times: list[float], now: float) -> float | None:
    """A series that had live results before keeps sums that do not signal: else a lab that both
    imports and sends would never see a drift."""
    end = after_last_result(tx, series, now, min(times))
    if series.received is None:
        return min(end, *times)
    latest = last_set(tx, series.id, end) if max(times) >= end else None
    return end if latest is not None and latest.signals else None


def without_history(
    ledger: Ledger, changes: Sequence[Change], fresh: Collection[int] = ()
) -> list[Change]:
    """Less the signals of sets that are all imported. `fresh` results are known to be live."""
    doubtful = {
        entry.id
        for change in changes
        for _, new in change.pairs
        if new and new.signals and not any(each.id in fresh for each in new.entries)
        for entry in new.entries
    }
    if not doubtful:
        return list(changes)
    imported = {
        row.result.id for row in find_results(ledger.tx, ids=doubtful) if row.result.imported
    }

    def is_history(new: ResultSet | None) -> bool:
        return new is not None and all(entry.id in imported for entry in new.entries)

    return [
        change._replace(pairs=[pair for pair in change.pairs if not is_history(pair[1])])
        for change in changes
    ]


def new_history(tx: Connection, pairs: Sequence[Pair]) -> set[str]:
    """The names of the sets that have gained results, and hold only imported ones. A live change
    in the past also folds what an import has left unfinished there, and that stays history."""
    grown = [
        new for old, new in pairs if new and len(new.entries) > len(old.entries if old else ())
    ]
    found = find_results(tx, ids={entry.id for each in grown for entry in each.entries})
    imported = {row.result.id for row in found if row.result.imported}
    return {each.name for each in grown if all(entry.id in imported for entry in each.entries)}


def live_actions(ledger: Ledger, changes: Sequence[Change], fresh: Collection[int]) -> list[Change]:
    """Of an import's changes, those that leave a live result in a set that is an action.
    `fresh` results are known to be imported."""
    found = []
    for change in changes:
        if change.series.received is None:  # nothing ever came live
            continue
        actions = [
            (old, new) for old, new in change.pairs if new and new.severity is Severity.ACTION
        ]
        older = {entry.id for _, new in actions for entry in new.entries if entry.id not in fresh}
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


def resent_news(repeated: Sequence[StoredResult], before: dict[int, Series]) -> list[StoredResult]:
    """`before` has the series as they were before this batch."""
    return [
        result
        for result in repeated
        if result.imported
        and result.series_id in before
        and result.time >= (before[result.series_id].head.last_time or 0) - _STILL_NEWS
    ]


def raise_resent_actions(ledger: Ledger, recent: Sequence[StoredResult]) -> None:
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
