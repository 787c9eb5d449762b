"""The schedule: all of the config that the gate goes by, but for the limits.

Each one is stored with the time from which it held, so that an answer for a past time stays as it
was. Add to it only fields with a default.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from msgspec import Struct

from labqc.alerts.settings import duration_text
from labqc.daemon.config.calendar import Calendar
from labqc.rules.names import folded


class _Aliased(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def aliases(self) -> tuple[str, ...]: ...


Entry = TypeVar("Entry", bound=_Aliased)


class ByName(Generic[Entry]):
    """Finds by name or alias."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._index = {
            folded(spelling): entry
            for entry in entries
            for spelling in (entry.name, *entry.aliases)
        }

    def __call__(self, name: str | None) -> Entry | None:
        return self._index.get(folded(name or ""))


class Analyte(Struct, frozen=True, omit_defaults=True):
    name: str  # empty for a control that has no analytes
    aliases: tuple[str, ...] = ()
    expected_every: float | None = None
    has_reference: bool = False  # in any lot


class Lot(Struct, frozen=True, omit_defaults=True):
    name: str
    aliases: tuple[str, ...] = ()
    expires: float | None = None
    evaluation: bool = False
    retired: bool = False


class Control(Struct, frozen=True, omit_defaults=True, dict=True):
    name: str
    analytes: tuple[Analyte, ...]
    aliases: tuple[str, ...] = ()
    lots: tuple[Lot, ...] = ()
    per_instrument: bool = False
    calendar: Calendar | None = None
    retired: bool = False

    @cached_property
    def analyte(self) -> ByName[Analyte]:
        return ByName(self.analytes)

    @cached_property
    def lot(self) -> ByName[Lot]:
        return ByName(self.lots)


class Instrument(Struct, frozen=True, omit_defaults=True):
    name: str
    aliases: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()  # spelt as in the config
    analytes: tuple[str, ...] = ()
    calendar: Calendar | None = None
    retired: bool = False

    def owes(self, control: Control, analyte: Analyte) -> bool:
        """Whether the config says so."""
        if self.retired or control.retired or control.name not in self.controls:
            return False
        measured = {folded(name) for name in self.analytes}
        spellings = {folded(name) for name in (analyte.name, *analyte.aliases)}
        return not (measured and analyte.name) or bool(measured & spellings)


class Schedule(Struct, frozen=True, omit_defaults=True, dict=True):
    controls: tuple[Control, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    wait_for_closing_check: bool = False

    @cached_property
    def control(self) -> ByName[Control]:
        return ByName(self.controls)

    @cached_property
    def instrument(self) -> ByName[Instrument]:
        return ByName(self.instruments)

    @cached_property
    def watched(self) -> bool:
        """Whether time alone, or a name that is not listed, can make a fault."""
        return bool(self.instruments) or any(
            control.lots
            or control.per_instrument
            or any(analyte.expected_every for analyte in control.analytes)
            for control in self.controls
        )


def lateness(
    control: Control, analyte: Analyte, instrument: Instrument | None, last_check: float, now: float
) -> str | None:
    """Why a check is overdue, if it is. An instrument's calendar goes before its control's."""
    every = analyte.expected_every
    if every is None or now - last_check <= every:
        return None
    calendar = instrument.calendar if instrument and instrument.calendar else control.calendar
    if calendar is not None and now <= calendar.due(last_check, every, horizon=now):
        return None
    text = (
        f"not measured for {duration_text(now - last_check)}; expected every {duration_text(every)}"
    )
    return f"{text} of working time" if calendar else text
