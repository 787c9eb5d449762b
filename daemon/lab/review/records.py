"""Reviews and sign-offs as the JSON records that the API and the commands show."""

from dataclasses import asdict

from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record, incident_record
from labqc.daemon.lab.review.assessment import FailedRuns, Review, SeriesReview
from labqc.daemon.lab.review.signing import MonthStanding
from labqc.storage.admin.sign_offs import SignOff


def sign_off_record(signed: SignOff) -> Record:
    shown = ("month", "by", "comment", "digest")
    return {name: getattr(signed, name) for name in shown} | {"time": iso(signed.time)}


def month_record(standing: MonthStanding) -> Record:
    return {
        "month": str(standing.month),
        "state": standing.state,
        "sign_offs": list(map(sign_off_record, standing.sign_offs)),
        "changed": standing.changed,
    }


def review_record(review: Review, standing: MonthStanding) -> Record:
    return month_record(standing) | {
        "digest": review.digest,
        "exceptions": [each.series.id for each in review.exceptions],
        "incidents": [
            incident_record(each.incident) | {"series_ids": each.series_ids}
            for each in review.incidents
        ],
        "failed_runs": list(map(_runs_record, review.failed_runs)),
        "series": list(map(_series_record, review.series)),
        "not_measured": review.idle,
    }


def _runs_record(runs: FailedRuns) -> Record:
    return {
        "control": runs.control,
        "instrument": runs.instrument or None,
        "time": iso(runs.time),
        "signals": runs.signals,
        "count": runs.series,
        "median_z": runs.median_z,
    }


def _series_record(each: SeriesReview) -> Record:
    plain = ("limits", "sets", "warnings", "actions", "own_actions", "signals", "exceeded")
    return {
        **each.series.record(),
        **{name: getattr(each, name) for name in plain},
        "figures": asdict(each.figures),
        "before": asdict(each.before),
        "findings": each.estimate.get("findings", []),
        "incidents": [facts.incident.id for facts in each.incidents],
        "changes": [stored.version.number for stored in each.changes],
        "excluded": [
            e._asdict() | {"measured": iso(e.measured), "time": iso(e.time)} for e in each.excluded
        ],
        "notes": [{"time": iso(n.time), "by": n.by, "text": n.text} for n in each.notes],
    }
