"""Silence is a fault too: overdue controls and sets, lots past their date, unanswered actions."""

from labqc.alerts import faults
from labqc.alerts.causes import RESULT_ACTION, causes
from labqc.alerts.ledger import Ledger
from labqc.alerts.reminders import remind
from labqc.alerts.tracking import Change, signal_anew
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.recall import Evidence, recall_releases
from labqc.daemon.service.jobs.survey import keep_control_faults
from labqc.rules.history.sets import ResultSet
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import save_waits, set_key, waiting_sets
from labqc.storage.qc.versions import timelines

_SETS_A_ROUND = 500


def watch(lab: Lab) -> None:
    """Raise and clear what time has brought about. Safe to repeat, also from two daemons."""
    with lab.ledger() as ledger:
        _give_up_sets(lab, ledger)
        keep_control_faults(ledger, lab.config)
        ledger.save()
        remind(ledger)


def _give_up_sets(lab: Lab, ledger: Ledger) -> None:
    """A result that is far out, and that its set never came to judge, is an action."""
    due = waiting_sets(ledger.tx, due_by=ledger.now, limit=_SETS_A_ROUND)
    if not due:
        return
    stored = {series.id: series for series in all_series(ledger.tx, {number for number, _ in due})}
    timeline_of = timelines(ledger.tx, stored)
    failures = []
    for number, judged in due:
        series, timeline = stored[number], timeline_of[number]
        found = causes(series, judged, timeline.plan(judged.version))
        far_out = [cause for cause in found if cause.signals == (RESULT_ACTION,)]
        for cause in far_out:
            signal_anew(ledger, Change(series, timeline, []), judged, cause)
            failures.append(Evidence(series.control, cause.time, reaches_back=True))
        _raise_overdue(ledger, series, judged)
    save_waits(ledger.tx, [], [set_key(number, judged.name) for number, judged in due])
    recall_releases(lab, ledger, iter(failures))


def _raise_overdue(ledger: Ledger, series: Series, judged: ResultSet) -> None:
    text = (
        f"set {judged.name} has waited since {ledger.policy.when(judged.entries[-1].time)} "
        f"for {judged.verdict.more} more. Measure, and send with that set's name."
    )
    incident = faults.raise_fault(ledger, faults.SET_OVERDUE, series.id, text, about=series)
    incident.set = incident.set or judged.name
    ledger.gather(incident, set_key(series.id, judged.name))
    ledger.touch(incident)
