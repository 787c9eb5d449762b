"""The sparkline of a series' tile."""

from typing import NamedTuple

from labqc.rules.charting.breaches import level_breach, range_breach
from labqc.rules.panel.budget import mean_lines, plan_range_lines
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.qc.browsing import Glance

POINTS = 24
_WIDTH, _HEIGHT = 240, 48  # its viewBox


class Thumbnail(NamedTuple):
    """The latest points in σ, and the action limits."""

    points: list[tuple[float, float, Severity | None]]
    limits: list[float]


def thumbnail(latest: list[Glance], plan: Plan) -> Thumbnail:
    """A point is marked only for its own breach: a sum's or a run's signal would mark many that
    lie well inside the lines."""
    marks = [level_breach(point.signals.split(), point.z, plan) for point in latest]
    if any(point.z is not None for point in latest):
        values = [point.z for point in latest]
        _, action = mean_lines(plan)
        limits = [-action, action]
        low, high = -1.5 * action, 1.5 * action
    elif plan.replicates > 1 and any(point.range_ratio is not None for point in latest):
        _lower, _centre, _warning, action = plan_range_lines(plan)
        values = [point.range_ratio for point in latest]
        marks = [range_breach(point.signals.split(), plan) for point in latest]
        limits = [action]
        low, high = 0.0, action * 1.3
    else:
        values = [point.mean for point in latest]
        limits = []
        known = [value for value in values if value is not None] or [0.0]
        margin = (max(known) - min(known)) / 3 or abs(known[0]) or 1
        low, high = min(known) - margin, max(known) + margin

    def height(value: float) -> float:
        return round(4 + (_HEIGHT - 8) * (high - min(max(value, low), high)) / (high - low), 1)

    step = (_WIDTH - 10) / (POINTS - 1)
    points = [
        (round(_WIDTH - 5 - (len(values) - 1 - i) * step, 1), height(value), marks[i])
        for i, value in enumerate(values)
        if value is not None
    ]
    return Thumbnail(points, list(map(height, limits)))
