"""Limits learned from a series' first sets. The standards leave this open; the method is ours."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from msgspec import Struct

from labqc.rules.plan import Plan
from labqc.rules.values import plain

ENOUGH_DAYS = 10
_DIGITS = 6


class Baseline(Struct, frozen=True, array_like=True, gc=False):
    """Running sums over the usable sets so far (Welford, 1962)."""

    sets: int = 0
    mean: float = 0.0
    between: float = 0.0  # sum of squared deviations of the sets' means
    within: float = 0.0  # sum of the sets' variances
    days: int = 0
    last_day: int | None = None

    def add(self, numbers: Sequence[Decimal], time: float) -> "Baseline":
        level = sum(numbers, Decimal(0)) / len(numbers)
        variance = sum((x - level) ** 2 for x in numbers) / max(len(numbers) - 1, 1)
        deviation = float(level) - self.mean
        mean = self.mean + deviation / (self.sets + 1)
        day = int(time // 86400)
        return Baseline(
            sets=self.sets + 1,
            mean=mean,
            between=self.between + deviation * (float(level) - mean),
            within=self.within + float(variance),
            days=self.days if day == self.last_day else self.days + 1,
            last_day=day,
        )

    def estimates(self, names: Sequence[str]) -> dict[str, Any] | None:
        """The named settings, or None while an SD among them would be zero."""
        if self.sets < 2:
            return None
        sigma_m = math.sqrt(self.between / (self.sets - 1))
        pooled = math.sqrt(self.within / self.sets)
        sds = {"sigma_m": sigma_m, "sigma_r": pooled, "sigma_i": pooled}
        if any(sds.get(name) == 0 for name in names):
            return None
        # The mean keeps enough digits to stay sharp beside a small SD.
        extra = math.log10(abs(self.mean) / sigma_m) if self.mean and sigma_m else 9
        found = {name: plain(sd, _DIGITS) for name, sd in sds.items()}
        found["reference"] = plain(round(self.mean, 20), min(15, _DIGITS + max(0, int(extra))))
        return {name: found[name] for name in names}

    def freeze(self, plan: Plan) -> Plan | None:
        """The plan with what it lacked, once its baseline is complete."""
        if plan.baseline is None or not plan.unlearned or self.sets < plan.baseline:
            return None
        found = self.estimates(plan.unlearned)
        return None if found is None else replace(plan, **found)

    def __str__(self) -> str:
        text = f"{self.sets} sets on {self.days} {'day' if self.days == 1 else 'days'}"
        if self.days < ENOUGH_DAYS:
            text += f"; under {ENOUGH_DAYS} days may miss day-to-day variation"
        return text
