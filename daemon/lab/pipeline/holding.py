"""Nothing about a control goes unjudged in silence: what no chart can vouch for gets a hold, and
an incident that names the control. If its value is far out, that is an action."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About
from labqc.alerts.settings import duration_text
from labqc.alerts.withdrawal import withdraw
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.misfiling import Homes, has_level_limits
from labqc.daemon.lab.state.gate.answer import Gate
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reading.tracing import trace
from labqc.rules.charting.single import is_far_out
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.rules.values import is_censored
from labqc.storage.alerting.incidents import Incident, held_subjects, incident_by_id
from labqc.storage.qc.holds import (
    Hold,
    Kind,
    add_holds,
    drop_holds,
    holds_of_incident,
    holds_of_rejects,
)
from labqc.storage.qc.rejects import StoredReject, find_rejects, reject_ids
from labqc.storage.qc.results import StoredResult, find_results, sent_id_of
from labqc.storage.qc.series import Series

_EARLIEST = 0.0  # a time before 1970 is a slip, like one in the future


def hold_rejects(
    lab: Lab, ledger: Ledger, rejects: Sequence[StoredReject], *, live: bool
) -> list[Hold]:
    homes, holds = Homes(ledger.tx, lab.config), []
    for reject in rejects:
        for found in trace(lab.config, reject.source, reject.raw, reject.place):
            names = found.control, found.analyte, found.lot, found.instrument
            sound = (
                found.time is not None and _EARLIEST < found.time <= reject.received + CLOCK_SLACK
            )
            text = (
                f"a result was rejected: {reject.cause.rstrip('.?')}. Retry or dismiss reject "
                f"{reject.id}, or check again"
            )
            hold = Hold(
                id=0,
                kind="reject",
                control=found.control,
                analyte=found.analyte,
                lot=found.lot,
                instrument=found.instrument,
                time=found.time if sound and found.time else reject.received,
                far_out=any(homes.far_out(value, *names) for value in found.values),
                text=text,
                reject_id=reject.id,
            )
            holds.append(hold)
    return _keep(lab, ledger, holds, live)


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
        *(_orphan(ledger, admission.series[result.series_id], result) for result in orphans),
        *_dated_ahead(admission, changes),
        *_misfiled(Homes(ledger.tx, lab.config), admission, changes),
    ]
    return _keep(lab, ledger, [hold for hold in holds if hold.result_id not in replaced], live)


def hold_again(lab: Lab, ledger: Ledger, holds: list[Hold]) -> None:
    """Their result is restored."""
    drop_holds(ledger.tx, holds)
    _keep(lab, ledger, holds, live=True)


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


def _hold(kind: Kind, series: Series, result: StoredResult, text: str, *, far_out: bool) -> Hold:
    return Hold(
        id=0,
        kind=kind,
        control=series.control,
        analyte=series.analyte,
        lot=series.lot,
        instrument=result.instrument,
        time=result.received if result.time > result.received + CLOCK_SLACK else result.time,
        far_out=far_out,
        text=text,
        result_id=result.id,
    )


def _orphan(ledger: Ledger, series: Series, result: StoredResult) -> Hold:
    """Its value is on the chart, which judges it. But the result that it meant to replace
    stands."""
    wanted = sent_id_of(result.corrects or "")
    recent = find_results(ledger.tx, series_ids=[series.id], until=result.time + 86400, limit=200)
    ids = {
        found.result.sent_id.casefold(): found.result.sent_id
        for found in recent
        if not found.result.corrects
    }
    near = get_close_matches(wanted.casefold(), ids, n=1)
    hint = f" (is it {ids[near[0]]}?)" if near else ""
    text = (
        f"result {result.sent_id} corrects {wanted}{hint}, which has not come. Send that, or "
        "exclude the correction"
    )
    return _hold("orphan", series, result, text, far_out=False)


def _dated_ahead(admission: Admission, changes: list[Change]) -> Iterator[Hold]:
    """They hold from their arrival. Their chart raises the action, if there is one."""
    ahead = [result for result in admission.new if result.time > result.received + CLOCK_SLACK]
    if not ahead:
        return
    failed: set[int] = set()
    for _, timeline, pairs, _ in changes:
        for _, new in pairs:
            if new is not None:
                plan = timeline.plan(new.version)
                failed.update(entry.id for entry in (new.used if new.failed(plan) else ()))
                censored = [entry for entry in new.used if is_censored(entry.value)]
                far_out = [entry for entry in censored if is_far_out(entry.value, plan)]
                failed.update(entry.id for entry in far_out + new.far_out(plan))
    for result in ahead:
        text = (
            f"result {result.sent_id} is dated {duration_text(result.time - result.received)} "
            "after it "
            "arrived. Set the sender's clock or time zone, and check again"
        )
        yield _hold(
            "ahead", admission.series[result.series_id], result, text, far_out=result.id in failed
        )


def _misfiled(homes: Homes, admission: Admission, changes: list[Change]) -> Iterator[Hold]:
    """Results in a series with no limits, which would fail in the one that they may be meant
    for."""
    unlimited = {
        change.series.id
        for change in changes
        if not has_level_limits(change.timeline.versions[-1].plan)
    }
    for result in admission.new if unlimited else ():
        series = admission.series[result.series_id]
        if series.id in unlimited and homes.far_out(result.value, *series.names):
            text = (
                f"result {result.sent_id} = {result.value} has a missing or unknown lot or "
                "instrument, "
                "so it has no limits of its own. Correct or exclude it"
            )
            yield _hold("misfiled", series, result, text, far_out=True)


def _keep(lab: Lab, ledger: Ledger, holds: list[Hold], live: bool) -> list[Hold]:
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
