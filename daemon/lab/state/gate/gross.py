"""What is plainly wrong in a series that has no limits yet.

Two kinds of learning series hold nothing: a lot beside a valid one, and an analyte that is mostly
under its range. No chart would stop a wild value in them, so the gate looks for itself.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from statistics import median
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.plan import Plan
from labqc.rules.values import direction, interval, plain

_FACTOR = 10  # so many SDs off, or times the detection limit
_BOUNDS_READ = 20
_FEWEST_FOR_A_LEVEL = 3


class Gross(NamedTuple):
    entry: Entry
    why: str
    certain: bool = True  # if not, there is only nothing to show that it is small


def gross_results(
    tx: Connection, lane: Lane, judged: ResultSet, valid: Plan | None
) -> Iterator[Gross]:
    """`valid` is the plan of the check that vouches in this series' place."""
    plan, point = lane.timeline.plan(judged.version), judged.point
    if point is None or point.level_checked or plan.routine or not plan.unlearned:
        return
    baseline = point.state.baseline
    if point.state.mostly_undetected:
        yield from _over_the_detection_limit(tx, lane, judged)
        return
    level = plan.centre
    if level is None and baseline and len(baseline.recent) >= _FEWEST_FOR_A_LEVEL:
        level = Decimal(round(median(mean for mean, _ in baseline.recent), 20))
    if level is not None and valid is not None:
        yield from _off_the_level(judged, level, valid)


def _over_the_detection_limit(tx: Connection, lane: Lane, judged: ResultSet) -> Iterator[Gross]:
    detected = [entry for entry in judged.used if direction(entry.value) >= 0]
    limit = _detection_limit(tx, lane, judged.time) if detected else None
    for entry in detected:
        if direction(entry.value) > 0:
            yield Gross(entry, "where most results are under their range")
        elif limit is None:
            yield Gross(entry, "and no detection limit is known", certain=False)
        elif Decimal(entry.value) > _FACTOR * limit:
            yield Gross(entry, f"over {_FACTOR} times the detection limit {plain(limit)}")


def _detection_limit(tx: Connection, lane: Lane, time: float) -> Decimal | None:
    """The highest bound of the latest results such as <0.01."""
    values = (entry.value for judged in lane.checks_until(tx, time) for entry in judged.used)
    under = islice((value for value in values if direction(value) < 0), _BOUNDS_READ)
    return max((most for _, most in map(interval, under) if most.is_finite()), default=None)


def _off_the_level(judged: ResultSet, level: Decimal, valid: Plan) -> Iterator[Gross]:
    """The valid lot lends its SD, which may grow in proportion to the level."""
    if valid.centre is None or valid.sigma_mean is None:
        return
    sigma = valid.sigma_mean * Decimal(valid.replicates).sqrt()  # at least that of one result
    if valid.centre and abs(level) > abs(valid.centre):
        sigma *= abs(level / valid.centre)
    for entry in judged.used:
        least, most = interval(entry.value)
        off_the_scale = direction(entry.value) > 0 and not least.is_finite()
        high = off_the_scale or least > level + _FACTOR * sigma
        low = most < level - _FACTOR * sigma
        if (high and valid.side != "lower") or (low and valid.side != "upper"):
            yield Gross(entry, f"over {_FACTOR} SDs of the valid lot from {plain(level, 6)}")
