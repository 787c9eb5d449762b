"""Lots that people have entered, laid over those of the config file.

Setting by setting the later word holds: a stored one, until the file changes that very setting.
"""

from collections.abc import Sequence
from typing import Any

from labqc.daemon.config.controls import LotSettings
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config
from labqc.storage.qc.lots import LotChange

Table = dict[str, Any]


def with_lots(config: Config, changes: Sequence[LotChange]) -> Config:
    """`changes` are all that are stored. Those of a control that this config lacks are left out."""
    written = config.as_written
    tables: dict[tuple[str, str], Table] = {}
    for stored in changes:
        change = in_present_names(written, stored)
        if change.control in written.controls:
            key = change.control, change.lot
            listed = key in tables or change.lot in written.controls[change.control].lots
            if not (listed or change.enters):
                continue  # the file has dropped the lot, and with it its targets
            in_file = configured_table(written, *key)
            tables[key] = _laid(
                tables.get(key, in_file), change.settings, change.configured, in_file
            )
    controls = dict(written.controls)
    for (name, lot), table in tables.items():
        control = controls[name]
        own = {a: each for a, each in table.get("analytes", {}).items() if a in control.analytes}
        lots = control.lots | {lot: LotSettings.model_validate(table | {"analytes": own})}
        controls[name] = control.model_copy(update={"lots": lots})
    try:
        return written.overlaid(controls, changes[-1].id if changes else 0)
    except ValueError as error:
        raise UsageError(
            f"the config does not fit a lot that was entered by page: {error}"
        ) from None


def configured_table(written: Config, control: str, lot: str) -> Table:
    found = written.controls[control].lots.get(lot)
    return {} if found is None else found.model_dump(mode="json", exclude_unset=True)


def in_present_names(written: Config, change: LotChange) -> LotChange:
    """A control, analyte or lot that the file has renamed has its former name as an alias."""
    control = written.schedule.control(change.control)
    if control is None:
        return change

    def renamed(table: Table) -> Table:
        if "analytes" not in table:
            return table
        analytes = table["analytes"].items()
        catalog = written.catalog
        return table | {
            "analytes": {catalog.analyte(control.name, a) or a: each for a, each in analytes}
        }

    listed = control.lot(change.lot)
    return change._replace(
        control=control.name,
        lot=listed.name if listed else change.lot,
        settings=renamed(change.settings),
        configured=renamed(change.configured),
    )


def _laid(under: Table, settings: Table, file_then: Table, file_now: Table) -> Table:
    table = dict(under)
    for key, value in settings.items():
        if isinstance(value, dict):
            table[key] = _laid(
                under.get(key, {}), value, file_then.get(key, {}), file_now.get(key, {})
            )
        elif key not in file_now or file_now[key] == file_then.get(key):
            table[key] = value
    return table
