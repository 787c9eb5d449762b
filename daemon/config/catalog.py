"""Which series a result belongs to, and what the config says of that series."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from labqc.daemon.config.controls import ControlSettings, PrecisionSettings, plan_of
from labqc.daemon.config.groups import group_settings
from labqc.daemon.config.instruments import InstrumentSettings
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.storage.qc.series import SEPARATOR, series_label

_REMEMBERED = 32768


class UnknownNameError(ValueError):
    """The config has no such control or analyte."""


@dataclass(frozen=True, slots=True)
class SeriesSpec:
    """A series as the config has it. Names are spelt as in the config."""

    key: str
    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    unit: str | None
    plan: Plan
    reference_uncertainty: float | None  # not in the plan, since no limit depends on it
    expected_every: float | None
    allowable_error: str | None
    bias: str | None
    precision: PrecisionSettings
    restarts_numbering: bool  # for results that name this instrument

    @property
    def label(self) -> str:
        return series_label(self.control, self.analyte, self.lot, self.instrument)


class Catalog:
    """The config's controls, ready for look-up."""

    def __init__(
        self,
        controls: Mapping[str, ControlSettings],
        instruments: Mapping[str, InstrumentSettings],
        zone: str = "UTC",
    ) -> None:
        self.controls, self.instruments = controls, instruments
        self._instruments = _index("instruments", ((n, i.aliases) for n, i in instruments.items()))
        self._controls = _index("controls", ((n, c.aliases) for n, c in controls.items()))
        self._patterns = [(c.pattern, name) for name, c in controls.items() if c.pattern]
        self._analytes = {
            name: _index(
                f"controls.{name}.analytes", ((n, a.aliases) for n, a in control.analytes.items())
            )
            for name, control in controls.items()
        }
        self._lots = {
            name: _index(
                f"controls.{name}.lots", ((n, lot.aliases) for n, lot in control.lots.items())
            )
            for name, control in controls.items()
        }
        self._groups = group_settings(controls, zone)
        self._plans: dict[str, Plan] = {}
        # Bounded, because senders choose the lots and instruments.
        self.series = lru_cache(_REMEMBERED)(self._series)
        self._near_control = lru_cache(1024)(lambda name: near(name, controls))

    def control(self, name: str) -> str | None:
        """The control that a sample name stands for, by name, alias or pattern."""
        if found := self._controls.get(folded(name)):
            return found
        fits = [control for pattern, control in self._patterns if pattern.fullmatch(name.strip())]
        if len(fits) > 1:
            raise UnknownNameError(f"{name!r} fits the patterns of {' and '.join(fits)}")
        return fits[0] if fits else None

    def analyte(self, control: str, name: str) -> str | None:
        return self._analytes[control].get(folded(name))

    def instrument(self, name: str) -> str | None:
        """The listed instrument that a name or alias stands for."""
        return self._instruments.get(folded(name))

    def stated(self) -> Iterator[SeriesSpec]:
        """Every control and analyte, and each of them again for every listed lot."""
        for name, control in self.controls.items():
            for analyte in control.analytes or (None,):
                for lot in (None, *control.lots):
                    yield self.series(name, analyte, lot, None)

    def find(
        self, control: str, analyte: str | None, lot: str | None, instrument: str | None
    ) -> SeriesSpec | None:
        """The spec of a stored series, or None if the config no longer has it."""
        try:
            spec = self.series(control, analyte, lot, instrument)
        except UnknownNameError:
            return None
        return spec if spec.key == _key(control, analyte, lot, instrument) else None

    def _series(
        self, control: str, analyte: str | None, lot: str | None, instrument: str | None
    ) -> SeriesSpec:
        name = self.control(control)
        if name is None:
            raise UnknownNameError(f"unknown control {control!r}{self._near_control(control)}")
        table = self.controls[name]
        if not table.analytes:
            analyte = None
        elif analyte is None:
            raise UnknownNameError(f"{name} has analytes, but the result names none")
        elif found := self.analyte(name, analyte):
            analyte = found
        else:
            hint = near(analyte, table.analytes)
            raise UnknownNameError(f"unknown analyte {analyte!r} of {name}{hint}")
        if lot:
            lot = self._lots[name].get(folded(lot), lot)
        listed = self.instrument(instrument) if instrument else None
        restarts = listed is not None and self.instruments[listed].restarts_numbering
        instrument = (listed or instrument) if table.per_instrument else None
        settings = table.settings(analyte, lot) | self._groups.get(name, {})
        if settings.get("group") and lot in table.lots and table.lots[lot].evaluation:
            settings["group"] += " on trial"  # it must neither fail nor pass the others' runs
        try:
            plan = plan_of(settings)
        except ValueError as error:
            raise ValueError(f"{_place(name, analyte, lot)}: {error}") from None
        return SeriesSpec(
            key=_key(name, analyte, lot, instrument),
            control=name,
            analyte=analyte,
            lot=lot,
            instrument=instrument,
            unit=settings.get("unit"),
            plan=self._plans.setdefault(repr(plan), plan),  # equal plans share what they work out
            reference_uncertainty=settings.get("reference_uncertainty"),
            expected_every=settings.get("expected_every"),
            allowable_error=settings.get("allowable_error"),
            bias=settings.get("bias"),
            precision=PrecisionSettings(**settings["precision"]),
            restarts_numbering=restarts or table.restarts_numbering,
        )


def near(name: str, known: Iterable[str]) -> str:
    """The end of a message that suggests the nearest known name, if one is near."""
    spellings = {candidate.casefold(): candidate for candidate in known}
    found = get_close_matches(name.casefold(), spellings, n=1)
    return f"; did you mean {spellings[found[0]]}?" if found else ""


def _place(control: str, analyte: str | None, lot: str | None) -> str:
    place = f"controls.{control}.analytes.{analyte}" if analyte else f"controls.{control}"
    return f"{place} in lot {lot}" if lot else place


def _key(*names: str | None) -> str:
    return SEPARATOR.join(folded(name or "") for name in names)


def _index(place: str, tables: Iterable[tuple[str, Iterable[str]]]) -> dict[str, str]:
    index: dict[str, str] = {}
    for name, aliases in tables:
        for spelling in (name, *aliases):
            if not spelling.strip() or not spelling.isprintable():
                raise ValueError(f"{place}: {spelling!r} is empty or holds a control character")
            if index.setdefault(folded(spelling), name) != name:
                other = index[folded(spelling)]
                raise ValueError(f"{place}: {spelling!r} stands for both {other} and {name}")
    return index
