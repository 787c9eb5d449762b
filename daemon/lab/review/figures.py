"""n, mean, SD, CV and bias of a series' points, beside what its limits assume."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from labqc.rules.plan import Plan


@dataclass(frozen=True)
class Figures:
    """What cannot be known is None, never zero. CV and bias are in %."""

    n: int = 0
    mean: float | None = None
    sd: float | None = None
    cv: float | None = None
    bias: float | None = None
    reference: float | None = None
    limits_sd: float | None = None
    limits_cv: float | None = None


def figures_of(points: Sequence[float], plan: Plan) -> Figures:
    """A point is the mean of a set's first n results, which is what the limits are for."""
    n = len(points)
    if not n or plan.routine:  # different samples have no mean worth knowing
        return Figures(n)
    mean = math.fsum(point / n for point in points)
    if min(points) == max(points):
        mean = points[0]  # so that rounding leaves no SD where there is none
    sd = math.hypot(*(point - mean for point in points)) / math.sqrt(n - 1) if n > 1 else None
    reference = None if plan.centre is None else float(plan.centre)
    limits_sd = None if plan.sigma_mean is None else float(plan.sigma_mean)
    return Figures(
        n=n,
        mean=mean,
        sd=sd,
        cv=_percent(sd, mean),
        bias=None if reference is None else _percent(mean - reference, reference),
        reference=reference,
        limits_sd=limits_sd,
        limits_cv=_percent(limits_sd, reference),
    )


def _percent(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else 100 * part / abs(whole)
