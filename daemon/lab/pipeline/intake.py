"""Take a batch in one transaction: results, sets, points, incidents and what is to be sent."""

import math
import os
from collections.abc import Callable, Collection, Sequence
from functools import partial
from hashlib import blake2b

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import track
from labqc.alerts.withdrawal import reconsider
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.baselines import watch_limits
from labqc.daemon.lab.pipeline.corrections import record_corrections
from labqc.daemon.lab.pipeline.gross import raise_gross_results
from labqc.daemon.lab.pipeline.history import (
    live_actions,
    raise_resent_actions,
    resent_news,
    without_history,
)
from labqc.daemon.lab.pipeline.holding import end_checked_warnings, hold_rejects, hold_results
from labqc.daemon.lab.pipeline.isolation import isolating
from labqc.daemon.lab.pipeline.recall import evidence_of, recall_releases
from labqc.daemon.lab.pipeline.refold import refold
from labqc.daemon.lab.pipeline.repeats import Repeats
from labqc.daemon.lab.pipeline.sharing import warn_of_sharing
from labqc.daemon.lab.pipeline.verdicts import queue_verdicts
from labqc.daemon.lab.pipeline.versions import begin_series, has_results_after
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Reject, Result
from labqc.storage.qc.holds import Hold
from labqc.storage.qc.refolds import Cause, unfinished_refolds
from labqc.storage.qc.rejects import StoredReject, add_rejects
from labqc.storage.qc.results import StoredResult, add_results
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.usage import note_usage

BATCH = 1000


@isolating
def take(
    lab: Lab,
    items: Sequence[Item],
    source: str,
    *,
    alert: bool = True,
    also: Callable[[Connection], object] | None = None,
    first: Callable[[Ledger], object] | None = None,
    received: float | None = None,
    by: str | None = None,
    patient: bool = False,
) -> BatchOutcome:
    """Store and judge up to about `BATCH` items. Safe to call again after any failure.

    History comes with `alert` off: it opens no incident and publishes no verdict. `also` runs first
    in the same transaction, so that a source's cursor moves with its results or not at all; `first`
    does too, with the ledger. `by` is who sent them, where the source knows. A `patient` caller has
    more history to come, and calls `finish_refolds` after it: late results are then folded once.
    """
    outcome = BatchOutcome(source, rejects=[item for item in items if isinstance(item, Reject)])
    batch = [item for item in items if isinstance(item, Result)]
    with lab.ledger() as ledger:
        received = ledger.now if received is None else received
        if also is not None:
            also(ledger.tx)
        if first is not None:
            first(ledger)
        holds: list[Hold] = []
        if batch:
            admission = Admission(ledger.tx, batch, source, received, lab.config, live=alert)
            outcome.stored, outcome.repeated = admission.new, admission.repeated
            outcome.rejects += admission.rejects
            if admission.new:
                outcome.changes = _judge(
                    lab, ledger, admission, by or f"source {source}", live=alert, patient=patient
                )
                holds += hold_results(lab, ledger, admission, outcome.changes, live=alert)
            if alert and (resent := resent_news(admission.repeated, admission.series)):
                _fold_unfinished(lab, ledger, resent, by or f"source {source}")
                raise_resent_actions(ledger, resent)
        if outcome.rejects:
            opened = _keep_rejects(lab, ledger, outcome.rejects, source, received, alert)
            holds += hold_rejects(lab, ledger, opened, live=alert)
        if outcome.changes:
            end_checked_warnings(lab, ledger, outcome.changes)
        recall_releases(lab, ledger, evidence_of(outcome.changes, holds))
    return outcome


def rejudge(
    lab: Lab, ledger: Ledger, starts: Sequence[tuple[Series, float]], why: str, by: str
) -> list[Change]:
    """Fold series again, from these times, after a change that no new result brought."""
    stored: dict[int, Series] = {}
    cuts: dict[int, list[float]] = {}
    for series, time in starts:
        if has_results_after(series, time):
            stored[series.id] = series
            cuts.setdefault(series.id, []).append(time)
    if not cuts:
        return []
    cause = Cause(why, by)
    changes = refold(ledger.tx, stored, {}, cuts, ledger.now, cause)
    settle(lab, ledger, changes, cause)
    recall_releases(lab, ledger, evidence_of(changes))
    return changes


