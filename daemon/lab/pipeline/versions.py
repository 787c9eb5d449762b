"""New versions of limits, each with its line in the audit trail."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.reading.cells.units import unit_key
from labqc.rules.history.sets import Position
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import LIMIT_SETTINGS, Plan
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.series import Series, all_series, save_names, save_series
from labqc.storage.qc.versions import (
    StoredVersion,
    add_versions,
    find_versions,
    plan_settings,
    timelines,
)

_ACTIONS = {
    "config": "limits.configured",
    "baseline": "limits.learned",
    "approval": "limits.approved",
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


def next_version(series: Series, timeline: Timeline, plan: Plan, now: float) -> Version:
    return Version(len(timeline.versions) + 1, Position(takes_hold(series, timeline, now)), plan)


def takes_hold(series: Series, timeline: Timeline, now: float) -> float:
    last = series.head.last
    return timeline.next_start(now, last.time if last else None)


def begin_series(tx: Connection, created: Sequence[tuple[Series, SeriesSpec]], now: float) -> None:
    save_series(tx, (series for series, _ in created))
    first = []
    for series, spec in created:
        version = Version(1, Position(now), spec.plan)
        first.append((series, _configured(series, version, spec, now), None))
    record_versions(tx, first)


def apply_config(lab: Lab) -> int:
    """Give a new version to each series whose settings the config has changed; count them."""
    with lab.db.write() as tx:
        now, catalog = lab.clock(), lab.config.catalog
        stated = {row.series_id: row.stated for row in find_versions(tx) if row.stated}
        specs = [(s, spec) for s in all_series(tx) if (spec := catalog.find(*s.names))]
        for series, spec in specs:
            _check_unit(series, spec.unit)
        changed = [(series, spec) for series, spec in specs if spec.plan != stated[series.id]]
        lines = timelines(tx, [series.id for series, _ in changed])
        made = []
        for series, spec in changed:
            current = lines[series.id].versions[-1].plan
            plan = _merged(current, stated[series.id], spec.plan)
            version = next_version(series, lines[series.id], plan, now)
            made.append((series, _configured(series, version, spec, now), current))
        record_versions(tx, made)
        _respell(tx, specs, now)
    return len(made)


def _respell(tx: Connection, specs: list[tuple[Series, SeriesSpec]], now: float) -> None:
    """Give stored series the config's present spelling of their names, and its unit."""
    for old, spec in specs:
        new = old._replace(control=spec.control, analyte=spec.analyte, lot=spec.lot, unit=spec.unit)
        if new != old:
            save_names(tx, [new])
        if new.unit != old.unit:
            entry = AuditEntry(
                now,
                "config",
                "unit.changed",
                new.label,
                series_id=new.id,
                before=old.unit,
                after=new.unit,
            )
            add_audit_entries(tx, entry)


def _configured(series: Series, version: Version, spec: SeriesSpec, now: float) -> StoredVersion:
    reason = "stated in the config" if version.number == 1 else "the config changed"
    return StoredVersion(series.id, version, "config", now, "config", reason, spec.plan)


def _merged(current: Plan, was: Plan, stated: Plan) -> Plan:
    """Only what changed in the config replaces what was learned or approved since."""
    _, changes = plan_difference(was, stated)
    # What was found for one kind of set says nothing of another, and figures that take the place of
    # a baseline take all of it.
    restated = was.baseline and not stated.baseline and changes.keys() & set(LIMIT_SETTINGS)
    if restated or changes.keys() & {"replicates", "conditions", "routine"}:
        return stated
    if changes.keys() & {"r", "sigma_r"}:
        changes |= {"r": stated.r, "sigma_r": stated.sigma_r}
    if "sigma_i" in changes:
        changes["sigma_m"] = None
    try:
        return replace(current, **changes)
    except ValueError:  # the mixture contradicts itself, and the config is the later word
        return stated


def _check_unit(series: Series, unit: str | None) -> None:
    if series.unit and unit and unit_key(series.unit) != unit_key(unit):
        raise UsageError(
            f"{series.label} has results in {series.unit}, and the config now says {unit}. Give "
            "the control a new name; or, if only the label was wrong, load it once with no unit"
        )
