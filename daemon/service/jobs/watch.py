"""Silence is a fault too: overdue controls and sets, lots past their date, unanswered actions."""

import time
from itertools import islice

from labqc.alerts import faults
from labqc.alerts.causes import RESULT_ACTION, causes
from labqc.alerts.daily import send_digest
from labqc.alerts.groups import due_to_announce, key_of
from labqc.alerts.ledger import Ledger
from labqc.alerts.reminders import remind
from labqc.alerts.routing import About
from labqc.alerts.tracking import Raised, signal_anew
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.recall import Evidence, announce_and_recall, recall_releases
from labqc.daemon.lab.pipeline.verdicts import queue_runs
from labqc.daemon.service.jobs.survey import Findings, Survey
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.storage.admin.marks import set_marks
from labqc.storage.alerting.incidents import gather_series
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import save_waits, set_key, waiting_sets
from labqc.storage.qc.versions import timelines

# Results wait while a transaction lasts, so much work is done in portions.
_SETS_A_PORTION = 50
_FAULTS_A_PORTION = 200
_MARKS_A_PORTION = 2000
_PORTIONS_A_ROUND = 10
_GAP = 0.002  # between two, for a writer that waits


def watch(lab: Lab) -> bool:
    """Raise and clear what time has brought about. Safe to repeat, also from two daemons.

    Returns whether more is left to do.
    """
    more_sets = _give_up_due_sets(lab)
    with lab.db.read() as tx:
        found = lab.kept(Survey).look(tx, lab.config, lab.clock())
    more_faults = _store_findings(lab, found)
    with lab.ledger() as ledger:
        for incident in due_to_announce(ledger):
            announce_and_recall(lab, ledger, incident)
        ledger.save()
        remind(ledger)
        send_digest(ledger)
        queue_runs(ledger.tx, lab.config)
    return more_sets or more_faults


def _store_findings(lab: Lab, found: Findings) -> bool:
    """They are as of the survey's moment; the next takes up what has come since."""
    begun, over, marks = (
        iter(found.begun.items()),
        iter(found.over.items()),
        iter(found.marks.items()),
    )
    for _ in range(_PORTIONS_A_ROUND):
        portion = Findings(
            begun=dict(islice(begun, _FAULTS_A_PORTION)),
            over=dict(islice(over, _FAULTS_A_PORTION)),
            marks=dict(islice(marks, _MARKS_A_PORTION)),
        )
        if not any(portion):
            return False
        with lab.ledger() as ledger:
            set_marks(ledger.tx, portion.marks)
            faults.change_faults(ledger, portion.begun, portion.over)
        time.sleep(_GAP)
    return True


def _give_up_due_sets(lab: Lab) -> bool:
    for _ in range(_PORTIONS_A_ROUND):
        with lab.db.read() as tx:
            if not waiting_sets(tx, due_by=lab.clock(), limit=1):
                return False
        with lab.ledger() as ledger:
            _give_up_sets(lab, ledger)
        time.sleep(_GAP)
    return True


def _give_up_sets(lab: Lab, ledger: Ledger) -> None:
    """A result that is far out, and that its set never came to judge, is an action."""
    due = waiting_sets(ledger.tx, due_by=ledger.now, limit=_SETS_A_PORTION)
    if not due:
        return
    stored = {series.id: series for series in all_series(ledger.tx, {number for number, _ in due})}
    timeline_of = timelines(ledger.tx, stored)
    far_out = [
        Raised(stored[number], timeline_of[number], judged, cause)
        for number, judged in due
        for cause in causes(stored[number], judged, timeline_of[number].plan(judged.version))
        if cause.signals == (RESULT_ACTION,)
    ]
    signal_anew(ledger, far_out)
    for number, judged in due:
        _raise_overdue(ledger, stored[number], judged, timeline_of[number].plan(judged.version))
    save_waits(ledger.tx, [], [set_key(number, judged.name) for number, judged in due])
    recall_releases(
        lab,
        ledger,
        (Evidence(each.series.control, each.cause.time, reaches_back=True) for each in far_out),
    )


def _raise_overdue(ledger: Ledger, series: Series, judged: ResultSet, plan: Plan) -> None:
    """A group's sets share one incident."""
    text = (
        f"set {judged.name} has waited since {ledger.policy.when(judged.entries[-1].time)} "
        f"for {judged.verdict.more} more. Measure, and send with that set's name."
    )
    if plan.group:
        instrument = series.instrument or judged.instrument
        about = About(series.control, None, series.lot, instrument)
        text = f"{series.analyte or 'its'} {text} The incident lists any others."
        incident = faults.raise_fault(
            ledger, faults.SET_OVERDUE, key_of(plan, instrument), text, about=about
        )
        incident.group = plan.group
        ledger.save()
        gather_series(ledger.tx, incident.id, {series.id: None})
    else:
        incident = faults.raise_fault(ledger, faults.SET_OVERDUE, series.id, text, about=series)
    incident.set = incident.set or judged.name
    ledger.gather(incident, set_key(series.id, judged.name))
    ledger.touch(incident)
