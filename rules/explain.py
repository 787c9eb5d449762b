"""A set's signals and verdict in words and numbers that an operator can act on."""

from decimal import Decimal

from labqc.rules.acceptance import steps
from labqc.rules.charting.censored import proves_action
from labqc.rules.charting.points import Point
from labqc.rules.charting.single import action_limits
from labqc.rules.factors import critical_range_factor, range_lines
from labqc.rules.history.sets import ResultSet
from labqc.rules.panel.budget import mean_lines, plan_range_lines
from labqc.rules.plan import Plan
from labqc.rules.signals import SURPLUS_ACTION, Severity
from labqc.rules.values import direction, is_censored, plain

_CLAUSES = {
    "double": "5.2.2.1",
    "one": "5.2.2.2",
    "one-then-one": "5.2.2.2",
    "none": "5.2.3, variant B",
    "third": "5.2.3, variant C",
}
_PATTERNS = {
    "range.two_warnings": "two ranges in a row are beyond the warning limit",
    "mean.two_warnings": "two points in a row are beyond the same warning limit",
    "mean.two_of_three": "two of three points are beyond the same warning limit",
    "mean.run": "{run} points in a row are {side} the reference",
    "mean.ten_x": "{run} points in a row are {side} the reference",
    "mean.ten_of_eleven": "10 of 11 points are {side} the reference",
    "mean.four_1s": "{run_1s} points in a row are more than 1 σ {side} the reference",
    "mean.trend": "{trend} points in a row are {direction}",
    "run.high": "the whole run is high",
    "run.low": "the whole run is low",
    "run.daily_high": "whole runs have been high for days",
    "run.daily_low": "whole runs have been low for days",
    "westgard.1-3s": "a level is beyond 3 SD (1-3s)",
    "westgard.2-2s": "two results in a row are beyond the same 2 SD line (2-2s)",
    "westgard.R-4s": "one level is above 2 SD and another below −2 SD (R-4s)",
    "westgard.2of3-2s": "two of three results are beyond the same 2 SD line (2of3-2s)",
    "westgard.3-1s": "three results in a row are beyond the same 1 SD line (3-1s)",
    "westgard.4-1s": "four results in a row are beyond the same 1 SD line (4-1s)",
    "westgard.6x": "six results in a row are on one side (6x)",
    "westgard.8x": "eight results in a row are on one side (8x)",
    "westgard.10x": "ten results in a row are on one side (10x)",
    "daily.high": "the daily sum shows results high for days",
    "daily.low": "the daily sum shows results low for days",
    "ewma.high": "the weighted moving average is over its limit",
    "ewma.low": "the weighted moving average is under its limit",
}


def explain_signals(judged: ResultSet, plan: Plan, unit: str | None) -> dict[str, str]:
    """A phrase for each signal, actions first."""
    ordered = sorted(judged.signals, key=lambda name: plan.severities.get(name) != Severity.ACTION)
    return {name: _phrase(name, judged, plan, f" {unit}" if unit else "") for name in ordered}


def explain_verdict(judged: ResultSet, unit: str | None) -> str:
    """What the bench is to do with the set."""
    verdict = judged.verdict
    if verdict.more:
        return f"Measure {verdict.more} more."
    if verdict.final is None:
        return "No final result."
    final = f"{plain(verdict.final, 10)} {unit or ''}".strip()
    basis = f", the {verdict.basis} of {verdict.n}" if verdict.n > 1 else ""
    return f"Final result {final}{basis}."


def explain_steps(judged: ResultSet, plan: Plan, unit: str | None) -> list[dict[str, object]]:
    """Each test of the ladder that was made, with its numbers and its clause of ISO 5725-6."""
    suffix = f" {unit}" if unit else ""
    doubled = plan.retest == "double" and plan.replicates > 2
    clause = "5.2.3, variant A" if doubled else _CLAUSES[plan.retest]
    rows: list[dict[str, object]] = []
    for step in steps([entry.value for entry in judged.used], plan):
        if step.range is None:
            text = "A censored value is not a number, so the set cannot be tested."
        elif step.count == 1:
            text = "One result cannot be tested against others (5.2.1)."
        elif step.critical_range is None:
            text = "There is no σ to test the range against."
        else:
            factor = critical_range_factor(step.count)
            width, limit = _apart(step.range, step.critical_range)
            outcome = "take the mean"
            if step.failed:
                outcome = "take the median" if step.count == plan.ladder[-1] else "measure more"
            text = (
                f"The range of {step.count} results, {width}{suffix}, is "
                f"{'over' if step.failed else 'within'} the critical range {factor} × "
                f"{plain(step.critical_range / factor, 4)} = {limit}{suffix}: {outcome}."
            )
        rows.append({**step._asdict(), "failed": step.failed, "clause": clause, "text": text})
    return rows


