"""Retry rejects under the present config, or put them aside."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.holding import hold_open_rejects, lift
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.reading.items import Reject
from labqc.daemon.reading.messages import reread
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import held_subjects
from labqc.storage.qc.holds import holds_of_rejects
from labqc.storage.qc.rejects import (
    count_open_rejects,
    find_rejects,
    ids_of_cut,
    mark_rejects,
    reject_ids,
)


class Retried(NamedTuple):
    tried: int
    stored: int  # results
    still_rejected: int


class _TakenUpError(Exception):
    """Somebody else retried this reject at the same moment."""


def retry(lab: Lab, ids: Sequence[int] | None, by: str) -> Retried:
    """Read open rejects again, all of them without `ids`, as of when they first came."""
    by, chosen = stated(by, "a name"), _open(lab, ids)
    with lab.db.read() as tx:
        cut = ids_of_cut(tx, chosen)
    if cut and ids is not None:
        raise UsageError(
            f"reject {min(cut)} cannot be retried: its input was cut short to stay within "
            "keep.rejected_input_quota. Send it again, or dismiss it"
        )
    stored = failed = 0
    for number in chosen:
        with lab.db.read() as tx:
            (reject,) = find_rejects(tx, ids=[number])
        if reject.cut_from:  # its start alone might read as other results
            failed += 1
            continue
        items = reread(lab.config, reject.source, reject.raw, reject.place, reject.received)
        causes = [item.cause for item in items if isinstance(item, Reject)]
        if len(causes) == len(items):
            failed += 1
            if causes and causes[0] != reject.cause:
                with lab.db.write() as tx:
                    mark_rejects(tx, [number], "open", causes[0])
            continue
        try:
            claim = partial(_claim, number, by)
            items = matched(lab, lab.config.sources.get(reject.source, UNAIDED), items)
            outcome = take(lab, items, reject.source, first=claim, received=reject.received, by=by)
        except _TakenUpError:
            continue
        stored += len(outcome.stored)
        if outcome.rejects:
            failed += 1
    with lab.ledger() as ledger:  # the config may now tell whose a reject is, if not how to read it
        hold_open_rejects(lab, ledger)
    retried = Retried(len(chosen), stored, failed)
    if chosen:
        _conclude(lab, by, "rejects.retried", None, chosen, retried._asdict())
    return retried


def dismiss(lab: Lab, ids: Sequence[int] | None, by: str, reason: str) -> int:
    """They stay stored, but no longer count as open."""
    by, reason, chosen = stated(by, "a name"), stated(reason, "a reason"), _open(lab, ids)
    if chosen:
        _conclude(lab, by, "rejects.dismissed", reason, chosen, {"state": "dismissed"})
    return len(chosen)


def _open(lab: Lab, ids: Sequence[int] | None) -> list[int]:
    with lab.db.read() as tx:
        found = reject_ids(tx, state="open")
    for number in set(ids or ()).difference(found):
        raise NotFoundError(f"there is no open reject {number}")
    return found if ids is None else sorted(set(ids))


def _claim(number: int, by: str, ledger: Ledger) -> None:
    if not mark_rejects(ledger.tx, [number], "retried"):
        raise _TakenUpError
    lift(ledger, holds_of_rejects(ledger.tx, [number]), f"retrying reject {number}", by)


def _conclude(
    lab: Lab, by: str, action: str, reason: str | None, ids: list[int], after: object
) -> None:
    with lab.ledger() as ledger:
        if action == "rejects.dismissed":
            mark_rejects(ledger.tx, ids, "dismissed")
            lift(ledger, holds_of_rejects(ledger.tx, ids), "dismissing its reject", by)
        before = {"state": "open", "ids": ids}
        subject = "1 reject" if len(ids) == 1 else f"{len(ids)} rejects"
        add_audit_entries(
            ledger.tx,
            AuditEntry(ledger.now, by, action, subject, reason, before=before, after=after),
        )
        left = {faults.subject_of(faults.REJECTED, name) for name in count_open_rejects(ledger.tx)}
        for incident in held_subjects(ledger.tx, [faults.REJECTED]):
            if incident.subject not in left:
                ledger.end(incident, "resolved", "no rejected input is left open.")
