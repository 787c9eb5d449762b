"""The new centre after a shift that has come to stay."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from labqc.rules.history.sets import ResultSet
from labqc.rules.panel.days import day_of
from labqc.rules.plan import Plan

_FEWEST_POINTS = 2


def shift_began(latest: ResultSet, failed: float) -> float:
    """When the daily sum left zero, or else at the first failure."""
    sums = latest.point.state.panel.sums if latest.point and latest.point.state.panel else None
    if sums is None or not (sums.high or sums.low):
        return failed
    return min(failed, sums.high_since if sums.high > -sums.low else sums.low_since)


def shifted_centre(sets: Sequence[ResultSet], plan: Plan) -> float | None:
    """The mean of the daily means of the sets since the shift began.

    None if it has not lasted: there is only one point, or the latest is nearer the old centre.
    """
    points = [
        (judged.time, judged.point.mean)
        for judged in sets
        if judged.point and judged.point.mean is not None
    ]
    if len(points) < _FEWEST_POINTS or plan.centre is None or plan.sigma_mean is None:
        return None
    days = defaultdict(list)
    for time, mean in points:
        days[day_of(time, plan.zone)].append(mean)
    centre = fmean(map(fmean, days.values()))
    _, latest = points[-1]
    if abs(latest - centre) >= abs(latest - float(plan.centre)):
        return None
    return round(centre, 4 - math.floor(math.log10(plan.sigma_mean)))
