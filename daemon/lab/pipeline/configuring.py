"""Bring the database up to the config: its schedule, its names and its limits."""

from dataclasses import replace

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.lots import in_present_names
from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.renaming import rename_series
from labqc.daemon.lab.pipeline.returning import returning_plan
from labqc.daemon.lab.pipeline.scheduling import record_schedule
from labqc.daemon.lab.pipeline.upgrading import catch_up
from labqc.daemon.lab.pipeline.versions import (
    configured,
    next_version,
    plan_difference,
    record_versions,
)
from labqc.daemon.reading.cells.units import unit_key
from labqc.rules.plan import EDITION, LIMIT_SETTINGS, Plan
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import held_subjects
from labqc.storage.qc.lots import lot_changes, save_lot_change
from labqc.storage.qc.schedules import schedule_starts
from labqc.storage.qc.series import Series, all_series, save_names
from labqc.storage.qc.versions import find_versions, timelines


def apply_config(lab: Lab) -> int:
    """Give a new version to each series whose settings the config has changed; count them."""
    with lab.reconfiguring(), lab.ledger() as ledger:
        return apply_config_in(lab, ledger, "config")


def apply_config_in(lab: Lab, ledger: Ledger, by: str) -> int:
    """The same, within a transaction and `lab.reconfiguring()`."""
    lab.lay_lots(ledger.tx)
    _rename_in_lots(ledger.tx, lab.config)
    tx, now, config = ledger.tx, ledger.now, lab.config
    first_start = not schedule_starts(tx, config.node)
    record_schedule(tx, config, now, by)
    rename_series(ledger, config.catalog)
    stated = {
        row.series_id: replace(row.stated, edition=EDITION)
        for row in find_versions(tx)
        if row.stated
    }
    specs = [(s, spec) for s in all_series(tx) if (spec := config.catalog.find(*s.names))]
    for series, spec in specs:
        _check_unit(series, spec.unit)
    changed = [(series, spec) for series, spec in specs if spec.plan != stated[series.id]]
    timeline_of = timelines(tx, [series.id for series, _ in changed])
    made = []
    for series, spec in changed:
        current = timeline_of[series.id].versions[-1].plan
        plan = _merged(current, stated[series.id], spec.plan)
        plan = returning_plan(tx, series.id, spec.plan, plan, _merged)
        version = next_version(tx, series, timeline_of[series.id], plan, now)
        made.append((series, configured(series, version, spec, now), current))
    record_versions(tx, made)
    starts = [(series, stored.version.starts.time) for series, stored, _ in made]
    rejudge(lab, ledger, starts, why="the new limits", by=by)
    _respell(tx, specs, now)
    _end_advice(ledger, lab)
    if first_start:
        catch_up(lab, ledger)
    return len(made)


def _rename_in_lots(tx: Connection, config: Config) -> None:
    """A second rename gives only the last name as an alias, so stored lots keep up with each."""
    for change in lot_changes(tx):
        if (renamed := in_present_names(config.as_written, change)) != change:
            save_lot_change(tx, renamed)


def _end_advice(ledger: Ledger, lab: Lab) -> None:
    """End the faults that named a setting, where that is now made."""
    ledger.save()
    for incident in held_subjects(ledger.tx, [faults.SERIES_SHARED, faults.SET_REUSED]):
        table = lab.config.controls.get(incident.control or "")
        if table is None or incident.ended is not None:
            continue
        if incident.kind == faults.SERIES_SHARED and table.per_instrument:
            ledger.end(incident, "resolved", "each instrument has a series of its own.")
        elif incident.kind == faults.SET_REUSED and table.restarts_numbering:
            ledger.end(incident, "resolved", "a name that comes again makes a new set.")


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


def _merged(current: Plan, was: Plan, stated: Plan) -> Plan:
    """Only what changed in the config replaces what was learned or approved since."""
    _, changes = plan_difference(was, stated)
    # What was found for one kind of set says nothing of another, and figures that take the place of
    # a baseline take all of it.
    restated = was.baseline and not stated.baseline and changes.keys() & set(LIMIT_SETTINGS)
    if (
        restated
        or was.panel != stated.panel
        or changes.keys() & {"replicates", "conditions", "routine"}
    ):
        return stated
    if changes.keys() & {"r", "sigma_r"}:
        changes |= {"r": stated.r, "sigma_r": stated.sigma_r}
    if "sigma_i" in changes:
        changes["sigma_m"] = None
    try:
        return replace(current.stating(changes), **changes)
    except ValueError:  # the mixture contradicts itself, and the config is the later word
        return stated


def _check_unit(series: Series, unit: str | None) -> None:
    if series.unit and unit and unit_key(series.unit) != unit_key(unit):
        raise UsageError(
            f"{series.label} has results in {series.unit}, and the config now says {unit}. Give "
            "the control a new name; or, if only the label was wrong, load it once with no unit"
        )
