"""A period of one series' history: all that its charts show."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from sqlalchemy import Connection

from labqc.daemon.lab.state.selection import require_series
from labqc.rules.history.sets import Position, ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.rules.sigma import Sigma
from labqc.storage.qc.browsing import end_of, lots_of, sets_after, sets_before
from labqc.storage.qc.notes import Note, notes_of
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import timelines

USUAL_SETS = 50
MOST_SETS = 500
MOST_SETS_ON_PAPER = 2000
_SETS_BEFORE = _SETS_AFTER = 10


@dataclass(frozen=True)
class Period:
    series: Series
    timeline: Timeline
    sets: list[ResultSet]  # in chart order, those without a point too
    notes: list[Note]
    lots: list[tuple[Series, float]]  # every lot of its control, and when it came into use
    since: float  # where marks start; minus infinity if the period starts with the series
    until: float
    cut: bool  # the period has earlier sets, which were left out

    @cached_property
    def drawn(self) -> list[ResultSet]:
        return [s for s in self.sets if s.point or any(entry.excluded for entry in s.entries)]

    @cached_property
    def plans(self) -> list[Plan]:
        """The plan that judged each drawn set."""
        return [self.timeline.plan(judged.version) for judged in self.drawn]

    @cached_property
    def charts(self) -> list[str]:
        """Which charts have something to show."""
        points = [judged.point for judged in self.drawn if judged.point]
        charts = ["mean"]
        if any(point.range is not None or point.moving_range is not None for point in points):
            charts.append("range")
        if any(point.z is not None for point in points):
            charts.append("cusum")
        return charts

    @property
    def lot_changes(self) -> list[tuple[Series, float]]:
        return [(lot, time) for lot, time in self.lots[1:] if self.since <= time <= self.until]


def read_period(
    tx: Connection,
    series_id: int,
    since: float | None = None,
    until: float | None = None,
    last: int | None = None,
) -> Period:
    """With no start, the latest sets however old they are. Never more than `last` are read."""
    series = require_series(tx, series_id)
    last = last or (USUAL_SETS if since is None else MOST_SETS)
    found = sets_of(tx, series_id, since, until, last=last + 1)
    cut, lots = len(found) > last, lots_of(tx, series.control, series.analyte, series.instrument)
    start = found[1].time if cut else since
    if start is None:
        start = next((time for lot, time in lots if lot.id == series_id), -math.inf)
    notes = notes_of(tx, series_id, start if cut else since, until)
    timeline = timelines(tx, [series_id])[series_id]
    end = math.inf if until is None else until
    return Period(
        series=series,
        timeline=timeline,
        sets=found[-last:],
        notes=notes,
        lots=lots,
        since=start,
        until=end,
        cut=cut,
    )


def period_around(tx: Connection, series_id: int, time: float) -> Period:
    """What led up to a time, and a little of what followed."""
    following = sets_after(tx, series_id, end_of(time), _SETS_AFTER + 1)
    until = following[-2].time if len(following) > _SETS_AFTER else None
    return read_period(tx, series_id, until=until)


def period_over(tx: Connection, series_id: int, first: float, last: float) -> Period:
    """From a little before one time to a little after another. If that is too long for a chart,
    it is the end that is left out."""
    usual = period_around(tx, series_id, last)
    leading = sets_before(tx, series_id, Position(first), _SETS_BEFORE)
    start = leading[-1].time if leading else first
    if not usual.cut or usual.sets[0].time <= start:
        return usual
    reach = sets_after(tx, series_id, Position(start), MOST_SETS)[-1].time
    return read_period(tx, series_id, start, min(reach, usual.until))


def sigmas_assumed(plan: Plan, mean: float | None) -> tuple[float | None, float | None]:
    """The σ_r and σ_I that a plan's limits stand for, at a level."""
    level = plan.centre if mean is None else Decimal(str(mean))
    sigma_r, sigma_i = _at(plan.repeatability, level), _at(plan.intermediate, level)
    if plan.sigma_m is not None and plan.sigma_mean and plan.conditions == "repeatability":
        # A baseline learns the SD of a point; a single result also has the rest of σ_r.
        rest = (sigma_r or 0) * math.sqrt(1 - 1 / plan.replicates)
        sigma_i = math.hypot(plan.sigma_mean, rest)
    return sigma_r, sigma_i


def _at(sigma: Sigma | None, level: Decimal | None) -> float | None:
    found = sigma.at(level or Decimal(0)) if sigma else None
    return None if found is None else float(found)
