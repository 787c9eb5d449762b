"""Take a batch in one transaction: results, sets, points, incidents and what is to be sent."""

import os
from collections.abc import Callable, Sequence
from hashlib import blake2b

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import Change, reconsider, track
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.refold import refold
from labqc.daemon.lab.pipeline.verdicts import queue_verdicts
from labqc.daemon.lab.pipeline.versions import begin_series
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Reject, Result
from labqc.storage.qc.rejects import StoredReject, add_rejects
from labqc.storage.qc.results import add_results

BATCH = 1000


def take(
    lab: Lab,
    items: Sequence[Item],
    source: str,
    *,
    alert: bool = True,
    also: Callable[[Connection], object] | None = None,
    received: float | None = None,
) -> BatchOutcome:
    """Store and judge up to about `BATCH` items. Safe to call again after any failure.

    History comes with `alert` off: it opens no incident and publishes no verdict. `also` runs first
    in the same transaction, so that a source's cursor moves with its results or not at all.
    """
    outcome = BatchOutcome(source, rejects=[item for item in items if isinstance(item, Reject)])
    batch = [item for item in items if isinstance(item, Result)]
    with lab.ledger() as ledger:
        received = ledger.now if received is None else received
        if also is not None:
            also(ledger.tx)
        if batch:
            admission = Admission(ledger.tx, batch, source, received, lab.config)
            outcome.stored, outcome.repeated = admission.new, admission.repeated
            outcome.rejects += admission.rejects
            if admission.new:
                outcome.changes = _judge(lab, ledger, admission, alert)
        if outcome.rejects:
            _keep_rejects(ledger, outcome.rejects, source, received, alert)
    for listener in lab.listeners:
        listener(outcome)
    return outcome


def settle(lab: Lab, ledger: Ledger, changes: list[Change], why: str) -> None:
    """Let incidents and the bench follow a live change to sets. `why` says what made it."""
    track(ledger, changes)
    reconsider(ledger, changes, why)
    queue_verdicts(ledger.tx, lab.config, changes)


def _judge(lab: Lab, ledger: Ledger, admission: Admission, alert: bool) -> list[Change]:
    tx, now = ledger.tx, ledger.now
    begin_series(tx, admission.created, now)
    add_results(tx, admission.new)
    changes = refold(tx, admission.series, admission.entries, admission.cuts, now, live=alert)
    why = "a correction" if admission.cuts else "a late result"
    if alert:
        settle(lab, ledger, changes, why)
    else:
        reconsider(ledger, changes, why)
    return changes


def _keep_rejects(
    ledger: Ledger, rejects: list[Reject], source: str, received: float, alert: bool
) -> None:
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
    add_rejects(ledger.tx, rows)
    if alert:
        text = (
            f"input from {source} was rejected ({rows[0].place}): {rows[0].cause.rstrip('.?')}. "
            "It is kept: mend the cause, then retry it."
        )
        incident = faults.raise_fault(ledger, faults.REJECTED, source, text)
        incident.until = ledger.now
        ledger.touch(incident)


def _storable(text: str) -> str:
    """A cause may quote bad input, and one NUL or lone surrogate would block the whole batch."""
    return text[:1000].encode(errors="backslashreplace").decode().replace("\0", "\\0")
