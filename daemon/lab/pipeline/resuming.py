"""Go on with unfinished refolds, in transactions short enough for other results to pass between.

One that trips a bug of ours is an incident, and is tried again later. It holds up no other.
"""

import logging
import time
from collections.abc import Iterator, Mapping
from itertools import chain

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.holding import end_checked_warnings, lift_answered
from labqc.daemon.lab.pipeline.intake import settle
from labqc.daemon.lab.pipeline.isolation import is_the_databases
from labqc.daemon.lab.pipeline.recall import Evidence, evidence_of, recall_releases
from labqc.daemon.lab.pipeline.refold import refold
from labqc.daemon.lab.pipeline.runs import resume_runs
from labqc.storage.engines import GAP_SECONDS
from labqc.storage.qc.refolds import Unfinished, drop_unfinished, unfinished_refolds
from labqc.storage.qc.series import Series, all_series, series_by_id

log = logging.getLogger(__name__)

_RETRY_SECONDS = 300.0
_SERIES_A_STEP = 3  # a stretch takes ten queries, so a few long ones cost less than many short


class _Failures(dict[tuple[int, str], float]):
    """When each refold last failed."""


def finish_refolds(lab: Lab) -> None:
    while resume_refolds(lab):
        pass


def resume_refolds(lab: Lab) -> bool:
    """One step. Returns whether there was anything to do."""
    with lab.db.read() as tx:
        chosen = _next_refolds(lab, tx)
    if not chosen:
        return False
    _try_step(lab, chosen)
    return True


def _next_refolds(lab: Lab, tx: Connection) -> list[Unfinished]:
    """Some series, or else one group: runs are made of sets, so the series come first."""
    failed, now = lab.kept(_Failures), lab.clock()
    waiting = [
        each
        for each in unfinished_refolds(tx)
        if each.key not in failed or abs(now - failed[each.key]) >= _RETRY_SECONDS
    ]
    of_series = [each for each in waiting if not each.group]
    alike = [each for each in of_series if each.cause == of_series[0].cause]
    return alike[:_SERIES_A_STEP] or waiting[:1]


def _try_step(lab: Lab, chosen: list[Unfinished]) -> None:
    time.sleep(GAP_SECONDS)
    try:
        _step(lab, chosen)
    except Exception as error:
        if is_the_databases(error):
            raise
        if len(chosen) == 1:
            _report_failure(lab, chosen[0])
        else:
            for each in chosen:
                _try_step(lab, [each])


def _step(lab: Lab, chosen: list[Unfinished]) -> None:
    with lab.ledger() as ledger:
        tx, cause, keys = ledger.tx, chosen[0].cause, {each.key for each in chosen}
        # Another writer may have finished or widened them since they were chosen.
        found = [e for e in unfinished_refolds(tx) if e.key in keys and e.cause == cause]
        if not found:
            return
        drop_unfinished(tx, found)
        resumed = {each.series_id: each for each in found if not each.group}
        series = {each.id: each for each in all_series(tx, resumed)}
        if resumed:
            changes = refold(tx, series, {}, {}, ledger.now, cause, resumed=resumed)
        else:
            changes = resume_runs(tx, found[0])
        settle(lab, ledger, changes, cause)
        lift_answered(lab, ledger, changes)
        end_checked_warnings(lab, ledger, changes)
        recall_releases(lab, ledger, chain(evidence_of(changes), _passed(tx, series, resumed)))
        over = (faults.subject_of(faults.JOB_FAILING, _fault_key(each)) for each in found)
        faults.change_faults(ledger, {}, dict.fromkeys(over, "it is being worked out again."))


def _passed(
    tx: Connection, series: Mapping[int, Series], resumed: Mapping[int, Unfinished]
) -> Iterator[Evidence]:
    """The times that are half folded no longer. No recall was made for them meanwhile."""
    goes_on_at = {each.series_id: each.since for each in unfinished_refolds(tx)}
    for number, each in resumed.items():
        for time_passed in (each.since, goes_on_at.get(number, each.until)):
            yield Evidence(series[number].control, time_passed, reaches_back=True)


def _report_failure(lab: Lab, refolding: Unfinished) -> None:
    with lab.ledger() as ledger:
        series = series_by_id(ledger.tx, refolding.series_id)
        name = series.label if series else f"group {refolding.group}"
        log.exception("%s could not be worked out again", name)
        text = (
            f"working out {name} again from {ledger.policy.when(refolding.since)} on has failed, "
            "so the gate holds its samples. See the log."
        )
        faults.raise_fault(ledger, faults.JOB_FAILING, _fault_key(refolding), text, about=series)
    lab.kept(_Failures)[refolding.key] = lab.clock()


def _fault_key(refolding: Unfinished) -> str:
    return f"refold {refolding.series_id} {refolding.group}".strip()
