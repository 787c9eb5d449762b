"""What each of a series' charts holds: its points, their signals and its lines."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from labqc.daemon.lab.state.period import Period
from labqc.rules.charting.lines import Lines, limits
from labqc.rules.charting.points import Point
from labqc.rules.panel.budget import plan_range_lines, sum_limit
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import interval, is_censored

Levels = tuple[float | None, ...]  # in the order of `Lines`
NO_LEVELS: Levels = (None,) * 5


@dataclass(frozen=True)
class Trace:
    """One value, and the worst of its signals, for each drawn set. NaN where there is none."""

    values: list[float]
    severities: list[Severity | None]


@dataclass(frozen=True)
class Panel:
    title: str
    traces: list[Trace]
    levels: Callable[[Plan], Levels]
    floor: float | None = None
    # Each with the index of its set. A censored value with no bound is infinite.
    excluded: list[tuple[int, float]] = field(default_factory=list)
    censored: list[tuple[int, float, Severity | None]] = field(default_factory=list)


def panels(period: Period) -> list[Panel]:
    makers = {"mean": _means, "range": _ranges, "cusum": _sums}
    return [makers[name](period) for name in period.charts]


def _trace(period: Period, value: Callable[[Point], float | None], *signals: str) -> Trace:
    values, severities = [], []
    for judged, plan in zip(period.drawn, period.plans, strict=True):
        found = value(judged.point) if judged.point else None
        own = {plan.severities.get(name) for name in judged.signals if name.startswith(signals)}
        values.append(math.nan if found is None else found)
        severities.append(next((s for s in (Severity.ACTION, Severity.WARNING) if s in own), None))
    return Trace(values, severities)


def _titled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def _means(period: Period) -> Panel:
    counts = {plan.replicates for plan in period.plans}
    if counts <= {1}:
        name = "Result"
    elif len(counts) == 1:
        name = f"Mean of {counts.pop()}"
    else:
        name = "Mean"
    title = _titled(name, period.series.unit)
    if period.plans and all(mean_levels(plan) == NO_LEVELS for plan in period.plans):
        title += ": learning its limits" if period.plans[-1].unlearned else ": no limits"
    trace = _trace(
        period, lambda point: point.mean, "mean.", "ewma.", "limit.", "score.", "run.", "westgard."
    )
    panel = Panel(title, [trace], mean_levels)
    for index, judged in enumerate(period.drawn):
        for entry in judged.entries:
            if entry.excluded:
                panel.excluded.append((index, _level(entry.value)))
            elif is_censored(entry.value):
                panel.censored.append((index, _level(entry.value), judged.severity))
    return panel


def _level(value: str) -> float:
    """A number, or the bound of a censored value, or else the side on which it lies."""
    low, high = map(float, interval(value))
    if math.isfinite(low) or math.isfinite(high):
        return low if math.isfinite(low) else high
    return math.inf if value.startswith((">", "OVER", "TNTC")) else -math.inf


def mean_levels(plan: Plan) -> Levels:
    """A fixed limit is an action limit, and of two the nearer one is drawn."""
    charts = limits(plan)
    low_action, low_warning, centre, warning, action = charts.mean or NO_LEVELS
    if plan.side == "upper":
        low_action = low_warning = None
    if plan.side == "lower":
        warning = action = None
    lows = [line for line in (low_action, charts.lower_limit) if line is not None]
    highs = [line for line in (action, charts.upper_limit) if line is not None]
    return max(lows, default=None), low_warning, centre, warning, min(highs, default=None)


def _ranges(period: Period) -> Panel:
    in_sigmas = any(limits(plan).range_in_sigmas for plan in period.plans)

    def value(point: Point) -> float | None:
        if in_sigmas:
            return point.range_ratio
        return point.moving_range if point.range is None else point.range

    def levels(plan: Plan) -> Levels:
        charts = limits(plan)
        if not (in_sigmas or charts.range_in_sigmas):
            return charts.range or charts.moving_range or NO_LEVELS
        if not (in_sigmas and charts.range):
            return NO_LEVELS
        low, centre, warning, action = plan_range_lines(plan)
        return Lines(
            lower_action=None,
            lower_warning=low if low > 0 else None,
            centre=centre,
            upper_warning=warning,
            upper_action=action,
        )

    name = "Moving range" if all(plan.replicates == 1 for plan in period.plans) else "Range"
    trace = _trace(period, value, "range.", "moving_range.", "acceptance.")
    return Panel(
        _titled(name, "in σ" if in_sigmas else period.series.unit), [trace], levels, floor=0
    )


def _sums(period: Period) -> Panel:
    def levels(plan: Plan) -> Levels:
        return (
            (-sum_limit(plan), None, None, None, sum_limit(plan)) if plan.sigma_mean else NO_LEVELS
        )

    def below_zero(point: Point) -> float | None:
        return -abs(point.cusum_low) if point.cusum_low else point.cusum_low

    high = _trace(period, lambda point: point.cusum_high, "cusum.high", "daily.high")
    low = _trace(period, below_zero, "cusum.low", "daily.low")
    name = "Daily sums" if period.plans and period.plans[-1].panel else "CUSUM"
    return Panel(f"{name}, upper and lower (in σ)", [high, low], levels)