def explain_far_out(value: str, plan: Plan, unit: str | None) -> str:
    """For a value that `is_far_out`."""
    suffix = f" {unit.strip()}" if unit else ""
    low, high = action_limits(plan)
    above = direction(value) > 0 if is_censored(value) else Decimal(value) > high
    side, limit = ("over", high) if above else ("under", low)
    return f"result {value}{suffix} is {side} the action limit {plain(limit, 5)}{suffix}"


def _apart(value: Decimal | float, limit: Decimal | float, digits: int = 3) -> tuple[str, str]:
    """A value and its limit, with as many digits as it takes to tell them apart."""
    while digits < 15 and value != limit and plain(value, digits) == plain(limit, digits):
        digits += 1
    return plain(value, max(digits, 6)), plain(limit, digits)


def _phrase(name: str, judged: ResultSet, plan: Plan, unit: str) -> str:
    values, point = [entry.value for entry in judged.used], judged.point
    if name == SURPLUS_ACTION:
        return f"the surplus {explain_far_out(judged.far_out(plan)[-1].value, plan, unit)}"
    if name == "result.censored":
        reading = next(filter(is_censored, values))
        past = ", past the action limit" if proves_action(values, plan) else " and is not checked"
        return f"a result reads {reading}{past}"
    if name.startswith("acceptance."):
        made = list(steps(values, plan))
        step = made[-1] if name == "acceptance.exceeded" else made[0]
        width, limit = _apart(step.range or 0, step.critical_range or 0)
        return (
            f"{_results(step.count)} differ by {width}{unit}, over the critical range {limit}{unit}"
        )
    assert point is not None  # every other signal is a chart's
    if name in _PATTERNS:
        state = point.state
        return _PATTERNS[name].format(
            run=abs(state.run),
            run_1s=abs(state.run_1s),
            trend=abs(state.trend) + 1,
            side="above" if (point.z or 0) > 0 else "below",
            direction="rising" if state.trend > 0 else "falling",
        )
    if name.startswith("limit."):
        return _beyond_fixed_limit(name == "limit.high", point, plan, unit)
    if name.startswith("cusum."):
        return _shift(name == "cusum.high", point, plan, unit)
    return _beyond_limit(name, point, plan, unit)


def _beyond_fixed_limit(high: bool, point: Point, plan: Plan, unit: str) -> str:
    side, limit = ("over", plan.upper_limit) if high else ("under", plan.lower_limit)
    subject = "the result" if plan.replicates == 1 else "the mean"
    return f"{subject} {plain(point.mean or 0, 10)}{unit} is {side} the fixed limit {limit}{unit}"


def _results(count: int) -> str:
    return "duplicates" if count == 2 else f"{count} results"


def _shift(high: bool, point: Point, plan: Plan, unit: str) -> str:
    state = point.state
    total, points = (state.high, state.high_points) if high else (state.low, state.low_points)
    shift = float(plan.sigma_mean or 0) * (plan.cusum_k + abs(total) / points)
    since = state.high_since if high else state.low_since
    return (
        f"the CUSUM shows results about {plain(shift, 3)}{unit} "
        f"{'high' if high else 'low'} since set {since}"
    )


def _beyond_limit(name: str, point: Point, plan: Plan, unit: str) -> str:
    chart, kind = name.split(".")
    if chart in ("mean", "score"):
        return _mean_beyond(chart, kind, point, plan, unit)
    if chart == "moving_range":
        line = _range_line(range_lines(2), kind) * float(plan.sigma_mean or 0)
        value, limit = _apart(point.moving_range or 0, line)
        return f"the result moved by {value}{unit}, over the {kind} limit {limit}{unit}"
    sigma = plan.within_at_most.at(Decimal(str(point.mean))) if plan.within_at_most else None
    value, limit = _apart(
        point.range or 0, _range_line(plan_range_lines(plan), kind) * float(sigma or 0)
    )
    place = "under the lower warning limit" if kind == "low" else f"over the {kind} limit"
    return f"{_results(plan.replicates)} differ by {value}{unit}, {place} {limit}{unit}"


def _mean_beyond(chart: str, kind: str, point: Point, plan: Plan, unit: str) -> str:
    centre, sigma_m = float(plan.centre or 0), float(plan.sigma_mean or 0)
    warning, action = mean_lines(plan) if chart == "score" else (2, 3)
    distance = sigma_m * (action if kind == "action" else warning)
    above = (point.z or 0) > 0
    line = centre + distance if above else centre - distance
    # Enough digits to show the limit to about a hundredth of σ_m.
    digits = max(3, len(str(int(abs(line) / sigma_m))) + 2)
    value, limit = _apart(point.mean or 0, line, digits)
    subject = "the result" if plan.replicates == 1 else "the mean"
    side = "over" if above else "under"
    return f"{subject} {value}{unit} is {side} the {kind} limit {limit}{unit}"


def _range_line(lines: tuple[float, ...], kind: str) -> float:
    low, _, warning, action = lines
    return {"low": low, "warning": warning, "action": action}[kind]
