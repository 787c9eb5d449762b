"""Go on with unfinished refolds, in transactions short enough for other results to pass between."""

import time

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.holding import end_checked_warnings, lift_answered
from labqc.daemon.lab.pipeline.intake import settle
from labqc.daemon.lab.pipeline.recall import evidence_of, recall_releases
from labqc.daemon.lab.pipeline.refold import FEWEST_RESULTS, MOST_RESULTS, refold
from labqc.daemon.lab.pipeline.runs import judge_days
from labqc.storage.engines import GAP_SECONDS
from labqc.storage.qc.refolds import drop_unfinished, unfinished_refolds
from labqc.storage.qc.runs import Group
from labqc.storage.qc.series import all_series


def finish_refolds(lab: Lab) -> None:
    while resume_refolds(lab):
        pass


def resume_refolds(lab: Lab) -> bool:
    """One step. Returns whether there was anything to do."""
    with lab.db.read() as tx:
        if not unfinished_refolds(tx):
            return False
    time.sleep(GAP_SECONDS)
    with lab.ledger() as ledger:
        tx = ledger.tx
        # Runs are made of sets, so the series come first.
        waiting = sorted(unfinished_refolds(tx), key=lambda each: bool(each.group))
        if not waiting:
            return False
        first, cause = waiting[0], waiting[0].cause
        if first.group:
            drop_unfinished(tx, [first])
            changes = judge_days(tx, Group.load(tx, first.group), [first.since], [], cause)
        else:
            alike = [each for each in waiting if each.series_id and each.cause == cause]
            resumed = {each.series_id: each for each in alike[: MOST_RESULTS // FEWEST_RESULTS]}
            drop_unfinished(tx, resumed.values())
            series = {each.id: each for each in all_series(tx, resumed)}
            changes = refold(tx, series, {}, {}, ledger.now, cause, resumed=resumed)
        settle(lab, ledger, changes, cause)
        lift_answered(lab, ledger, changes)
        end_checked_warnings(lab, ledger, changes)
        recall_releases(lab, ledger, evidence_of(changes))
    return True
