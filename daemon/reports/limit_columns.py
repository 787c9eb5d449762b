"""A plan's limits as the columns of a table."""

import math

from labqc.rules.charting.lines import Limits, Lines, limits
from labqc.rules.plan import Plan, Side
from labqc.rules.values import plain

LIMIT_COLUMNS = (
    "n",
    "reference",
    "warning",
    "action",
    "CUSUM H",
    "range centre",
    "range warning",
    "range action",
    "note",
)


def limit_cells(plan: Plan) -> list[object]:
    charts = limits(plan)
    notes = []
    if charts.moving_range and not plan.panel:
        notes.append("moving range")
    if charts.range_in_sigmas:
        notes.append(f"range in σ = {plan.within}")
    if plan.side != "both":
        notes.append(f"{plan.side} side only")
    if plan.lower_limit is not None:
        notes.append(f"at least {plan.lower_limit}")
    if plan.upper_limit is not None:
        notes.append(f"at most {plan.upper_limit}")
    if plan.unlearned:
        notes.append("learns from its days" if plan.panel else f"learns from {plan.baseline} sets")
    if plan.provisional:
        notes.append(f"provisional, from {plan.days} days")
    if plan.panel and charts.mean and charts.mean.centre:
        notes.append(
            f"action at ±{plain(100 * abs(charts.mean.upper_action / charts.mean.centre - 1), 2)} %"
        )
    return [
        plan.replicates,
        plan.reference,
        *_mean_cells(charts, plan.side),
        *_range_cells(charts.range or (None if plan.panel else charts.moving_range)),
        "; ".join(notes),
    ]


def _mean_cells(charts: Limits, side: Side) -> list[str | None]:
    mean, sigma = charts.mean, charts.sigma_m
    if mean is None or not sigma or not charts.cusum:
        return [None, None, None]

    def between(low: float | None, high: float) -> str:
        if side == "upper":
            return f"up to {_to_scale(high, sigma)}"
        if side == "lower":
            return f"from {_to_scale(low or 0, sigma)}"
        return f"{_to_scale(low or 0, sigma)} to {_to_scale(high or 0, sigma)}"

    return [
        between(mean.lower_warning, mean.upper_warning),
        between(mean.lower_action, mean.upper_action),
        _to_scale(charts.cusum, sigma),
    ]


def _range_cells(lines: Lines | None) -> list[str | None]:
    if lines is None:
        return [None, None, None]
    shown = (lines.centre, lines.upper_warning, lines.upper_action)
    return [_to_scale(line, lines.centre) for line in shown]


def _to_scale(value: float, sigma: float) -> str:
    """With the decimals that show σ to three digits."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(sigma)))}f}"