def settle(
    lab: Lab, ledger: Ledger, changes: list[Change], cause: Cause, fresh: Collection[int] = ()
) -> None:
    """Let incidents and the bench follow a change to sets. `fresh` results came with it."""
    news = (without_history if cause.live else live_actions)(ledger, changes, fresh)
    track(ledger, news, partial(_is_on_trial, lab))
    reconsider(ledger, changes, cause.why, cause.by)
    watch_limits(ledger, changes, live=cause.live)
    if cause.live:
        queue_verdicts(ledger.tx, lab.config, changes)


def _fold_unfinished(lab: Lab, ledger: Ledger, results: list[StoredResult], by: str) -> None:
    """Give these imported results their sets now, if their import has left that for later."""
    since = {each.series_id: each.since for each in unfinished_refolds(ledger.tx)}
    waiting = [each for each in results if each.time >= since.get(each.series_id, math.inf)]
    stored = {each.id: each for each in all_series(ledger.tx, {r.series_id for r in waiting})}
    starts = [(stored[each.series_id], each.time) for each in waiting]
    rejudge(lab, ledger, starts, "a late result", by)


def _is_on_trial(lab: Lab, series: Series) -> bool:
    control = lab.config.schedule.control(series.control)
    lot = control.lot(series.lot) if control else None
    return lot is not None and lot.evaluation


def _judge(
    lab: Lab, ledger: Ledger, admission: Admission, sender: str, *, live: bool, patient: bool
) -> list[Change]:
    tx, now = ledger.tx, ledger.now
    begin_series(tx, admission.created, now)
    add_results(tx, admission.new)
    first_uses = note_usage(tx, admission.new)
    cause = Cause("a late result", sender, live)
    if admission.corrections or admission.awaited:
        cause = Cause("a correction", record_corrections(ledger, admission, sender), live)
    changes = refold(
        tx, admission.series, admission.entries, admission.cuts, now, cause, patient=patient
    )
    settle(lab, ledger, changes, cause, {result.id for result in admission.new})
    if live:
        raise_gross_results(ledger, changes, partial(_is_on_trial, lab))
        warn_of_sharing(ledger, lab.config, admission.series, first_uses)
    return changes


def _keep_rejects(
    lab: Lab, ledger: Ledger, rejects: list[Reject], source: str, received: float, alert: bool
) -> list[StoredReject]:
    """Returns those that were not open before."""
    rows: list[StoredReject] = []
    for reject in rejects:
        place, cause = _storable(reject.where), _storable(reject.cause)
        content = reject.raw if reject.recognisable else os.urandom(16)
        digest = blake2b(f"{source}\0{place}\0".encode() + content, digest_size=16).hexdigest()
        raw = reject.raw[:MAX_PAYLOAD]
        arrived = received + 1e-6 * len(rows)  # so that a retry charts them in this order
        rows.append(
            StoredReject(
                id=0,
                digest=digest,
                received=arrived,
                source=source,
                place=place,
                cause=cause,
                state="open",
                raw=raw,
            )
        )
    rows = Repeats(ledger.tx, lab.config, source, received).told_apart(rejects, rows)
    opened = add_rejects(ledger.tx, rows)
    if alert:
        text = (
            f"input from {source} was rejected ({rows[0].place}): {rows[0].cause.rstrip('.?')}. "
            "It is kept: mend the cause, then retry it."
        )
        incident = faults.raise_fault(ledger, faults.REJECTED, source, text)
        incident.until = ledger.now
        ledger.touch(incident)
    return opened


def _storable(text: str) -> str:
    """A cause may quote bad input, and one NUL or lone surrogate would block the whole batch."""
    return text[:1000].encode(errors="backslashreplace").decode().replace("\0", "\\0")
