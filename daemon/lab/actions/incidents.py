"""Acknowledge and close incidents, and open one for a failure that came as history."""

from collections.abc import Collection

from sqlalchemy import Connection

from labqc.alerts.causes import causes
from labqc.alerts.faults import HAPPENINGS
from labqc.alerts.ledger import Ledger, open_ledger, title
from labqc.alerts.tracking import Raised, signal_anew
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.shifts import accept_shift
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.recall import announce_and_recall
from labqc.daemon.lab.pipeline.restarting import restart_sums
from labqc.daemon.lab.records import incident_record
from labqc.daemon.lab.state.standing import standings
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.signals import Severity
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import CHART, Incident, incident_by_id, incidents_of_sets
from labqc.storage.qc.holds import holds_of_incident
from labqc.storage.qc.sets import set_key
from labqc.storage.qc.versions import timelines


def require_incident(tx: Connection, incident_id: int) -> Incident:
    incident = incident_by_id(tx, incident_id)
    if incident is None:
        raise NotFoundError(f"there is no incident {incident_id}")
    return incident


def acknowledge(lab: Lab, incident_id: int, by: str, reason: str | None = None) -> Incident:
    """Somebody is on it, so reminders and escalation stop."""
    return acknowledge_together(lab, [incident_id], by, reason)[0]


def acknowledge_together(
    lab: Lab, incident_ids: Collection[int], by: str, reason: str | None = None
) -> list[Incident]:
    """Those that somebody has acknowledged stay theirs. It is an error if that leaves none."""
    by = stated(by, "a name")
    reason = stated(reason, "a remark") if reason else None
    with lab.ledger() as ledger:
        numbers = _at_least_one(incident_ids)
        for number in numbers:
            _open(lab, ledger, number)
        # Read again: one's recall may have changed another.
        chosen = [require_incident(ledger.tx, number) for number in numbers]
        fresh = [incident for incident in chosen if incident.acknowledged is None]
        if not fresh:
            first = chosen[0]
            raise UsageError(f"{first.acknowledged_by} has acknowledged incident {first.id}")
        for incident in fresh:
            incident.acknowledged, incident.acknowledged_by = ledger.now, by
            remark = f"{by} is dealing with it. {reason or ''}".strip()
            ledger.follow_up(incident, "acknowledged", remark)
            _record(ledger, incident, by, reason, "open", {"state": "acknowledged"})
    return chosen


def close(
    lab: Lab,
    incident_id: int,
    by: str,
    cause: str,
    action: str,
    fixed: float | None = None,
    *,
    shift: bool = False,
) -> Incident:
    """Closing a chart's incident restarts its sums and runs, for the results that come next.

    With `fixed`, the time at which the fault was mended, they restart there, and the incident
    holds nothing that was measured later. With `shift`, the level at which its series have settled
    becomes their centre.
    """
    return close_together(lab, [incident_id], by, cause, action, fixed, shift=shift)[0]


def close_together(
    lab: Lab,
    incident_ids: Collection[int],
    by: str,
    cause: str,
    action: str,
    fixed: float | None = None,
    *,
    shift: bool = False,
) -> list[Incident]:
    """As `close`, with one answer for all. If one cannot be closed, none is."""
    by, cause = stated(by, "a name"), stated(cause, "the cause")
    action = stated(action, "the corrective action")
    numbers, ended = _at_least_one(incident_ids), []
    with lab.db.write() as tx:
        now = lab.clock()
        for number in numbers:
            _require_open(tx, number)
        for number in numbers:
            incident = require_incident(tx, number)
            if incident.ending is None:  # closing an earlier one may have ended it
                with open_ledger(tx, lab.config.policy, now) as ledger:
                    incident = _close(lab, ledger, number, by, cause, action, fixed, shift=shift)
            ended.append(incident)
    return ended


