"""The new centre after a shift that has come to stay."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from statistics import fmean, median

from labqc.rules.history.sets import ResultSet
from labqc.rules.panel.days import day_of
from labqc.rules.plan import Plan

_FEWEST_POINTS = 2
_AGREEING = 3  # σ_m from the median of the last three


def shift_began(latest: ResultSet, failed: float) -> float:
    """When the daily sum left zero, or else at the first failure."""
    sums = latest.point.state.panel.sums if latest.point and latest.point.state.panel else None
    if sums is None or not (sums.high or sums.low):
        return failed
    return min(failed, sums.high_since if sums.high > -sums.low else sums.low_since)


def shifted_centre(sets: Sequence[ResultSet], plan: Plan) -> float | None:
    """From the sets since the shift began: the mean of the daily means of the latest that agree.

    None if it has not lasted: they are too few, it is under 1 σ_m, or one of the last two is nearer
    the old centre.
    """
    points = [
        (judged.time, judged.point.mean)
        for judged in sets
        if judged.point and judged.point.mean is not None
    ]
    if len(points) < _FEWEST_POINTS or plan.centre is None or plan.sigma_mean is None:
        return None
    level, reach = median(mean for _, mean in points[-3:]), _AGREEING * float(plan.sigma_mean)
    settled = list(takewhile(lambda point: abs(point[1] - level) <= reach, reversed(points)))
    if len(settled) < _FEWEST_POINTS:
        return None
    days = defaultdict(list)
    for time, mean in settled:
        days[day_of(time, plan.zone)].append(mean)
    centre = fmean(map(fmean, days.values()))
    if abs(centre - float(plan.centre)) < plan.sigma_mean or any(
        abs(mean - centre) >= abs(mean - float(plan.centre)) for _, mean in settled[:_FEWEST_POINTS]
    ):
        return None
    return round(centre, 4 - math.floor(math.log10(plan.sigma_mean)))
