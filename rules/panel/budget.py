"""From a group's budget of false alarms to the lines of each test."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

from labqc.rules.factors import range_lines
from labqc.rules.plan import Plan

THREE_SIGMA = 0.0027  # no test is keener than the usual action limit
_NORMAL = NormalDist()
_HIGHEST_SCORE = 37.0  # past it, the tail is too small for a float


class Test(NamedTuple):
    """
    >>> test = Test.of(0.02 / (3 * 43))
    >>> round(test.action, 3), round(test.sum_limit, 3)
    (3.783, 2.99)
    """

    chance: float  # of a false action
    action: float  # L: a score beyond it is an action
    sum_limit: float  # h: so is a daily sum beyond it

    @staticmethod
    @lru_cache(1024)
    def of(chance: float) -> "Test":
        chance = min(chance, THREE_SIGMA)
        # Siegmund's approximation for an allowance of 1.5: e^(3b) − 3b − 1 = 9/p, and h = b −
        # 1.166.
        # Learned limits take 0.5 more.
        b = 1.0
        for _ in range(30):
            b = math.log(9 / chance + 3 * b + 1) / 3
        return Test(chance, round(-_NORMAL.inv_cdf(chance / 2), 9), round(b - 0.666, 9))


def _parts(plan: Plan) -> int:
    """Points, daily sums and the tests of whole runs share the budget. With replicates, ranges take
    a part, and one is spare: with four, simulated labs of 215 series came out at the very limit."""
    return 3 if plan.replicates == 1 else 5


def series_test(plan: Plan) -> Test:
    return Test.of(plan.false_alarms / (_parts(plan) * plan.group_series))


def share_of_budget(plan: Plan) -> float:
    """The most that one series adds to its group's false actions."""
    return _parts(plan) * series_test(plan).chance


def run_test(plan: Plan) -> Test:
    """A run has a point and a daily sum of its own, so each gets half of its part."""
    return Test.of(plan.false_alarms / (2 * _parts(plan) * plan.group_controls))


def score(z: float, dof: float | None) -> float:
    """The normal deviate that is as rare as z is under Student's distribution.

    >>> round(score(4.4096, 4.83), 2), score(2.5, None)
    (2.67, 2.5)
    """
    if dof is None:
        return z
    from scipy.special import stdtr  # only with learned limits: it is slow to load

    tail = float(stdtr(dof, -abs(z)))
    size = -_NORMAL.inv_cdf(tail) if 1e-300 < tail < 1 else _HIGHEST_SCORE
    return round(math.copysign(size, z), 9)


@lru_cache(32768)
def line(chance: float, dof: float | None) -> float:
    """The z that is passed, on either side, with this chance."""
    if dof is None:
        return round(-_NORMAL.inv_cdf(chance / 2), 9)
    from scipy.special import stdtrit

    return round(-float(stdtrit(dof, chance / 2)), 9)


def mean_lines(plan: Plan) -> tuple[float, float]:
    """The warning and the action limit of any plan's mean chart, in σ_m."""
    if not plan.panel:
        return 2.0, 3.0
    action = line(series_test(plan).chance, plan.dof)
    return min(line(2 * _NORMAL.cdf(-3), plan.dof), action), action


def plan_range_lines(plan: Plan) -> tuple[float, float, float, float]:
    """`range_lines` for any plan. Under the preset, each pair of a set gets its share of the
    chance: that is exact for duplicates, and a little wide for more."""
    n = plan.replicates
    if not plan.panel:
        return range_lines(n)
    _, centre, _, _ = range_lines(n)
    pairs = n * (n - 1) / 2
    warning, action = (
        math.sqrt(2) * line(chance / pairs, plan.dof_within)
        for chance in (THREE_SIGMA, series_test(plan).chance)
    )
    return 0.0, centre, warning, action


def sum_limit(plan: Plan) -> float:
    """The decision interval of the sums that any plan charts."""
    return series_test(plan).sum_limit if plan.panel else plan.cusum_h
