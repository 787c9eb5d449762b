"""Stored things as the JSON records that commands, the API and MQTT all show."""

import json
from typing import Any

from labqc.daemon.config.times import iso
from labqc.rules.charting.lines import Lines, limits
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import LIMIT_SETTINGS, Plan
from labqc.storage.admin.audit import AuditEntry
from labqc.storage.alerting.incidents import Incident
from labqc.storage.alerting.silences import Silence
from labqc.storage.qc.proposals import Proposal
from labqc.storage.qc.rejects import StoredReject
from labqc.storage.qc.releases import Release
from labqc.storage.qc.results import LoggedResult, sent_id_of
from labqc.storage.qc.series import Series
from labqc.storage.qc.versions import StoredVersion

Record = dict[str, Any]


def set_record(series: Series, judged: ResultSet) -> Record:
    """It holds nothing that hangs on one database, so a replay prints the very same."""
    point = judged.point
    return {
        "control": series.control,
        "analyte": series.analyte,
        **judged.record(),
        "lot": series.lot,
        "instrument": series.instrument,
        "unit": series.unit,
        "time": iso(judged.time),
        "version": judged.version,
        "mean": point.mean if point else None,
        "range": point.range if point else None,
        "z": point.z if point else None,
        "cusum_high": point.cusum_high if point else None,
        "cusum_low": point.cusum_low if point else None,
        "score": point.score if point else None,
        "run": judged.run,
    }


def result_record(series: Series, logged: LoggedResult) -> Record:
    result = logged.result
    return {
        "id": result.sent_id,
        "control": series.control,
        "analyte": series.analyte or result.analyte,
        "value": result.value,
        "unit": series.unit,
        "time": iso(result.time),
        "set": result.set,
        "replicate": result.replicate or None,
        "lot": series.lot,
        "operator": result.operator,
        "instrument": result.instrument,
        "calibration": result.calibration,
        "corrects": sent_id_of(result.corrects) if result.corrects else None,
        "number": result.id,
        "excluded": logged.excluded,
        "corrected": logged.corrected,
        "received": iso(result.received),
        "source": result.source,
        "run": result.run,
    }


def reject_record(reject: StoredReject) -> Record:
    return {
        "id": reject.id,
        "received": iso(reject.received),
        "source": reject.source,
        "where": reject.place,
        "cause": reject.cause,
        "state": reject.state,
        "raw": reject.raw.decode(errors="backslashreplace"),
        "cut_from": reject.cut_from,
    }


def incident_record(incident: Incident) -> Record:
    plain = ("control", "analyte", "lot", "instrument", "set", "severity", "signals", "text")
    times = ("since", "last_good", "opened", "acknowledged", "escalated", "ended", "fixed")
    answers = ("acknowledged_by", "closed_by", "cause", "corrective_action", "recall")
    return {
        "id": incident.id,
        "state": incident.ending or ("open" if incident.acknowledged is None else "acknowledged"),
        "kind": incident.kind,
        "series": incident.series_id,
        **{name: getattr(incident, name) for name in plain},
        **{name: iso(getattr(incident, name)) for name in times},
        **{name: getattr(incident, name) for name in answers},
        "group": incident.group,
        "run": incident.run,
    }


def release_record(release: Release) -> Record:
    """With the gate's answer as it was when the release was posted."""
    return {
        "id": release.id,
        "sample": release.sample,
        **json.loads(release.question),
        **json.loads(release.answer),
        "at": iso(release.at),
        "release": release.state == "released",
        "state": release.state,
        "posted": iso(release.posted),
        "by": release.by,
        "override": release.override,
        "recalled": iso(release.recalled),
        "recall_reason": release.recall_reason,
        "incident": release.incident_id,
    }


def audit_record(number: int, entry: AuditEntry) -> Record:
    record = {"id": number, **entry._asdict(), "time": iso(entry.time)}
    record["series"] = record.pop("series_id")
    return record


def silence_record(silence: Silence) -> Record:
    return {**silence._asdict(), "since": iso(silence.since), "until": iso(silence.until)}


def plan_record(plan: Plan) -> Record:
    """The settings that place the lines, and the lines."""
    charts = vars(limits(plan))
    return {
        **{name: getattr(plan, name) for name in LIMIT_SETTINGS},
        "side": plan.side,
        "learning": bool(plan.unlearned),
        "preset": plan.preset,
        "provisional": plan.provisional,
        "limits": {
            name: lines._asdict() if isinstance(lines, Lines) else lines
            for name, lines in charts.items()
        },
    }


def version_record(series: Series, stored: StoredVersion) -> Record:
    number, starts, plan = stored.version
    return {
        **series.record(),
        "version": number,
        "starts": iso(starts.time) if number > 1 else None,
        "origin": stored.origin,
        "made": iso(stored.made),
        "by": stored.by,
        "reason": stored.reason,
        **plan_record(plan),
    }


def proposal_record(series: Series, proposal: Proposal) -> Record:
    shown: tuple[str, ...] = ("replaces", "by", "basis", "points", "signalled", "would_signal")
    shown += ("warning", "supersedes")
    return {
        "id": proposal.id,
        **series.record(),
        "made": iso(proposal.made),
        **{name: getattr(proposal, name) for name in shown},
        **plan_record(proposal.plan),
    }
