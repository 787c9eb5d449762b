"""From the config's tables to its schedule."""

from collections.abc import Mapping
from datetime import datetime, time
from zoneinfo import ZoneInfo

from labqc.daemon.config.calendar import Calendar
from labqc.daemon.config.catalog import Catalog, near
from labqc.daemon.config.controls import ControlSettings, LotSettings
from labqc.daemon.config.instruments import CalendarSettings, GateSettings
from labqc.daemon.config.schedule import Analyte, Control, Instrument, Lot, Schedule


def schedule_of(
    catalog: Catalog, calendars: Mapping[str, CalendarSettings], gate: GateSettings, zone: ZoneInfo
) -> Schedule:
    """Raises ValueError for a name that the config lacks."""

    def calendar(place: str, name: str | None) -> Calendar | None:
        if name is not None and name not in calendars:
            raise ValueError(f"{place}: there is no calendar {name}{near(name, calendars)}")
        return None if name is None else Calendar.of(calendars[name], zone)

    controls = tuple(
        Control(
            name=name,
            analytes=tuple(_analyte(catalog, name, table, each) for each in table.analytes or [""]),
            aliases=table.aliases,
            lots=tuple(_lot(lot, settings, zone) for lot, settings in table.lots.items()),
            per_instrument=table.per_instrument,
            calendar=calendar(f"controls.{name}", table.calendar),
            retired=table.retired,
        )
        for name, table in catalog.controls.items()
    )
    instruments = []
    for name, settings in catalog.instruments.items():
        place = f"instruments.{name}"
        owed = tuple(_control_name(catalog, place, control) for control in settings.controls)
        for analyte in settings.analytes:
            if not any(catalog.analyte(control, analyte) for control in owed):
                raise ValueError(f"{place}: none of its controls has the analyte {analyte}")
        instruments.append(
            Instrument(
                name=name,
                aliases=settings.aliases,
                controls=owed,
                analytes=settings.analytes,
                calendar=calendar(place, settings.calendar),
                retired=settings.retired,
            )
        )
    return Schedule(controls, tuple(instruments), gate.wait_for_closing_check)


def _analyte(catalog: Catalog, control: str, table: ControlSettings, name: str) -> Analyte:
    specs = [catalog.series(control, name or None, lot, None) for lot in (None, *table.lots)]
    return Analyte(
        name=name,
        aliases=table.analytes[name].aliases if name else (),
        expected_every=specs[0].expected_every,
        has_reference=any(spec.plan.reference is not None for spec in specs),
    )


def _lot(name: str, settings: LotSettings, zone: ZoneInfo) -> Lot:
    expires = None
    if settings.expires is not None:
        expires = float(round(datetime.combine(settings.expires, time.max, zone).timestamp()))
    return Lot(name, settings.aliases, expires, settings.evaluation, settings.retired)


def _control_name(catalog: Catalog, place: str, name: str) -> str:
    found = catalog.control(name)
    if found is None:
        raise ValueError(f"{place}: there is no control {name}{near(name, catalog.controls)}")
    return found
