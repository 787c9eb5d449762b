"""What a censored value proves without being turned into a number."""

from collections.abc import Sequence
from decimal import Decimal

from labqc.rules.factors import range_lines
from labqc.rules.plan import Plan
from labqc.rules.values import interval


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
        if beyond > 3 * plan.sigma_mean or (strict and beyond == 3 * plan.sigma_mean):
            return True
    least_range = max(lows) - min(highs)
    if n == 1 or plan.within is None or least_range <= 0:
        return False
    # The higher bound gives the widest limit that the bounds allow for.
    sigma = plan.within.at(max(abs(max(lows)), abs(min(highs)), Decimal(0)))
    _, _, _, action = range_lines(n)
    return sigma is not None and float(least_range / sigma) > action
