"""The `[uncertainty]` tables: what a method's uncertainty rests on, beside its own controls."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated

from pydantic import Field, PlainValidator, StrictInt, model_validator

from labqc.alerts.settings import Names, Settings
from labqc.daemon.config.catalog import Catalog, near
from labqc.daemon.config.fields import LocalPath
from labqc.rules.names import folded
from labqc.rules.sigma import Sigma
from labqc.rules.values import number

Count = Annotated[StrictInt, Field(ge=1, le=100)]


def per_cent(given: object) -> float:
    """A bare 0.5 could be 0.5 % or 50 %, so the sign is needed."""
    if isinstance(given, str) and given.strip().endswith("%"):
        with suppress(ValueError):
            if 0 <= (value := number(given.strip().removesuffix("%"))) < 100:
                return float(value)
    raise ValueError('must be a standard uncertainty in per cent, such as "1%"')


def _levels(given: object) -> float | dict[str, float]:
    if isinstance(given, dict):
        return {analyte: _level(each) for analyte, each in given.items()}
    return _level(given)


def _level(given: object) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not given > 0:
        raise ValueError("must be a level above zero, or one for each analyte: { Cu = 30, Zn = 5 }")
    return float(given)


def _size(given: object) -> Sigma:
    return Sigma.parse(str(given))


class UncertaintySettings(Settings):
    controls: Names = ()
    references: Names = ()
    duplicates: str | None = None
    # A file that is missing must not keep the daemon from judging results.
    proficiency: LocalPath | None = None
    recoveries: LocalPath | None = None
    spike_uncertainty: Annotated[float, PlainValidator(per_cent)] | None = None
    replicates: Count | None = None  # of a reported result; else the control's own
    days: Count = 1
    crossover: Annotated[float | dict[str, float], PlainValidator(_levels)] | None = None
    other: dict[str, Annotated[Sigma, PlainValidator(_size)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> "UncertaintySettings":
        if self.recoveries is not None and self.spike_uncertainty is None:
            raise ValueError('recoveries need spike_uncertainty, that of the amount added: "1%"')
        return self

    def crossover_of(self, analyte: str | None) -> float | None:
        if not isinstance(self.crossover, dict):
            return self.crossover
        wanted = folded(analyte or "")
        return next((at for name, at in self.crossover.items() if folded(name) == wanted), None)

    def resolved(self, catalog: Catalog) -> "UncertaintySettings":
        """With controls spelt as their tables spell them. Raises ValueError."""
        names: dict[str, object] = {
            key: tuple(dict.fromkeys(_control(catalog, key, name) for name in getattr(self, key)))
            for key in ("controls", "references")
        }
        if self.duplicates is not None:
            names["duplicates"] = _control(catalog, "duplicates", self.duplicates)
        return self.model_copy(update=names)


def by_control(
    tables: Mapping[str, UncertaintySettings], catalog: Catalog
) -> dict[str, UncertaintySettings]:
    """The table of each control that has one. Raises ValueError."""
    found: dict[str, UncertaintySettings] = {}
    for name, table in tables.items():
        try:
            settings = table.resolved(catalog)
        except ValueError as error:
            raise ValueError(f"uncertainty.{name}.{error}") from None
        if not settings.controls:
            raise ValueError(f"uncertainty.{name}.controls is missing: name the method's controls")
        known = [each for own in settings.controls for each in catalog.controls[own].analytes]
        for analyte in settings.crossover if isinstance(settings.crossover, dict) else ():
            if folded(analyte) not in map(folded, known):
                hint = near(analyte, known)
                raise ValueError(
                    f"uncertainty.{name}.crossover: there is no analyte {analyte}{hint}"
                )
        for control in settings.controls:
            if control in found:
                raise ValueError(f"uncertainty.{name}.controls: {control} is in another table too")
            found[control] = settings
    return found


def _control(catalog: Catalog, key: str, given: str) -> str:
    name = catalog.control(given)
    if name is None:
        raise ValueError(f"{key}: there is no control {given}{near(given, catalog.controls)}")
    table = catalog.controls[name]
    routine = table.routine or table.repeats is not None
    if key == "duplicates" and not routine:
        raise ValueError(f"{key}: {name} is one material, not samples with routine = true")
    if key != "duplicates" and routine:
        raise ValueError(f"{key}: {name} is routine samples; name it as duplicates")
    return name
