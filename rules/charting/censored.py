"""What a censored value proves without being turned into a number."""

from collections.abc import Sequence
from decimal import Decimal

from labqc.rules.charting.single import action_distance, action_limits, is_far_out
from labqc.rules.panel.budget import plan_range_lines
from labqc.rules.plan import Plan
from labqc.rules.values import direction, interval, is_censored


def proves_action(values: Sequence[str], plan: Plan) -> bool:
    """Whether a set's first n values are past an action limit wherever the true readings lie.

    >>> plan = Plan(reference=5, sigma_i=0.1)
    >>> [proves_action([value], plan) for value in ("<4.7", "<=4.7", "<4.8", "OVER")]
    [True, False, False, False]
    """
    values = values[: plan.replicates]
    lows, highs = zip(*map(interval, values), strict=True)
    n = plan.replicates
    if len(values) == n and plan.centre is not None and plan.sigma_mean is not None:
        # A point on the limit is inside, but "<" says that the reading is beyond its bound.
        strict = any(value[0] in "<>" and value[1] != "=" for value in values)
        beyond = max(sum(lows) / n - plan.centre, plan.centre - sum(highs) / n)
        limit = action_distance(plan, plan.sigma_mean)
        if beyond > limit or (strict and beyond == limit):
            return True
    if plan.edition > 1 and any(_has_number(value) and is_far_out(value, plan) for value in values):
        return True
    least_range = max(lows) - min(highs)
    if n == 1 or plan.within is None or least_range <= 0:
        return False
    # The higher bound gives the widest limit that the bounds allow for.
    sigma = plan.within.at(max(abs(max(lows)), abs(min(highs)), Decimal(0)))
    _, _, _, action = plan_range_lines(plan)
    return sigma is not None and float(least_range / sigma) > action


def proves_pass(values: Sequence[str], plan: Plan) -> bool:
    """Whether a set's first n values are inside its limits wherever the true readings lie.

    That takes a side with no limit. A blank has none below: its reference is zero, and what
    cannot be detected is as good as zero.

    >>> blank = Plan(upper_limit=0.05)
    >>> [proves_pass([value], blank) for value in ("<0.01", "ND", "<0.1", "OVER")]
    [True, True, False, False]
    """
    if plan.edition == 1:
        return False
    low, high = action_limits(plan)
    if low.is_infinite() and high.is_infinite():
        return False
    open_below = low.is_infinite() or plan.centre == 0 or low == 0
    for value in values[: plan.replicates]:
        side = direction(value)
        # In a panel some analytes lie near their detection limit. Where that is inside the action
        # limits, a result under it is to be expected now and then.
        expected = plan.panel and (_has_number(value) or low < 0)
        if (side < 0 and not (open_below or expected)) or (side > 0 and high.is_finite()):
            return False
        if _has_number(value) and not low <= Decimal(value.lstrip("<>=")) <= high:
            return False
    return True


def _has_number(value: str) -> bool:
    return not is_censored(value.lstrip("<>="))
