"""What one result says by itself, where no set has judged it."""

import math
from decimal import Decimal

from labqc.rules.panel.budget import mean_lines
from labqc.rules.panel.scoring import negligible_distance
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import direction, interval

_INFINITY = Decimal("Infinity")
_ON_A_POINT = ("mean.action", "score.action", "westgard.1-3s")


def action_limits(plan: Plan) -> tuple[Decimal, Decimal]:
    """For a single result: 3 SD about the reference, or the preset's line, within any fixed limits.

    >>> [float(limit) for limit in action_limits(Plan(replicates=2, reference=10, sigma_i=0.5))]
    [8.5, 11.5]
    """
    low, high = plan.fixed_limits or (-_INFINITY, _INFINITY)
    if plan.centre is None or plan.sigma_mean is None:
        return low, high
    if all(plan.severities.get(rule) is not Severity.ACTION for rule in _ON_A_POINT):
        return low, high
    sigma = plan.sigma_mean
    if plan.replicates > 1 and plan.within and (within := plan.within.at(plan.centre)):
        # A mean of n has only 1/n of the variance within the set.
        sigma = (sigma**2 + within**2 * (plan.replicates - 1) / plan.replicates).sqrt()
    distance = action_distance(plan, sigma)
    if plan.side != "upper":
        low = max(low, plan.centre - distance)
    if plan.side != "lower":
        high = min(high, plan.centre + distance)
    return low, high


def action_distance(plan: Plan, sigma: Decimal) -> Decimal:
    if not plan.panel:
        return 3 * sigma
    _, action = mean_lines(plan)
    return max(Decimal(str(action)) * sigma, negligible_distance(plan))


def is_far_out(value: str, plan: Plan) -> bool:
    """Whether a result is beyond an action limit, wherever a censored one truly lies.

    A reading with no number is taken at its word: OVER is over any upper limit, and ND is under
    any lower limit above zero.

    >>> plan = Plan(reference=10, sigma_i=0.1)
    >>> [is_far_out(value, plan) for value in ("10.3", "10.31", "<20", "<5", "OVER")]
    [False, True, False, True, True]
    """
    low, high = action_limits(plan)
    least, most = interval(value)
    if math.isfinite(least) or math.isfinite(most):
        return least > high or most < low
    return math.isfinite(high) if direction(value) > 0 else low > 0
