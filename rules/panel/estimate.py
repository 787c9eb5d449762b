"""Robust limits from results that are grouped by day."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, median
from typing import NamedTuple

_CLIP = 4  # robust SDs: beyond them a result counts as if it lay there


class Estimate(NamedTuple):
    centre: float
    sd: float  # of a new result about the centre
    dof: float


def algorithm_a(values: Sequence[float], resolution: float) -> tuple[float, float]:
    """A robust mean and SD, after ISO 5725-5 and ISO 13528, with ten rounds.

    >>> [round(figure, 2) for figure in algorithm_a([9.9, 10.0, 10.1, 10.0, 9.8, 10.2, 99.0], 0.1)]
    [10.06, 0.22]
    """
    centre = median(values)
    spread = max(1.483 * median(abs(value - centre) for value in values), resolution)
    for _ in range(10):
        clipped = _clipped(values, centre, 1.5 * spread)
        centre = fmean(clipped)
        spread = max(1.134 * math.sqrt(_variance(clipped)), resolution)
    return centre, spread


def estimate(
    days: Sequence[Sequence[float]], resolution: float, *, known_centre: bool = False
) -> Estimate | None:
    """None for a single day, or if nothing varies and there is no resolution to go by.

    A new result is the level of a new day, plus what varies within a day and is not yet in the
    daily means. The degrees of freedom are Satterthwaite's, but at most twice those of the days.

    >>> means = 10.1, 10.4, 9.8, 10.2, 9.7
    >>> found = estimate([[m - 0.1, m - 0.1, m + 0.1, m + 0.1] for m in means], 0.1)
    >>> round(found.centre, 2), round(found.sd, 4), round(found.dof, 2)
    (10.04, 0.3311, 4.83)
    """
    count = len(days)
    if count < 2:
        return None
    robust_centre, robust_sd = algorithm_a([value for day in days for value in day], resolution)
    days = [_clipped(day, robust_centre, _CLIP * robust_sd) for day in days]
    means = [fmean(day) for day in days]
    between = _variance(means) if known_centre else _variance(means) * (1 + 1 / count)
    dof_within = sum(len(day) - 1 for day in days)
    within = 0.0
    if dof_within:
        pooled = sum(_variance(day) * (len(day) - 1) for day in days) / dof_within
        within = pooled * (1 - fmean(1 / len(day) for day in days))
    total = between + within
    dof = count - 1.0
    if total > 0 and dof_within:
        dof = 1 / ((between / total) ** 2 / (count - 1) + (within / total) ** 2 / dof_within)
        dof = min(max(dof, count - 1), 2 * (count - 1))
    sd = max(math.sqrt(total), resolution / 2)
    return Estimate(fmean(means), sd, dof) if sd > 0 else None


def pooled_sd(sets: Sequence[Sequence[float]], resolution: float) -> float:
    """The SD within sets. One set counts with at most 4 times the SD that their median shows."""
    variances = [_variance(values) for values in sets]
    # The median of a duplicate's variance is that share of its mean; larger sets have a larger one.
    usual = max(median(variances) / NormalDist().inv_cdf(0.75) ** 2, resolution**2)
    capped = [min(variance, _CLIP**2 * usual) for variance in variances]
    return max(math.sqrt(fmean(capped)), resolution / 2)


def _clipped(values: Sequence[float], centre: float, distance: float) -> list[float]:
    return [min(max(value, centre - distance), centre + distance) for value in values]


def _variance(values: Sequence[float]) -> float:
    mean = fmean(values)
    return math.fsum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1)
