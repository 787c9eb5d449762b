"""Let go of what `[keep]` no longer keeps: rejected input, sent alerts and old estimates.

Each step is one small transaction, and looks before it takes the write lock. Safe to repeat, also
from two nodes.
"""

import logging
import time
from collections.abc import Iterator
from itertools import chain, takewhile

from sqlalchemy import Connection

from labqc.daemon.config.housekeeping import KeepSettings
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.review.months import Month
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.admin.sign_offs import any_signed
from labqc.storage.alerting.old_alerts import drop_alerts, finished_alerts, first_young_alert
from labqc.storage.qc.estimates import Succession, drop_estimates, successions
from labqc.storage.qc.holds import holds_of_rejects
from labqc.storage.qc.proposals import any_proposed
from labqc.storage.qc.rejects import KEPT_BYTES, LongReject, cut_reject, find_rejects, long_rejects

log = logging.getLogger(__name__)

_SECONDS_A_CALL = 3.0  # so that a stop need not wait for years of arrears
_REST = 0.02  # between two steps, for intake to get the write lock
_ROWS_A_STEP = 200
_REJECTS_A_STEP, _BYTES_A_STEP = 20, 2_000_000
_THINNED = "last estimate thinned"
_SLACK = 3600.0  # an estimate is stored a little after it is made


def prune(lab: Lab) -> bool:
    """True if there may be more to do."""
    end = time.monotonic() + _SECONDS_A_CALL
    for _ in chain(_cut_rejects(lab), _drop_alerts(lab), _thin_estimates(lab)):
        time.sleep(_REST)
        if time.monotonic() > end:
            return True
    return False


def _cut_rejects(lab: Lab) -> Iterator[None]:
    with lab.db.read() as tx:
        chosen = _to_cut(tx, lab.config.keep, lab.clock())
    step: list[LongReject] = []
    for reject in chosen:
        step.append(reject)
        full = len(step) == _REJECTS_A_STEP or sum(each.size for each in step) >= _BYTES_A_STEP
        if full or reject is chosen[-1]:
            _cut(lab, step)
            step = []
            yield


def _to_cut(tx: Connection, keep: KeepSettings, now: float) -> list[LongReject]:
    """The age takes only those that are dealt with. The quota takes those first, then open ones,
    and last those that hold the gate. Of open ones it takes the largest, and so the fewest."""
    found = long_rejects(tx)
    excess = sum(each.size for each in found) - keep.rejected_input_quota
    open_ones = [each for each in found if each.state == "open"]
    if excess > 0:
        holding = {hold.reject_id for hold in holds_of_rejects(tx, [each.id for each in open_ones])}
        open_ones.sort(key=lambda each: (each.id in holding, -each.size))
    chosen = []
    for reject in chain((each for each in found if each.state != "open"), open_ones):
        old = keep.rejected_input is not None and reject.received < now - keep.rejected_input
        if excess > 0 or (old and reject.state != "open"):
            chosen.append(reject)
            excess -= reject.size
    return chosen


def _cut(lab: Lab, chosen: list[LongReject]) -> None:
    """Its row and its holds stay."""
    states, lost = {each.id: each.state for each in chosen}, []
    with lab.db.write() as tx:
        for reject in find_rejects(tx, ids=states):
            if reject.cut_from or reject.state != states[reject.id]:
                continue
            cause = (
                f"{reject.cause.rstrip('.')}. Only the first {KEPT_BYTES} of its "
                f"{len(reject.raw)} bytes are kept"
            )
            if reject.state == "open":
                cause += ", so it cannot be retried: send it again, or dismiss it"
                lost.append(reject.id)
            cut_reject(tx, reject, cause)
        if lost:
            subject = "1 open reject" if len(lost) == 1 else f"{len(lost)} open rejects"
            why = "over keep.rejected_input_quota"
            entry = AuditEntry(
                lab.clock(), "labqc", "rejects.cut", subject, why, after={"ids": lost}
            )
            add_audit_entries(tx, entry)
    if lost:
        log.warning("%s: %s can no longer be retried (%s)", why, subject, sorted(lost))


def _drop_alerts(lab: Lab) -> Iterator[None]:
    if (age := lab.config.keep.alerts) is None:
        return
    with lab.db.read() as tx:
        below = first_young_alert(tx, lab.clock() - age)
    while True:
        with lab.db.read() as tx:
            if not finished_alerts(tx, below, limit=1):
                return
        with lab.db.write() as tx:
            drop_alerts(tx, finished_alerts(tx, below, _ROWS_A_STEP))
        yield


def _thin_estimates(lab: Lab) -> Iterator[None]:
    """An estimate is judged once, when the next of its series has reached the age. So the latest
    stays, and those that were kept are never read again."""
    if (age := lab.config.keep.estimates) is None:
        return
    before = lab.clock() - age
    while True:
        with lab.db.read() as tx:
            done = int(marks(tx, [_THINNED]).get(_THINNED, 0))
            due = list(takewhile(lambda s: s.time < before, successions(tx, done, _ROWS_A_STEP)))
            spare = [s.earlier_id for s in due if s.earlier_id and not _stays(lab, tx, s)]
        if not due:
            return
        with lab.db.write() as tx:
            if int(marks(tx, [_THINNED]).get(_THINNED, 0)) == done:  # or another node was first
                drop_estimates(tx, spare)
                set_marks(tx, {_THINNED: due[-1].id})
        yield


def _stays(lab: Lab, tx: Connection, succession: Succession) -> bool:
    """The earlier estimate does if it is its month's last, or stood at a proposal or sign-off."""
    since, until, zone = succession.earlier_time or 0.0, succession.time, lab.config.timezone
    return (
        Month.of(since, zone) != Month.of(until, zone)
        or any_proposed(tx, succession.series_id, since - _SLACK, until + _SLACK)
        or any_signed(tx, since, until + _SLACK)
    )
