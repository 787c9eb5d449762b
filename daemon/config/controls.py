"""The `[controls]` tables, and how analytes and lots inherit from their control."""

from contextlib import suppress
from dataclasses import fields
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, StrictInt, model_validator

from labqc.alerts.settings import Names, Period, Settings
from labqc.daemon.config.fields import Pattern
from labqc.rules.plan import Conditions, Plan, Preset, Retest, Side
from labqc.rules.sigma import Sigma
from labqc.rules.values import number

Factor = Literal["time", "calibration", "operator", "equipment"]

_PLAN_SETTINGS = frozenset(field.name for field in fields(Plan))


def _figure(given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise ValueError("must be a number")
    return str(given)


def _uncertainty(given: object) -> float:
    with suppress(ValueError):
        if (value := number(_figure(given))) >= 0:
            return float(value)
    raise ValueError("must be a standard uncertainty in the control's unit, such as 0.05")


def _dotted(given: object) -> object:
    """TOML reads `mean.run = false` as a table; it means the same as `"mean.run" = false`."""
    if not isinstance(given, dict):
        return given
    flat: dict[str, object] = {}
    for name, choice in given.items():
        if isinstance(choice, dict):
            flat |= {f"{name}.{rule}": inner for rule, inner in choice.items()}
        else:
            flat[name] = choice
    return flat


def _share(given: object) -> object:
    """From "2%" or 0.02."""
    if isinstance(given, str) and given.strip().endswith("%"):
        with suppress(ValueError):
            return float(given.strip().removesuffix("%")) / 100
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError('write a share like "2%"')
    return given


Figure = Annotated[str, PlainValidator(_figure)]


class PrecisionSettings(Settings):
    every: Period = 86400.0
    window: Period = 90 * 86400.0
    factors: tuple[Factor, ...] = ("time", "calibration", "operator", "equipment")


class LimitSettings(Settings):
    """What a lot may state for itself."""

    reference: Figure | None = None
    reference_uncertainty: Annotated[float, PlainValidator(_uncertainty)] | None = None
    sigma_r: Figure | None = None
    r: Figure | None = None
    sigma_i: Figure | None = None
    baseline: StrictInt | None = None
    lower_limit: Figure | None = None
    upper_limit: Figure | None = None


class MethodSettings(LimitSettings):
    """What an analyte inherits from its control. The defaults are those of `Plan`."""

    unit: str | None = None
    replicates: StrictInt | None = None
    retest: Retest | None = None
    conditions: Conditions | None = None
    side: Side | None = None
    negligible: Figure | None = None
    allowable_error: Figure | None = None  # for the sigma metric
    bias: Figure | None = None  # its size, also for the sigma metric
    set_timeout: Period | None = None
    expected_every: Period | None = None
    cusum_k: float | None = None
    cusum_h: float | None = None
    ewma_lambda: float | None = None
    ewma_l: float | None = None
    rules: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)
    precision: PrecisionSettings = PrecisionSettings()


class AnalyteSettings(MethodSettings):
    aliases: Names = ()


class LotSettings(LimitSettings):
    expires: date | None = None  # good through this day
    aliases: Names = ()
    evaluation: bool = False  # it is tried beside the lot in use, and holds nothing
    retired: bool = False
    analytes: dict[str, LimitSettings] = Field(default_factory=dict)


class ControlSettings(MethodSettings):
    per_instrument: bool = False
    aliases: Names = ()
    pattern: Pattern | None = None  # sample names that are this control
    repeats: Pattern | None = None  # names of repeats; its group gives the routine sample's name
    routine: bool = False
    preset: Preset | None = None
    group: str | None = Field(None, min_length=1, max_length=200)
    false_alarms: Annotated[float, BeforeValidator(_share)] | None = None
    calendar: str | None = None
    restarts_numbering: bool = False
    retired: bool = False
    analytes: dict[str, AnalyteSettings] = Field(default_factory=dict)
    lots: dict[str, LotSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> "ControlSettings":
        if self.repeats is not None and self.repeats.groups != 1:
            raise ValueError("repeats needs one group, for the routine sample: '(.+) rpt'")
        if self.false_alarms is not None and self.preset != "panel":
            raise ValueError('false_alarms needs preset = "panel"')
        for name, lot in self.lots.items():
            for analyte in lot.analytes.keys() - self.analytes.keys():
                raise ValueError(f"lot {name} names the analyte {analyte}, which the control lacks")
        return self

    def settings(self, analyte: str | None, lot: str | None) -> dict[str, Any]:
        """What holds for one series. The nearest table wins: the lot's analyte, the lot, the
        analyte, the control."""
        tables: list[LimitSettings | None] = [self, self.analytes.get(analyte or "")]
        if lot in self.lots:
            tables += [self.lots[lot], self.lots[lot].analytes.get(analyte or "")]
        merged: dict[str, Any] = {"rules": {}, "precision": {}}
        if self.repeats is not None:
            merged |= {"routine": True, "replicates": 2, "retest": "none"}
        for table in filter(None, tables):
            stated = {name: getattr(table, name) for name in table.model_fields_set}
            if stated.keys() & {"r", "sigma_r"}:
                merged |= {"r": None, "sigma_r": None}
            stated["rules"] = merged["rules"] | stated.get("rules", {})
            own = stated.get("precision", PrecisionSettings()).model_dump(exclude_unset=True)
            stated["precision"] = merged["precision"] | own
            merged |= stated
        return merged


def plan_of(settings: dict[str, Any]) -> Plan:
    plan = Plan(**{name: settings[name] for name in settings.keys() & _PLAN_SETTINGS})
    if plan.negligible is not None and not plan.panel:
        raise ValueError('negligible needs preset = "panel"')
    for name in ("allowable_error", "bias"):
        try:
            Sigma.parse(settings.get(name) or "1")
        except ValueError:
            raise ValueError(f'{name} must be a size above zero, such as 0.5 or "10%"') from None
    # A baseline learns nothing that is stated, so it would not make up for this.
    if plan.centre is not None and plan.intermediate and plan.intermediate.at(plan.centre) is None:
        raise ValueError(f"σ is not above zero at the reference {plan.reference}")
    return plan
