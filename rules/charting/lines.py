"""Where a plan puts the lines of each chart."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from labqc.rules.charting.single import action_distance
from labqc.rules.factors import range_lines
from labqc.rules.panel.budget import mean_lines, plan_range_lines, sum_limit
from labqc.rules.plan import Plan


class Lines(NamedTuple):
    """One chart's lines. A limit that would be negative on a range chart does not exist."""

    lower_action: float | None
    lower_warning: float | None
    centre: float
    upper_warning: float
    upper_action: float


@dataclass(frozen=True)
class Limits:
    """None for a chart that the plan does not have."""

    mean: Lines | None
    range: Lines | None
    range_in_sigmas: bool  # σ depends on the level, so the chart shows range / σ
    moving_range: Lines | None
    sigma_m: float | None
    cusum: float | None  # the decision interval H = h·σ_m, in the unit of the results
    lower_limit: float | None = None  # the fixed limits
    upper_limit: float | None = None


def limits(plan: Plan) -> Limits:
    """The lines of a plan's charts.

    >>> [round(line, 4) for line in limits(Plan(replicates=2, sigma_r=0.0375)).range[2:]]
    [0.0423, 0.1063, 0.1382]
    """
    mean = ranges = moving = sigma_m = None
    in_sigmas = False
    if plan.replicates > 1 and plan.within is not None:
        in_sigmas = not plan.within.constant
        sigma = 1 if in_sigmas else plan.within.at(Decimal(0)) or 0
        ranges = _range_lines(plan_range_lines(plan), float(sigma))
    if plan.centre is not None and plan.sigma_mean is not None:
        sigma_m = float(plan.sigma_mean)
        in_sigma_m, _ = mean_lines(plan)
        warning = Decimal(str(in_sigma_m)) * plan.sigma_mean
        action = action_distance(plan, plan.sigma_mean)
        mean = Lines(*(float(plan.centre + d) for d in (-action, -warning, 0, warning, action)))
        moving = (
            _range_lines(range_lines(2), sigma_m)
            if plan.replicates == 1 and plan.side == "both"
            else None
        )
    return Limits(
        mean=mean,
        range=ranges,
        range_in_sigmas=in_sigmas,
        moving_range=moving,
        sigma_m=sigma_m,
        cusum=None if sigma_m is None else sigma_m * sum_limit(plan),
        lower_limit=None if plan.lower_limit is None else float(plan.lower_limit),
        upper_limit=None if plan.upper_limit is None else float(plan.upper_limit),
    )


def cautions(plan: Plan) -> list[str]:
    """What a lab should know about a plan that is valid but may not do what it expects."""
    if plan.unlearned or plan.fixed_limits:
        return []
    found = []
    charts = limits(plan)
    if charts.mean is None and charts.range is None:
        found.append("nothing is checked: give a σ and a reference or replicates, or a baseline")
    elif plan.reference is not None and charts.mean is None:
        found.append("the reference is not used without a σ, so the gate will not release")
    elif plan.replicates > 1 and charts.range is None:
        found.append("without sigma_r, sets are not tested and the mean chart takes σ_I whole")
    elif plan.replicates > 1 and charts.mean and plan.sigma_i is None and plan.sigma_m is None:
        found.append("σ_r alone ignores day-to-day variation: expect false alarms; give sigma_i")
    return found


def _range_lines(factors: tuple[float, ...], sigma: float) -> Lines:
    low, centre, warning, action = (line * sigma for line in factors)
    return Lines(None, low if low > 0 else None, centre, warning, action)
