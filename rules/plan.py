"""A plan: all that decides how one series is judged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property
from typing import Literal, get_args

from labqc.rules.sigma import LIMIT_FACTOR, Sigma
from labqc.rules.signals import PANEL_RULES, PRESETS, RULES, Severity
from labqc.rules.values import Number, number, plain

Retest = Literal["double", "one", "one-then-one", "none", "third"]
Conditions = Literal["repeatability", "intermediate"]
Preset = Literal["panel", "westgard"]
Side = Literal["both", "upper", "lower"]

# A stored plan keeps the way of judging that it was made under, so that no old verdict changes.
# docs/verdicts.md lists what edition 2 does otherwise than edition 1.
EDITION = 2
MAX_REPLICATES = 100
# The preset "panel" learns its limits anew after each of these counts of days.
LEARNING_DAYS = (5, 10, 15, 20, 30, 40, 60)
# The settings that place a chart's lines. A change in any of them restarts sums and runs.
LIMIT_SETTINGS = ("replicates", "conditions", "reference", "sigma_r", "r", "sigma_i", "sigma_m")
_LEVELS = ("reference", "lower_limit", "upper_limit")
_INFINITY = Decimal("Infinity")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a series is judged. The settings are those of a control in the config.

    >>> Plan(replicates=2, sigma_r=0.0375).ladder
    (2, 4)
    >>> Plan(replicates=3, retest="one")
    Traceback (most recent call last):
    ValueError: retest = "one" needs replicates = 2
    """

    replicates: int = 1
    retest: Retest = "double"
    conditions: Conditions = "repeatability"
    reference: Number | None = None
    sigma_r: Number | None = None
    r: Number | None = None
    sigma_i: Number | None = None
    sigma_m: Number | None = None  # the SD of a chart point itself, as a baseline learns it
    baseline: int | None = None
    routine: bool = False  # every set is another sample, so there is no mean to chart
    set_timeout: float = 4 * 3600.0
    cusum_k: float = 0.5
    cusum_h: float = 4.79
    ewma_lambda: float = 0.2
    ewma_l: float = 3.0
    rules: Mapping[str, bool | str] = field(default_factory=dict)
    lower_limit: Number | None = None  # fixed limits for a set's mean, such as 90 and 110 %
    upper_limit: Number | None = None
    side: Side = "both"  # of the reference on which the charts signal
    edition: int = EDITION
    preset: Preset | None = None
    group: str | None = None  # the controls whose runs are judged, and answered, together
    zone: str = "UTC"  # in which a group's days are counted
    # Of the preset "panel":
    false_alarms: float = 0.02  # the share of the group's stable runs that may have an action
    group_series: int = 1
    group_controls: int = 1
    negligible: Number | None = None  # no action so near the centre; in the forms of a σ
    learned: tuple[str, ...] = ()  # the settings that its days have given, and may give anew
    days: int = 0  # how many they were
    learns_from: float | None = None  # the time of an accepted shift: earlier days teach nothing
    dof: float | None = None  # the degrees of freedom of a learned sigma_m
    dof_within: float | None = None  # and of a learned SD within sets

    def __post_init__(self) -> None:
        # Numbers are held as text in one spelling: equal plans compare and store equal.
        for name in (*_LEVELS, "sigma_r", "r", "sigma_i", "sigma_m", "negligible"):
            if (given := getattr(self, name)) is not None:
                try:
                    text = plain(number(given)) if name in _LEVELS else Sigma.parse(given)
                except ValueError as error:
                    raise ValueError(f"{name}: {error}") from None
                object.__setattr__(self, name, str(text))
        object.__setattr__(self, "learned", tuple(self.learned))
        self._check_ladder()
        self._check_limits()
        self._check_rules()

    @cached_property
    def ladder(self) -> tuple[int, ...]:
        """The counts of results at which a set is tested (ISO 5725-6, 5.2.2 and 5.2.3)."""
        n = self.replicates
        if n == 1:
            return (1,)
        return {
            "double": (n, 2 * n),  # figure 1; variant A
            "one": (2, 3),  # figure 2
            "one-then-one": (2, 3, 4),  # figure 3
            "none": (n,),  # variant B
            "third": (n, n + (n + 2) // 3),  # variant C
        }[self.retest]

    @cached_property
    def repeatability(self) -> Sigma | None:
        """σ_r, whether it was given as such or as r."""
        if self.r is not None:
            return replace(Sigma.parse(self.r), divisor=LIMIT_FACTOR)
        return None if self.sigma_r is None else Sigma.parse(self.sigma_r)

    @cached_property
    def intermediate(self) -> Sigma | None:
        return None if self.sigma_i is None else Sigma.parse(self.sigma_i)

    @cached_property
    def within(self) -> Sigma | None:
        """The SD between the results of one set (ISO 5725-6, 5.1.2)."""
        return self.intermediate if self.conditions == "intermediate" else self.repeatability

    @cached_property
    def within_at_most(self) -> Sigma | None:
        """`within`, or else σ_I, which includes σ_r: a range too wide for it is too wide."""
        return self.within or (self.intermediate if self.edition > 1 else None)

    @cached_property
    def centre(self) -> Decimal | None:
        return None if self.reference is None else number(self.reference)

    @cached_property
    def sigma_mean(self) -> Decimal | None:
        """σ_m, the SD of a point on the mean chart. None if there is no such chart yet."""
        sigma = self._sigma_of_a_point()
        if sigma is not None and "reference" in self.learned and "sigma_m" not in self.learned:
            return sigma * (1 + Decimal(1) / self.days).sqrt()  # the centre is an estimate too
        return sigma

    def _sigma_of_a_point(self) -> Decimal | None:
        if self.centre is None or "sigma_m" in self.unlearned:
            return None
        if self.sigma_m is not None:
            return Sigma.parse(self.sigma_m).at(self.centre)
        n = Decimal(self.replicates)
        sigma_r = self.repeatability.at(self.centre) if self.repeatability else None
        sigma_i = self.intermediate.at(self.centre) if self.intermediate else None
        if sigma_i is None:
            return None if sigma_r is None else sigma_r / n.sqrt()  # 6.2.5
        if self.conditions == "intermediate":
            return sigma_i / n.sqrt()
        if sigma_r is None:
            return None if "sigma_r" in self.unlearned else sigma_i
        # A learned σ_r can come out above a stated σ_I; the days then add nothing.
        return (sigma_i**2 - min(sigma_r, sigma_i) ** 2 * (n - 1) / n).sqrt()

    @cached_property
    def steady_ewma(self) -> int:
        """After so many points, the limit of the EWMA has its last digit: (1 − λ)²ⁿ < 10⁻¹⁷."""
        return max(100, int(20 / self.ewma_lambda))

    @cached_property
    def fixed_limits(self) -> tuple[Decimal, Decimal] | None:
        """The lower and the upper, infinite on a side that has none."""
        if self.lower_limit is None and self.upper_limit is None:
            return None
        low = -_INFINITY if self.lower_limit is None else number(self.lower_limit)
        high = _INFINITY if self.upper_limit is None else number(self.upper_limit)
        return low, high

    @cached_property
    def unlearned(self) -> tuple[str, ...]:
        """The settings that the baseline has still to give. Empty once limits are frozen."""
        if self.baseline is None and not self.panel:
            return ()
        names = []
        if self.replicates > 1 and self.within is None:
            names.append("sigma_i" if self.conditions == "intermediate" else "sigma_r")
        if not self.routine and self.reference is None:
            names.append("reference")
        if not self.routine and self.sigma_m is None and self.sigma_i is None:
            names.append("sigma_m")
        return tuple(names)

    @property
    def panel(self) -> bool:
        return self.preset == "panel"

    @property
    def provisional(self) -> bool:
        """Whether it has limits that later days will replace."""
        return bool(self.learned) and self.days < LEARNING_DAYS[-1]

    def stating(self, names: Collection[str]) -> "Plan":
        """With these settings taken as known, and no longer as learned."""
        return replace(
            self,
            learned=tuple(name for name in self.learned if name not in names),
            dof=None if "sigma_m" in names else self.dof,
            dof_within=None
            if {"sigma_r", "sigma_i"} & {*names} & {*self.learned}
            else self.dof_within,
        )

    @cached_property
    def severities(self) -> dict[str, Severity]:
        """The rules that are on."""
        chosen: dict[str, bool | str] = {**PRESETS[self.preset], **self.rules}
        return {
            name: RULES[name] if choice is True else Severity(choice)
            for name, choice in chosen.items()
            if choice is not False and choice != "off"
        }

    @cached_property
    def limit_settings(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in LIMIT_SETTINGS)

    def _check_ladder(self) -> None:
        if not 1 <= self.replicates <= MAX_REPLICATES:
            raise ValueError(f"replicates must be from 1 to {MAX_REPLICATES}")
        for name, kind in (("retest", Retest), ("conditions", Conditions), ("side", Side)):
            if getattr(self, name) not in get_args(kind):
                raise ValueError(f"{name} must be one of {', '.join(get_args(kind))}")
        if self.retest in ("one", "one-then-one") and self.replicates != 2:
            raise ValueError(f'retest = "{self.retest}" needs replicates = 2')
        if self.retest == "third" and self.replicates < 4:
            raise ValueError('retest = "third" needs replicates of 4 or more')
        if not self.set_timeout > 0:
            raise ValueError("set_timeout must be above zero")

    def _check_limits(self) -> None:
        if self.r is not None and self.sigma_r is not None:
            raise ValueError("r and sigma_r say the same thing (r = 2.8 sigma_r); give one")
        if self.baseline is not None and self.baseline < 2:
            raise ValueError("baseline must be 2 sets or more")
        if self.routine and (self.reference is not None or self.replicates == 1):
            raise ValueError("routine samples need replicates of 2 or more, and no reference")
        if self.fixed_limits is not None:
            low, high = self.fixed_limits
            if low >= high:
                raise ValueError("lower_limit must be below upper_limit")
            if (
                self.centre is not None
                and not low <= self.centre <= high
                and not (self.baseline or self.learned)
            ):
                raise ValueError(f"the reference {self.reference} is outside the fixed limits")
        if self.baseline is not None or self.unlearned or self.learned:
            return
        sigma_r, sigma_i = self.repeatability, self.intermediate
        if self.conditions == "intermediate" and sigma_r and not sigma_i:
            raise ValueError('conditions = "intermediate" is judged by sigma_i; give it')
        if sigma_r and sigma_i and (self.centre or (sigma_r.constant and sigma_i.constant)):
            level = self.centre or Decimal(1)
            if (sigma_i.at(level) or 0) < (sigma_r.at(level) or 0):
                raise ValueError("sigma_i is below sigma_r, but it includes it; are they swapped?")
        if self.centre is not None and (sigma_r or sigma_i) and self.sigma_mean is None:
            raise ValueError(f"σ is not above zero at the reference {self.reference}")

    def _check_rules(self) -> None:
        if not (0 <= self.cusum_k <= 5 and 0 < self.cusum_h <= 100):
            raise ValueError("cusum_k must be from 0 to 5, and cusum_h above 0 and up to 100")
        if not (0 < self.ewma_lambda <= 1 and 0 < self.ewma_l <= 10):
            raise ValueError("ewma_lambda must be above 0 and up to 1, and ewma_l up to 10")
        if self.preset not in PRESETS:
            raise ValueError(f"preset must be one of {', '.join(get_args(Preset))}")
        if not 0 < self.false_alarms <= 0.5:
            raise ValueError('false_alarms must be above 0 and up to "50%"')
        for name, choice in self.rules.items():
            if name in PANEL_RULES and not self.panel:
                raise ValueError(f'the rule {name} needs preset = "panel"')
            if name not in RULES:
                near = get_close_matches(name, RULES, n=1, cutoff=0)[0]
                raise ValueError(f"{name} is not a rule; did you mean {near}?")
            if not isinstance(choice, bool) and choice not in ("off", *Severity):
                raise ValueError(f'the rule {name} must be true, false, "warning" or "action"')
