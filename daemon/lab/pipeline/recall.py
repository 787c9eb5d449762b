"""Ask the gate again about released samples when new evidence may turn its yes into a no."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.groups import announce
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.gate.answer import Gate
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import Incident, by_series, failures_lasting
from labqc.storage.qc.holds import Hold
from labqc.storage.qc.releases import Release, questions_released, released_around, save_recalls


class Evidence(NamedTuple):
    """Something about a control has changed at this time."""

    control: str
    time: float
    reaches_back: bool  # it may be a failure, or take away a closing check


def evidence_of(changes: Sequence[Change], holds: Sequence[Hold] = ()) -> Iterator[Evidence]:
    for change in changes:
        control = change.series.control
        for old, new in change.pairs:
            was_a_check = old is not None and old.point is not None
            reaches_back = was_a_check or new is None or _may_be_a_failure(old, new)
            for judged in filter(None, (old, new)):
                yield Evidence(control, judged.entries[0].time, reaches_back)
                yield Evidence(control, judged.entries[-1].time, reaches_back)
    for hold in holds:
        yield Evidence(hold.control, hold.time, hold.far_out)


def _may_be_a_failure(old: ResultSet | None, new: ResultSet) -> bool:
    """No chart has the last word on a set that is censored, has no limits, or outlived them."""
    uncharted = new.point is not None and not new.point.level_checked
    other_limits = old is not None and old.version != new.version
    return new.severity is Severity.ACTION or uncharted or other_limits


def recall_releases(lab: Lab, ledger: Ledger, news: Iterator[Evidence]) -> None:
    questions = list(questions_released(ledger.tx))
    evidence = list(news) if questions else []
    if not evidence:
        return
    ledger.save()
    recalled: list[tuple[Release, Reason]] = []
    for question in questions:
        recalled += _no_longer_released(lab, ledger, question, evidence)
    if recalled:
        _recall(ledger, sorted(recalled, key=lambda pair: (pair[0].at, pair[0].id)))


def announce_and_recall(lab: Lab, ledger: Ledger, incident: Incident) -> None:
    """For a group's incident that has waited for the rest of its run."""
    if incident.announce_at is None:
        return
    announce(ledger, incident)
    failures = {(part.control, part.failed) for part in by_series(ledger.tx, [incident])}
    news = (
        Evidence(control, time, reaches_back=True) for control, time in failures if control and time
    )
    recall_releases(lab, ledger, news)


def _no_longer_released(
    lab: Lab, ledger: Ledger, question: str, evidence: list[Evidence]
) -> Iterator[tuple[Release, Reason]]:
    """Doubt reaches back without a gap, so the first release that stands ends the search there.
    Forwards, it ends at one that stands on checks later than all the evidence."""
    controls = {each.control for each in evidence}
    gate = Gate(
        ledger.tx,
        lab.config,
        Selection(**json.loads(question)),
        ledger.now,
        controls,
        thorough=True,
    )
    first, last = min(each.time for each in evidence), max(each.time for each in evidence)
    if any(each.reaches_back for each in evidence):
        for release in released_around(ledger.tx, question, first, backwards=True):
            reason, _ = _ask_again(gate, release)
            if reason is not None:
                yield release, reason
            elif release.override is None:
                break
    for release in released_around(ledger.tx, question, first, backwards=False):
        reason, checked = _ask_again(gate, release)
        if reason is not None:
            yield release, reason
        elif min(checked, release.at) > last and release.override is None:
            break


def _ask_again(gate: Gate, release: Release) -> tuple[Reason | None, float]:
    """A reason that was not known at the release, and the time of the oldest check it stands on.

    A recall cannot be taken back, so half-folded sets give none. Their refold asks again.
    """
    known = {(reason["code"], reason["series"]) for reason in json.loads(release.answer)["reasons"]}

    def first_new(reasons: list[Reason]) -> Reason | None:
        new = (
            each
            for each in reasons
            if not each.provisional and (each.code, each.series) not in known
        )
        return next(new, None)

    examined = list(gate.examine(release.at))
    waiting = gate.half_folded(release.at, examined)
    sound = [each for each in examined if each.duty.control.name not in waiting]
    if reason := first_new([reason for each in sound for reason in each.reasons]):
        return reason, release.at
    if reason := first_new(gate.of_incidents(release.at, examined)):
        return reason, release.at
    if release.override is None:
        checks = json.loads(release.answer)["checks"]
        reason = gate.lost_check(release.at, checks, examined, but=waiting)
    else:
        reason = _new_ground(gate, release, but=waiting)
    if reason:
        return reason, release.at
    return None, min((each.check.start.time for each in sound if each.check), default=release.at)


def _new_ground(gate: Gate, release: Release, but: set[str]) -> Reason | None:
    """An override answers for the failures of its day, not for all others of their kind."""
    known = json.loads(release.overridden)
    new = (
        reason
        for source, reason in gate.grounds(release.at).items()
        if source not in known and not reason.provisional and reason.control not in but
    )
    return next(new, None)


def _recall(ledger: Ledger, recalled: list[tuple[Release, Reason]]) -> None:
    failures = [
        incident for incident in failures_lasting(ledger.tx, ledger.now) if incident.ended is None
    ]
    parts, incidents = by_series(ledger.tx, failures), {each.id: each for each in failures}
    by_incident: dict[int, list[Release]] = defaultdict(list)
    for release, reason in recalled:
        incident = _incident_for(ledger, parts, release, reason)
        if incident.announce_at is not None:  # the rest of its run may yet take the failure away
            continue
        incidents.setdefault(incident.id, incident)
        changed = release._replace(
            state="recalled",
            recalled=ledger.now,
            recall_reason=reason.text,
            incident_id=incident.id,
        )
        by_incident[incident.id].append(changed)
    for number, releases in by_incident.items():
        samples = list(dict.fromkeys(release.sample for release in releases))
        ledger.recall(incidents[number], samples)
        ledger.save()
        save_recalls(ledger.tx, releases)
        entry = AuditEntry(
            ledger.now,
            "labqc",
            "release.recalled",
            f"incident {number}",
            releases[0].recall_reason,
            after={"samples": samples},
        )
        add_audit_entries(ledger.tx, entry)


def _incident_for(
    ledger: Ledger, failures: list[Incident], release: Release, reason: Reason
) -> Incident:
    """The open action that is the cause. If there is none, the recall is one itself."""
    asked = Selection(**json.loads(release.question))
    causes = [incident for incident in failures if _may_be_the_cause(incident, reason)]
    if causes:
        return min(causes, key=lambda each: (each.series_id != reason.series, each.id))
    about = About(reason.control or asked.control or "", instrument=asked.instrument)
    text = f"new evidence holds samples that were released. {reason.text}."
    key = f"{folded(about.control)}/{folded(about.instrument or '')}"
    return faults.raise_fault(
        ledger, faults.RECALLED, key, text, about=about, severity=Severity.ACTION
    )


def _may_be_the_cause(incident: Incident, reason: Reason) -> bool:
    """A hold knows no series, and a series' incident need not know its instrument."""
    if incident.control != reason.control or reason.series not in (None, incident.series_id):
        return False
    if reason.series is not None and not incident.instrument:
        return True
    return folded(incident.instrument or "") == folded(reason.instrument or "")
