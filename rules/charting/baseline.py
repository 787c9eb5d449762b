"""Limits learned from a series' first sets. The standards leave this open; the method is ours."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import replace as changed

from labqc.rules.charting.blunders import blunders, stragglers
from labqc.rules.plan import Plan
from labqc.rules.values import plain, resolution

ENOUGH_DAYS = 10
_DIGITS = 6
_REMEMBERED = 200
_FEWEST_UNDETECTED = 3
_ENOUGH_TO_TELL = 8  # with fewer sets, even a gross blunder may not be proven


class Baseline(Struct, frozen=True, array_like=True, gc=False):
    """Running sums over the usable sets so far (Welford, 1962)."""

    sets: int = 0
    mean: float = 0.0
    between: float = 0.0  # sum of squared deviations of the sets' means
    within: float = 0.0  # sum of the sets' variances
    days: int = 0
    last_day: int | None = None
    # From edition 2 on:
    recent: tuple[tuple[float, float], ...] = ()  # the mean and variance of each of the latest sets
    resolution: float | None = None
    undetected: int = 0  # sets with a value such as <0.01, which the sums leave out
    blunders: int = 0  # sets that `screened` took out

    def add(self, numbers: Sequence[Decimal], time: float, *, remember: bool = False) -> "Baseline":
        """With `remember`, it can be screened later."""
        level = sum(numbers, Decimal(0)) / len(numbers)
        variance = sum((x - level) ** 2 for x in numbers) / max(len(numbers) - 1, 1)
        day = int(time // 86400)
        added = self._with_set(float(level), float(variance))
        added = changed(added, days=self.days + 1, last_day=day) if day != self.last_day else added
        if not remember:
            return added
        return changed(
            added,
            recent=(*self.recent[1 - _REMEMBERED :], (float(level), float(variance))),
            resolution=min(self.resolution or math.inf, resolution(numbers)),
        )

    def _with_set(self, level: float, variance: float) -> "Baseline":
        deviation = level - self.mean
        mean = self.mean + deviation / (self.sets + 1)
        return changed(
            self,
            sets=self.sets + 1,
            mean=mean,
            between=self.between + deviation * (level - mean),
            within=self.within + variance,
        )

    @property
    def mostly_undetected(self) -> bool:
        return self.undetected >= max(self.sets, _FEWEST_UNDETECTED)

    def screened(self, plan: Plan) -> "Baseline":
        """Without its blunders, if it remembers enough sets to tell."""
        if self.resolution is None or len(self.recent) < min(self.sets, plan.baseline or 0):
            return self
        found = blunders(*self._figures(plan), plan.replicates, self.resolution)
        if not found and len(self.recent) == self.sets:
            return self
        kept = changed(self, sets=0, mean=0.0, between=0.0, within=0.0, blunders=len(found))
        for place, (mean, variance) in enumerate(self.recent):
            if place not in found:
                kept = kept._with_set(mean, variance)
        return kept

    def has_suspect(self, plan: Plan) -> bool:
        """Whether a set may be a blunder, and it takes more sets to tell."""
        if self.resolution is None or self.sets >= _ENOUGH_TO_TELL:
            return False
        tested = *self._figures(plan), plan.replicates, self.resolution
        return bool(stragglers(*tested) - blunders(*tested))

    def _figures(self, plan: Plan) -> tuple[list[float], list[float]]:
        means = [] if plan.routine else [mean for mean, _ in self.recent]
        return means, [variance for _, variance in self.recent]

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

    def freeze(self, plan: Plan) -> "tuple[Plan, Baseline] | None":
        """Once the baseline is complete: the plan with what it lacked, and what that came from."""
        if plan.baseline is None or not plan.unlearned or self.sets < plan.baseline:
            return None
        if self.mostly_undetected:  # the few numbers are only the top of its results
            return None
        if self.has_suspect(plan):
            return None
        kept = self.screened(plan)
        found = kept.estimates(plan.unlearned)
        if found is None:
            return None
        try:
            return replace(plan, **found), kept
        except ValueError:  # figures past the range of a value make no limits
            return None

    def __str__(self) -> str:
        text = f"{self.sets} sets on {self.days} {'day' if self.days == 1 else 'days'}"
        if self.blunders:
            text += f", with {self.blunders} more left out as far from the rest"
        if self.days < ENOUGH_DAYS:
            text += f"; under {ENOUGH_DAYS} days may miss day-to-day variation"
        return text
