"""Accept a lasting shift as the new centre of an incident's series."""

from dataclasses import replace

from labqc.alerts.ledger import Ledger
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.versions import next_version, record_versions
from labqc.daemon.lab.state.selection import require_series
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.history.shift import shift_began, shifted_centre
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import CHART, Incident, by_series
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import last_set, sets_of
from labqc.storage.qc.usage import usage_of
from labqc.storage.qc.versions import StoredVersion, find_versions, timelines

_IN_USE = 30 * 86400.0


def accept_shift(lab: Lab, ledger: Ledger, incident: Incident, by: str, cause: str) -> int:
    """Give a new version to each series whose shift has lasted, and count them."""
    tx, now = ledger.tx, ledger.now
    made = []
    for part in by_series(tx, [incident]):
        if part.series_id is None or incident.kind != CHART:
            continue
        series = require_series(tx, part.series_id)
        timeline = timelines(tx, [series.id])[series.id]
        current = timeline.versions[-1].plan
        if plan := _shifted(ledger, series, current, part.failed or part.since):
            version = next_version(tx, series, timeline, plan, now)
            reason = f"a lasting shift, accepted with incident {incident.id}: {cause}"
            made.append(
                (series, StoredVersion(series.id, version, "approval", now, by, reason), current)
            )
    if not made:
        raise UsageError(
            f"incident {incident.id} shows no lasting shift: that takes two checks or more at the "
            "new level. Measure again, or close it without accepting one"
        )
    record_versions(tx, made)
    rejudge(
        lab,
        ledger,
        [(series, stored.version.starts.time) for series, stored, _ in made],
        why="the new centre",
        by=by,
    )
    return len(made)


def _shifted(ledger: Ledger, series: Series, plan: Plan, failed: float) -> Plan | None:
    latest = last_set(ledger.tx, series.id, ledger.now + CLOCK_SLACK)
    if latest is None:
        return None
    centre = shifted_centre(
        sets_of(ledger.tx, series.id, shift_began(latest, failed), latest.time), plan
    )
    if centre is None:
        return None
    lately = {
        used.instrument
        for used in usage_of(ledger.tx, [series.id])
        if used.instrument and used.last > failed - _IN_USE
    }
    if not series.instrument and len(lately) > 1:
        raise UsageError(
            f"instruments share the centre of {series.label}; give each its own with "
            "per_instrument = true"
        )
    stated = [row.stated for row in find_versions(ledger.tx, [series.id]) if row.stated][-1]
    if stated.reference is not None:
        raise UsageError(f"the config states the reference of {series.label}, so change it there")
    return replace(
        plan, reference=centre, learns_from=latest.time if plan.provisional else plan.learns_from
    )
