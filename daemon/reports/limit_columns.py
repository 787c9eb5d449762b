"""A plan's limits as the columns of a table."""

import math

from labqc.rules.charting.lines import limits
from labqc.rules.plan import Plan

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
    cells: list[object] = [plan.replicates, plan.reference, None, None, None]
    notes = []
    if charts.mean is not None and charts.sigma_m and charts.cusum:
        low_action, low_warning, _, warning, action = (
            _to_scale(line or 0, charts.sigma_m) for line in charts.mean
        )
        interval = _to_scale(charts.cusum, charts.sigma_m)
        cells[2:] = f"{low_warning} to {warning}", f"{low_action} to {action}", interval
    ranges = charts.range or charts.moving_range
    cells += [_to_scale(line or 0, ranges.centre) for line in ranges[2:]] if ranges else [None] * 3
    notes += ["moving range"] * bool(charts.moving_range)
    notes += [f"range in σ = {plan.within}"] * charts.range_in_sigmas
    notes += [f"learns from {plan.baseline} sets"] * bool(plan.unlearned)
    return [*cells, "; ".join(notes)]


def _to_scale(value: float, sigma: float) -> str:
    """With the decimals that show σ to three digits."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(sigma)))}f}"
