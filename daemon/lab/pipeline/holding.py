"""Nothing about a control goes unjudged in silence: what no chart can vouch for gets a hold, and
an incident that names the control. If its value is far out, that is an action."""

from collections import defaultdict
from collections.abc import Sequence

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About
from labqc.alerts.withdrawal import withdraw
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.misfiling import Homes
from labqc.daemon.lab.pipeline.other_analytes import OtherAnalytes
from labqc.daemon.lab.pipeline.reject_holds import RejectHolds
from labqc.daemon.lab.pipeline.result_holds import dated_ahead, misfiled, orphan
from labqc.daemon.lab.state.gate.answer import Gate
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import Incident, held_subjects, incident_by_id
from labqc.storage.qc.holds import (
    Hold,
    add_holds,
    drop_holds,
    holds_of_incident,
    holds_of_rejects,
)
from labqc.storage.qc.rejects import StoredReject, find_rejects, reject_ids


def hold_rejects(
    lab: Lab, ledger: Ledger, rejects: Sequence[StoredReject], *, live: bool
) -> list[Hold]:
    placing = RejectHolds(ledger.tx, lab.config)
    return keep(lab, ledger, [hold for reject in rejects for hold in placing.of(reject)], live)


def hold_open_rejects(lab: Lab, ledger: Ledger) -> None:
    """For those that have no holds yet."""
    for number in reject_ids(ledger.tx, state="open"):
        if not holds_of_rejects(ledger.tx, [number]):
            hold_rejects(lab, ledger, find_rejects(ledger.tx, ids=[number]), live=False)


def hold_results(
    lab: Lab, ledger: Ledger, admission: Admission, changes: list[Change], *, live: bool
) -> list[Hold]:
    awaited = {correction.id for correction in admission.awaited}
    replaced = {
        correction.original.id for correction in admission.corrections if correction.original
    }
    targets = {correction.corrects for correction in admission.awaited}
    if targets:
        replaced |= {result.id for result in admission.new if result.identity in targets}
    orphans = [
        c.result for c in admission.corrections if c.original is None and c.result.id not in awaited
    ]
    holds = [
        *(orphan(ledger, admission.series[result.series_id], result) for result in orphans),
        *dated_ahead(admission.new, admission.series, changes),
        *misfiled(Homes(ledger.tx, lab.config), admission.new, admission.series, changes),
    ]
    lift_answered(lab, ledger, changes)
    return keep(lab, ledger, [hold for hold in holds if hold.result_id not in replaced], live)


def lift_answered(lab: Lab, ledger: Ledger, changes: list[Change]) -> None:
    if measured := OtherAnalytes(ledger.tx, lab.config).answered(changes):
        lift(ledger, measured, "the rest of its run", "labqc")


def hold_again(lab: Lab, ledger: Ledger, holds: list[Hold]) -> None:
    """Their result is restored."""
    drop_holds(ledger.tx, holds)
    keep(lab, ledger, holds, live=True)


def lift(ledger: Ledger, holds: Sequence[Hold], why: str, by: str) -> None:
    """Their cause is gone for good."""
    drop_holds(ledger.tx, holds)
    reconsider_holds(ledger, holds, why, by)


def reconsider_holds(ledger: Ledger, holds: Sequence[Hold], why: str, by: str) -> None:
    """End the incidents of holds that no longer stand."""
    ledger.save()
    for number in sorted({hold.incident_id for hold in holds if hold.incident_id}):
        incident = incident_by_id(ledger.tx, number)
        if incident is None or incident.ending is not None:
            continue
        left = holds_of_incident(ledger.tx, number)
        failures = [hold.time for hold in left if hold.far_out]
        if incident.severity is Severity.ACTION and failures:
            incident.failed = min(failures)
            ledger.touch(incident)
        elif incident.severity is Severity.ACTION or not left:
            withdraw(ledger, incident, why, by)


def end_checked_warnings(lab: Lab, ledger: Ledger, changes: list[Change]) -> None:
    """A warning of unjudged results is over once later good checks have ended their holds."""
    ledger.save()
    checked = {change.series.control for change in changes}
    for incident in held_subjects(ledger.tx, [faults.UNJUDGED]):
        control = lab.config.schedule.control(incident.control)
        if incident.severity is Severity.ACTION or control is None or control.name not in checked:
            continue
        known = incident.instrument and (
            not lab.config.instruments or lab.config.catalog.instrument(incident.instrument)
        )
        selection = Selection(control.name, instrument=incident.instrument if known else None)
        examined = Gate(ledger.tx, lab.config, selection, ledger.now, [control.name]).examine(
            ledger.now
        )
        if not any(reason.code == "unjudged" for each in examined for reason in each.reasons):
            ledger.end(incident, "resolved", "a later check was judged.")


def keep(lab: Lab, ledger: Ledger, holds: list[Hold], live: bool) -> list[Hold]:
    """History is held, but raises nothing."""
    if live:
        groups = defaultdict(list)
        for hold in holds:
            groups[hold.control, folded(hold.instrument or ""), _trial_lot(lab, hold)].append(hold)
        holds = []
        for (control, instrument, lot), group in groups.items():
            about = About(control, lot=lot, instrument=group[0].instrument)
            incident = _raise(ledger, f"{folded(control)}/{lot or ''}/{instrument}", about, group)
            holds += [hold._replace(incident_id=incident.id) for hold in group]
        ledger.save()
    add_holds(ledger.tx, holds)
    return holds


def _trial_lot(lab: Lab, hold: Hold) -> str | None:
    control = lab.config.schedule.control(hold.control)
    lot = control.lot(hold.lot) if control else None
    return lot.name if lot and lot.evaluation else None


def _raise(ledger: Ledger, key: str, about: About, holds: list[Hold]) -> Incident:
    failures = [hold for hold in holds if hold.far_out and hold.kind != "ahead"]
    first = (failures or holds)[0]
    text = f"{first.analyte}: {first.text}." if first.analyte else f"{first.text}."
    if failures:
        text += " Its value is beyond the action limit: hold results and find the cause."
    else:
        text += " Results are held until then."
    severity = Severity.ACTION if failures else Severity.WARNING
    incident = faults.raise_fault(
        ledger, faults.UNJUDGED, key, text, about=about, severity=severity
    )
    if failures and incident.severity is Severity.WARNING:
        faults.escalate_fault(ledger, incident, text)
    for hold in failures:
        ledger.note_failure(incident, hold.time)
        incident.since = min(incident.since, hold.time)
    return incident