def _close(
    lab: Lab,
    ledger: Ledger,
    incident_id: int,
    by: str,
    cause: str,
    action: str,
    fixed: float | None,
    *,
    shift: bool,
) -> Incident:
    incident = _open(lab, ledger, incident_id)
    if fixed is not None:
        _check_fix(ledger, incident, fixed)
    state = incident_record(incident)["state"]
    incident.closed_by, incident.cause, incident.corrective_action = by, cause, action
    incident.fixed = fixed
    if incident.acknowledged is None:
        incident.acknowledged, incident.acknowledged_by = ledger.now, by
    remark = f"by {by}. Cause: {cause.rstrip('.')}. Action: {action.rstrip('.')}."
    ledger.end(incident, "closed", remark, lasting=incident.kind not in HAPPENINGS)
    restart = incident.kind == CHART
    after = {"state": "closed", "corrective_action": action, "sums_restarted": restart}
    if fixed is not None:
        after["fixed"] = iso(fixed)
    if shift:
        after["new_centres"] = accept_shift(lab, ledger, incident, by, cause)
    _record(ledger, incident, by, cause, state, after)
    if restart:
        restart_sums(lab, ledger, incident, by)
    return incident


def open_for_history(lab: Lab, series_ids: Collection[int], by: str) -> list[Incident]:
    """For those of these series whose last check failed and has no incident."""
    by = stated(by, "a name")
    with lab.ledger() as ledger:
        tx = ledger.tx
        unanswered = [
            each for each in standings(tx, lab.config, ledger.now, series_ids) if each.unanswered
        ]
        timeline_of = timelines(tx, [each.series.id for each in unanswered])
        found = [
            Raised(each.series, timeline, judged, cause)
            for each in unanswered
            if (judged := each.latest) and (timeline := timeline_of[each.series.id])
            for cause in causes(each.series, judged, timeline.plan(judged.version))
            if cause.severity is Severity.ACTION
        ]
        if not found:
            raise UsageError("no last check has failed without an incident")
        signal_anew(ledger, found)
        ledger.save()
        keys = [set_key(each.series.id, each.judged.name) for each in found]
        opened = [incident for incident in incidents_of_sets(tx, keys) if incident.ended is None]
        for incident in opened:
            subject = f"incident {incident.id}, {title(incident)}"
            add_audit_entries(
                tx,
                AuditEntry(
                    ledger.now, by, "incident.opened", subject, series_id=incident.series_id
                ),
            )
    return opened


def _check_fix(ledger: Ledger, incident: Incident, fixed: float) -> None:
    if fixed > ledger.now + CLOCK_SLACK:
        raise UsageError("the time of the fix has not come yet")
    failures = [hold.time for hold in holds_of_incident(ledger.tx, incident.id) if hold.far_out]
    failed = max(failures, default=incident.failed or incident.since)
    if fixed <= failed:
        raise UsageError(f"the fix must be later than the failure, at {ledger.policy.when(failed)}")


def _at_least_one(incident_ids: Collection[int]) -> list[int]:
    if not incident_ids:
        raise UsageError("choose at least one incident")
    return sorted(set(incident_ids))


def _require_open(tx: Connection, incident_id: int) -> Incident:
    incident = require_incident(tx, incident_id)
    if incident.ending is not None:
        raise UsageError(f"incident {incident.id} is already {incident.ending}")
    return incident


def _open(lab: Lab, ledger: Ledger, incident_id: int) -> Incident:
    incident = _require_open(ledger.tx, incident_id)
    if incident.announce_at is None:
        return incident
    announce_and_recall(lab, ledger, incident)  # the alarm must come before its answer
    ledger.save()
    return require_incident(ledger.tx, incident_id)


def _record(
    ledger: Ledger, incident: Incident, by: str, reason: str | None, was: object, after: object
) -> None:
    action = f"incident.{incident.ending or 'acknowledged'}"
    subject = f"incident {incident.id}, {title(incident)}"
    entry = AuditEntry(
        ledger.now,
        by,
        action,
        subject,
        reason,
        series_id=incident.series_id,
        before={"state": was},
        after=after,
    )
    add_audit_entries(ledger.tx, entry)
