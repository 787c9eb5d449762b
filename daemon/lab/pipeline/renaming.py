"""A name that the config has made an alias is a rename: its series go on under the new name."""

from labqc.alerts.ledger import Ledger
from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.lab.pipeline.runs import refold_groups
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import open_incidents
from labqc.storage.qc.schedules import add_rename
from labqc.storage.qc.series import SEPARATOR, Series, SeriesKey, all_series, save_names


def rename_series(ledger: Ledger, catalog: Catalog) -> None:
    """Where the new name has a series already, both stay, and the gate reads them together."""
    stored = all_series(ledger.tx)
    keys = {series.key for series in stored}
    analytes = {_analyte(series) for series in stored}
    renamed: dict[int, Series] = {}
    for old in stored:
        new = _under_new_names(catalog, old)
        if new is None or new.key in keys:
            continue
        keys.add(new.key)
        renamed[old.id] = new
        save_names(ledger.tx, [new])
        if _analyte(new) not in analytes:
            analytes.add(_analyte(new))
            add_rename(ledger.tx, _analyte(old), _analyte(new))
        entry = AuditEntry(
            ledger.now,
            "config",
            "series.renamed",
            new.label,
            series_id=new.id,
            before=old.label,
            after=new.label,
        )
        add_audit_entries(ledger.tx, entry)
    if renamed:
        _rename_incidents(ledger, renamed)
        refold_groups(ledger.tx, renamed)


def _under_new_names(catalog: Catalog, old: Series) -> Series | None:
    """None if the config lacks the series, or has split or joined it."""
    try:
        spec = catalog.series(*old.names)
    except UnknownNameError:
        return None
    if (spec.analyte is None, spec.instrument is None) != (
        old.analyte is None,
        old.instrument is None,
    ):
        return None
    return old._replace(
        key=spec.key,
        control=spec.control,
        analyte=spec.analyte,
        lot=spec.lot,
        instrument=spec.instrument,
    )


def _analyte(series: Series) -> str:
    key = SeriesKey.of(series.key)
    return f"{key.control}{SEPARATOR}{key.analyte}"


def _rename_incidents(ledger: Ledger, renamed: dict[int, Series]) -> None:
    for incident in open_incidents(ledger.tx):
        if series := renamed.get(incident.series_id or 0):
            incident.control, incident.analyte, incident.lot = (
                series.control,
                series.analyte,
                series.lot,
            )
            incident.instrument = series.instrument or incident.instrument
            ledger.touch(incident)
    ledger.save()
