"""One step of the control charts (ISO 5725-6, 6.2): a set and the state before give a point."""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from labqc.rules.charting.baseline import Baseline
from labqc.rules.charting.censored import proves_pass
from labqc.rules.factors import range_lines
from labqc.rules.panel.budget import plan_range_lines
from labqc.rules.panel.scoring import PanelState, score_point
from labqc.rules.plan import Plan, Side
from labqc.rules.values import direction, is_censored, resolution

_ZERO = Decimal(0)


class ChartState(Struct, array_like=True, gc=False):
    """All that the charts remember. A counter's sign is the side of the centre line."""

    previous: Decimal | None = None  # the last mean
    range_side: int = 0  # the warning limit that the last range was beyond
    zones: str = ""  # the last 11 points: "+" and "-", "H" and "L" beyond warning, "0" on centre
    run: int = 0
    run_1s: int = 0
    trend: int = 0  # steps in one direction
    high: float = 0.0
    high_points: int = 0  # since the sum left zero
    high_since: str | None = None  # the set at which it did
    low: float = 0.0
    low_points: int = 0
    low_since: str | None = None
    ewma: float = 0.0
    points: int = 0  # counted only while the limit of the EWMA widens
    baseline: Baseline | None = None
    failed_on: str | None = None  # the instrument of the last point, if that was an action
    panel: PanelState | None = None

    @property
    def mostly_undetected(self) -> bool:
        """Whether half or more of the sets that it would learn from were under their range."""
        counts = self.panel.count if self.panel else self.baseline
        return counts is not None and counts.mostly_undetected


class Point(Struct, array_like=True, gc=False):
    """A set on its charts. What was not evaluated is None, never zero."""

    state: ChartState  # after this point
    mean: float | None = None
    range: float | None = None
    range_ratio: float | None = None  # range / σ
    z: float | None = None
    moving_range: float | None = None
    fired: tuple[str, ...] = ()  # by every rule, on or off
    bounded: bool = False  # it was held against fixed limits, or is censored and inside its limits
    score: float | None = (
        None  # under the preset: z, with the doubt about learned limits allowed for
    )

    @property
    def level_checked(self) -> bool:
        return self.z is not None or self.bounded

    @property
    def checked(self) -> bool:
        return self.level_checked or self.range_ratio is not None

    @property
    def cusum_high(self) -> float | None:
        if self.z is None:
            return None
        return self.state.panel.sums.high if self.state.panel else self.state.high

    @property
    def cusum_low(self) -> float | None:
        if self.z is None:
            return None
        return self.state.panel.sums.low if self.state.panel else self.state.low

    @property
    def ewma(self) -> float | None:
        return None if self.z is None else self.state.ewma


def step(before: ChartState, values: Sequence[str], plan: Plan, name: str, time: float) -> Point:
    """The point of a set's first n values. Retests stay out: they would hide bad precision."""
    values = values[: plan.replicates]
    if any(map(is_censored, values)):
        return _censored(before, values, plan)
    numbers = list(map(Decimal, values))
    mean = sum(numbers, _ZERO) / len(numbers)
    point = Point(before.__copy__(), float(mean))  # type: ignore[attr-defined]
    point.state.failed_on = None
    fired: list[str] = []
    if len(numbers) > 1:
        _range_chart(point, numbers, mean, plan, fired)
    if plan.centre is not None and plan.sigma_mean is not None:
        # Divided in decimal, so that a value on a limit gives 2.0 or 3.0 exactly.
        point.z = z = float((mean - plan.centre) / plan.sigma_mean)
        _mean_chart(point.state, z, fired)
        if before.previous is not None:
            change = mean - before.previous
            _trend(point.state, change, fired)
            if len(numbers) == 1:
                jump = abs(change)
                point.moving_range = float(jump)
                _beyond("moving_range", float(jump / plan.sigma_mean), range_lines(2), fired)
        point.state.previous = mean
        _cusum(point.state, z, plan, name, fired)
        _ewma(point.state, z, plan, fired)
    point.state.panel = None
    if plan.panel:
        panel = before.panel or PanelState()
        point.state.panel, point.score, scored = score_point(panel, mean, point.z, plan, time)
        fired += scored
    if plan.side != "both" and point.z is not None:
        fired = [signal for signal in fired if _on_watched_side(signal, point.z, plan.side)]
    if plan.fixed_limits is not None:
        _fixed_limits(point, mean, plan.fixed_limits, fired)
    if plan.unlearned and not plan.panel:
        baseline = before.baseline or Baseline()
        point.state.baseline = baseline.add(numbers, time, remember=plan.edition > 1)
    point.fired = tuple(fired)
    return point


def ewma_limit(points: int, plan: Plan) -> float:
    """The EWMA's limit in σ_m after so many points; it widens to its steady value."""
    return plan.ewma_l * _ewma_sd(points, plan.ewma_lambda)


@lru_cache(1024)
def _ewma_sd(points: int, weight: float) -> float:
    return math.sqrt(weight / (2 - weight) * (1 - (1 - weight) ** (2 * points)))


