"""Catch up on what release 1.0 let pass. It kept the evidence, but no holds.

What came in the last week, or since the last good check, is held. Only what no good check has
followed is announced: the rest is history.
"""

from collections import defaultdict
from collections.abc import Iterator

from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.baselines import holds_blunder, watch_limits
from labqc.daemon.lab.pipeline.holding import keep
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.misfiling import Homes
from labqc.daemon.lab.pipeline.reject_holds import RejectHolds
from labqc.daemon.lab.pipeline.result_holds import dated_ahead, misfiled, orphan, result_hold
from labqc.daemon.lab.pipeline.versions import after_last_result, renew_versions
from labqc.daemon.lab.state.in_use import current_lots, head_now
from labqc.rules.explain import explain_far_out
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import CHART, held_subjects
from labqc.storage.qc.checks import last_clean_time, notable_sets
from labqc.storage.qc.holds import Hold, holds_of_rejects, holds_of_results
from labqc.storage.qc.rejects import find_rejects, reject_ids
from labqc.storage.qc.results import StoredResult, find_results, results_by_identity
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.usage import usage_of
from labqc.storage.qc.versions import add_restart, timelines

_RECENT = 7 * 86400.0


def catch_up(lab: Lab, ledger: Ledger) -> None:
    """At a node's first start. What another node has caught up on is left as it is."""
    tx, schedule = ledger.tx, lab.config.schedule
    stored = series_of_controls(tx, [each.name for each in schedule.controls if not each.retired])
    good = _GoodChecks(ledger, stored)
    current = current_lots(schedule, ((each, head_now(tx, each, ledger.now)) for each in stored))
    holds, homes = list(_of_open_rejects(lab, ledger)), Homes(tx, lab.config)
    timeline_of = timelines(tx, [series.id for series in stored])
    for series in stored:
        change = Change(series, timeline_of[series.id], [])
        if change.timeline.versions[0].plan.edition > 1:
            continue
        last_good = good.last(series.control, series.analyte, series.instrument)
        since = min(ledger.now - _RECENT, last_good or ledger.now)
        holds += _of_results(ledger, homes, change, since)
        if series.id in current or (series.head.last_time or 0) >= ledger.now - _RECENT:
            _check_baseline(lab, ledger, change)
        _part_instruments(lab, ledger, series)
    news = {hold for hold in holds if good.is_news(hold)}
    keep(lab, ledger, [hold for hold in holds if hold in news], live=True)
    keep(lab, ledger, [hold for hold in holds if hold not in news], live=False)


class _GoodChecks:
    def __init__(self, ledger: Ledger, stored: list[Series]) -> None:
        self._ledger = ledger
        self._series_of: dict[str, list[Series]] = defaultdict(list)
        for series in stored:
            self._series_of[series.control].append(series)

    def last(self, control: str, analyte: str | None, instrument: str | None) -> float | None:
        """In any lot. None stands for any analyte or instrument."""
        own, times = folded(instrument or ""), []
        for series in self._series_of[control]:
            if analyte in (None, series.analyte) and own in ("", folded(series.instrument or own)):
                lane = own if own and not series.instrument else None
                until = self._ledger.now + CLOCK_SLACK
                times.append(last_clean_time(self._ledger.tx, series.id, lane, until))
        return max(filter(None, times), default=None)

    def is_news(self, hold: Hold) -> bool:
        last = self.last(hold.control, hold.analyte, hold.instrument)
        return hold.time >= (last or self._ledger.now - _RECENT)


def _of_open_rejects(lab: Lab, ledger: Ledger) -> Iterator[Hold]:
    placing = RejectHolds(ledger.tx, lab.config)
    for number in reject_ids(ledger.tx, state="open"):
        if not holds_of_rejects(ledger.tx, [number]):
            yield from placing.of(*find_rejects(ledger.tx, ids=[number]))


def _of_results(ledger: Ledger, homes: Homes, change: Change, since: float) -> list[Hold]:
    tx, series = ledger.tx, change.series
    results = [
        found.result
        for found in find_results(tx, series_ids=[series.id], since=since)
        if found.result.imported is None and not (found.excluded or found.corrected)
    ]
    held = {hold.result_id for hold in holds_of_results(tx, [result.id for result in results])}
    results = [result for result in results if result.id not in held]
    if not results:
        return []
    corrections = [result for result in results if result.corrects]
    originals = results_by_identity(tx, [result.corrects or "" for result in corrections])
    changes = [change._replace(pairs=[(None, judged) for judged in sets_of(tx, series.id, since)])]
    return [
        *(orphan(ledger, series, each) for each in corrections if each.corrects not in originals),
        *dated_ahead(results, {series.id: series}, changes),
        *misfiled(homes, results, {series.id: series}, changes),
        *_far_surplus(ledger, change, {result.id: result for result in results}, since),
    ]


def _far_surplus(
    ledger: Ledger, change: Change, results: dict[int, StoredResult], since: float
) -> Iterator[Hold]:
    """Their sets keep their verdicts, so no signal tells of them."""
    series = change.series
    for judged in notable_sets(ledger.tx, series.id, since, ledger.now + CLOCK_SLACK):
        plan = change.timeline.plan(judged.version)
        if plan.edition > 1 or judged.severity is Severity.ACTION:
            continue
        for entry in judged.far_out(plan):
            if entry in judged.surplus and entry.id in results:
                what = explain_far_out(entry.value, plan, series.unit)
                text = f"in set {judged.name}, the surplus {what}. Check again, or exclude it"
                yield result_hold("surplus", series, results[entry.id], text, far_out=True)


def _part_instruments(lab: Lab, ledger: Ledger, series: Series) -> None:
    """Its sums do not know whose failure is in them, and would fail the next instrument too. They
    start afresh now, as they would when the incident is closed."""
    instruments = {used.instrument for used in usage_of(ledger.tx, [series.id]) if used.instrument}
    if series.instrument or len(instruments) < 2:
        return
    if any(
        (incident.series_id, incident.severity) == (series.id, Severity.ACTION)
        for incident in held_subjects(ledger.tx, [CHART])
    ):
        time = after_last_result(ledger.tx, series, ledger.now)
        add_restart(ledger.tx, series.id, time)
        rejudge(lab, ledger, [(series, time)], why="the upgrade", by="labqc")


def _check_baseline(lab: Lab, ledger: Ledger, change: Change) -> None:
    """The limits are renewed first, or the next result's renewal would void the proposal."""
    series, timeline = change.series, change.timeline
    if not holds_blunder(ledger, change):
        return
    cuts = renew_versions(ledger.tx, {series.id: series}, {series.id: timeline}, {}, ledger.now)
    rejudge(lab, ledger, [(series, time) for time in cuts.values()], why="the upgrade", by="labqc")
    watch_limits(ledger, [change._replace(new_version=True)], live=False)
