"""New versions of limits, each with its line in the audit trail."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.rules.history.sets import CLOCK_SLACK, Entry, Position
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import EDITION, Plan
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.results import last_time
from labqc.storage.qc.series import Series, add_series
from labqc.storage.qc.versions import (
    StoredVersion,
    add_versions,
    plan_settings,
)

_ACTIONS = {
    "config": "limits.configured",
    "baseline": "limits.learned",
    "approval": "limits.approved",
    "renewal": "limits.renewed",
}


def record_versions(
    tx: Connection, made: Sequence[tuple[Series, StoredVersion, Plan | None]]
) -> None:
    """Store versions, each given with its series and the plan that it replaces."""
    add_versions(tx, [stored for _, stored, _ in made])
    entries = []
    for series, stored, replaced in made:
        before, after = plan_difference(replaced or Plan(), stored.version.plan)
        entries.append(
            AuditEntry(
                time=stored.made,
                by=stored.by,
                action=_ACTIONS[stored.origin],
                subject=f"{series.label}, version {stored.version.number}",
                reason=stored.reason,
                series_id=series.id,
                before=before if replaced else None,
                after=after,
            )
        )
    add_audit_entries(tx, *entries)


def plan_difference(old: Plan, new: Plan) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that differ, as they were and as they are."""
    before, after = plan_settings(old), plan_settings(new)
    names = [name for name in after if before[name] != after[name]]
    return {name: before[name] for name in names}, {name: after[name] for name in names}


def next_version(
    tx: Connection, series: Series, timeline: Timeline, plan: Plan, now: float
) -> Version:
    """It holds from now, or after results that are judged already if a clock was a little fast.
    Results that are dated beyond that must be folded again; see `has_results_after`."""
    starts = Position(max(now, after_last_result(tx, series, now)))
    return Version(len(timeline.versions) + 1, starts, replace(plan, edition=EDITION))


def after_last_result(
    tx: Connection, series: Series, now: float, before: float = math.inf
) -> float:
    """The moment just after a series' last judged result. One in the future is never the last.

    `before` is the time of the first result that is in the log but not yet judged.
    """
    last = series.head.last_time
    if last is not None and last > now + CLOCK_SLACK:
        last = last_time(tx, series.id, min(now + CLOCK_SLACK, math.nextafter(before, -math.inf)))
    return 0.0 if last is None else math.nextafter(last, math.inf)


def has_results_after(series: Series, time: float) -> bool:
    return (series.head.last_time or -math.inf) >= time


def renew_versions(
    tx: Connection,
    series: Mapping[int, Series],
    timeline_of: Mapping[int, Timeline],
    added: Mapping[int, list[Entry]],
    now: float,
) -> dict[int, float]:
    """Give the same limits a new version, right after the last result, where the present one is
    of an earlier edition or a wrong clock has put its start in the future.

    Returns the time from which a series must be folded again, for those that must.
    """
    made, cuts = [], {}
    for number, timeline in timeline_of.items():
        current = timeline.versions[-1]
        ahead = current.number > 1 and current.starts.time > now + CLOCK_SLACK
        if current.plan.edition == EDITION and not ahead:
            continue
        begun = [v.starts for v in timeline.versions[1:] if v.starts.time <= now + CLOCK_SLACK]
        first_new = min((entry.time for entry in added.get(number, ())), default=math.inf)
        starts = max([Position(after_last_result(tx, series[number], now, first_new)), *begun])
        version = Version(current.number + 1, starts, replace(current.plan, edition=EDITION))
        reason = (
            "its start lay in the future"
            if ahead
            else "the same limits, under this release's rules"
        )
        stored = StoredVersion(number, version, "renewal", now, "labqc", reason)
        made.append((series[number], stored, current.plan))
        timeline.append(version)
        if has_results_after(series[number], starts.time):
            cuts[number] = starts.time
    record_versions(tx, made)
    return cuts


def begin_series(tx: Connection, created: Sequence[tuple[Series, SeriesSpec]], now: float) -> None:
    add_series(tx, [series for series, _ in created])
    first = []
    for series, spec in created:
        version = Version(1, Position(now), spec.plan)
        first.append((series, configured(series, version, spec, now), None))
    record_versions(tx, first)


def configured(series: Series, version: Version, spec: SeriesSpec, now: float) -> StoredVersion:
    reason = "stated in the config" if version.number == 1 else "the config changed"
    return StoredVersion(series.id, version, "config", now, "config", reason, spec.plan)