def _censored(before: ChartState, values: Sequence[str], plan: Plan) -> Point:
    """It leaves the sums and runs as they were."""
    state = before
    undetected = all(direction(value) <= 0 for value in values)
    if plan.panel and undetected:
        panel = before.panel or PanelState()
        count = replace(panel.count, undetected=panel.count.undetected + 1)
        state = replace(before, panel=replace(panel, count=count))
    elif plan.edition > 1 and plan.unlearned and undetected:
        baseline = before.baseline or Baseline()
        state = replace(before, baseline=replace(baseline, undetected=baseline.undetected + 1))
    return Point(state, bounded=proves_pass(values, plan))


def _fixed_limits(
    point: Point, mean: Decimal, limits: tuple[Decimal, Decimal], fired: list[str]
) -> None:
    low, high = limits
    point.bounded = True
    if mean > high:
        fired.append("limit.high")
    if mean < low:
        fired.append("limit.low")


def _on_watched_side(signal: str, z: float, side: Side) -> bool:
    """A jump has no side of its own, so a one-sided chart has no moving range."""
    chart, _, kind = signal.partition(".")
    if chart == "range":
        return True
    if chart in ("mean", "score"):
        return z > 0 if side == "upper" else z < 0
    return kind == ("high" if side == "upper" else "low")


def _beyond(chart: str, ratio: float, lines: tuple[float, ...], fired: list[str]) -> bool:
    _, _, warning, action = lines
    if ratio > warning:
        fired.append(f"{chart}.action" if ratio > action else f"{chart}.warning")
    return ratio > warning


def _range_chart(
    point: Point, numbers: list[Decimal], mean: Decimal, plan: Plan, fired: list[str]
) -> None:
    width = max(numbers) - min(numbers)
    point.range = float(width)
    sigma = plan.within_at_most.at(mean) if plan.within_at_most else None
    if sigma is None:
        return
    if plan.within is None:  # a bound can fail a range, but not pass it
        _beyond("range", float(width / sigma), plan_range_lines(plan), fired)
        return
    point.range_ratio = ratio = float(width / sigma)
    lines = plan_range_lines(plan)
    side = 1 if _beyond("range", ratio, lines, fired) else 0
    low, _, _, _ = lines
    if ratio < low and plan.edition == 1:
        fired.append("range.low")
        side = -1
    elif ratio < low and ratio + resolution(numbers) / float(sigma) < low:
        # Rounding may hide one step of the last digit, and equal readings more than that.
        fired.append("range.low")
        side = -1 if width else 0
    if side and side == point.state.range_side:
        fired.append("range.two_warnings")
    point.state.range_side = side


def _sign(number: float | Decimal) -> int:
    if number > 0:
        return 1
    return -1 if number < 0 else 0


def _zone(z: float) -> str:
    """A point's letter in `ChartState.zones`."""
    if z > 0:
        return "H" if z > 2 else "+"
    if z < 0:
        return "L" if z < -2 else "-"
    return "0"


def _on_side(zones: str, side: int) -> int:
    if side > 0:
        return zones.count("+") + zones.count("H")
    return zones.count("-") + zones.count("L")


def _extend(run: int, side: int) -> int:
    """A run goes on while its points stay on its side, and else starts again."""
    return run + side if run * side > 0 else side


def _mean_chart(state: ChartState, z: float, fired: list[str]) -> None:
    side, size, zone = _sign(z), abs(z), _zone(z)
    if size > 2:
        fired.append("mean.action" if size > 3 else "mean.warning")
        if state.zones[-1:] == zone:
            fired.append("mean.two_warnings")
        if zone in state.zones[-2:]:
            fired.append("mean.two_of_three")
    state.zones = state.zones[-10:] + zone
    state.run = _extend(state.run, side)
    state.run_1s = _extend(state.run_1s, side if size > 1 else 0)
    if abs(state.run) >= 7:
        fired.append("mean.run")
    if abs(state.run) >= 10:
        fired.append("mean.ten_x")
    if abs(state.run_1s) >= 4:
        fired.append("mean.four_1s")
    if side and _on_side(state.zones, side) >= 10:
        fired.append("mean.ten_of_eleven")


def _trend(state: ChartState, change: Decimal, fired: list[str]) -> None:
    state.trend = _extend(state.trend, _sign(change))
    if abs(state.trend) >= 6:  # seven points
        fired.append("mean.trend")


def _cusum(state: ChartState, z: float, plan: Plan, name: str, fired: list[str]) -> None:
    """Page's two-sided sums. Rounding keeps a sum that lands on h, or on zero, exactly there."""
    high, low = state.high + z - plan.cusum_k, state.low + z + plan.cusum_k
    state.high = high = round(high, 10) if high > 0 else 0.0
    state.low = low = round(low, 10) if low < 0 else 0.0
    state.high_points = state.high_points + 1 if high else 0
    state.high_since = (state.high_since or name) if high else None
    state.low_points = state.low_points + 1 if low else 0
    state.low_since = (state.low_since or name) if low else None
    if high > plan.cusum_h:
        fired.append("cusum.high")
    if low < -plan.cusum_h:
        fired.append("cusum.low")


def _ewma(state: ChartState, z: float, plan: Plan, fired: list[str]) -> None:
    """Roberts (1959)."""
    state.points += 1
    if plan.edition > 1:  # or a late set would change the state of every later one
        state.points = min(state.points, plan.steady_ewma)
    state.ewma += plan.ewma_lambda * (z - state.ewma)
    if abs(state.ewma) > ewma_limit(state.points, plan) + 1e-10:
        fired.append("ewma.high" if state.ewma > 0 else "ewma.low")
