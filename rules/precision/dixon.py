"""Dixon's test, which ISO/TR 22971 names as an alternative to Grubbs'.

Its statistic is the gap from an extreme mean to a neighbour, over the range. The critical values
are integrated from the joint density of the order statistics.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from labqc.rules.precision.cells import Cells
from labqc.rules.precision.outliers import OUTLIER_LEVEL, STRAGGLER_LEVEL, Check, Grade

CELLS = range(3, 31)
_NODES = 64


def dixon(cells: Cells) -> list[Check]:
    """The highest mean and the lowest, where there is a range to test against.

    >>> high, low = dixon(Cells.of([1.0, 1.1, 0.9, 1.0, 5.0], "abcde"))
    >>> high.cells, round(high.statistic, 3), high.grade.value, low.grade.value
    (('e',), 0.951, 'outlier', 'correct')
    """
    p = len(cells)
    if p not in CELLS or not cells.variance_of_means:
        return []
    neighbour, ignored = _ratio(p)
    at_5, at_1 = critical_value(p, STRAGGLER_LEVEL), critical_value(p, OUTLIER_LEVEL)
    checks = []
    for test, side in (("Dixon high", 1), ("Dixon low", -1)):
        order = np.argsort(side * cells.means, kind="stable")
        x = side * cells.means[order]
        span = x[-1] - x[ignored]
        if span <= 1e-9 * (x[-1] - x[0]):
            continue
        statistic = float((x[-1] - x[-1 - neighbour]) / span)
        grade = Grade.CORRECT
        if statistic > at_1:
            grade = Grade.OUTLIER
        elif statistic > at_5:
            grade = Grade.STRAGGLER
        checks.append(Check(test, (cells.names[order[-1]],), statistic, at_5, at_1, grade))
    return checks


@cache
def critical_value(p: int, alpha: float) -> float:
    """For p means, with half of alpha at each end, as in Grubbs' test.

    >>> round(critical_value(5, 0.05), 3)
    0.71
    """
    low, high = 0.0, 1.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        if _tail(middle, p) > alpha / 2:
            low = middle
        else:
            high = middle
    return low


def _ratio(p: int) -> tuple[int, int]:
    """Dixon's r10, r11, r21 or r22: which neighbour ends the gap, and how many means at the far
    end are left out of the range."""
    if p <= 7:
        return 1, 0
    if p <= 10:
        return 1, 1
    if p <= 13:
        return 2, 1
    return 2, 2


def _tail(ratio: float, p: int) -> float:
    """The chance of a larger statistic at one end.

    Given the two ends of the range, the means between them are independent. The statistic is
    larger if none of those (or at most one, for the second neighbour) lies in the gap.
    """
    neighbour, ignored = _ratio(p)
    inside = p - ignored - 2
    nodes, weights = special.roots_legendre(_NODES)
    bottom = 6 * nodes[:, np.newaxis]  # from -6 to 6
    width = 5 * (nodes + 1)  # from 0 to 10
    top = bottom + width
    gap_start = special.ndtr(top - ratio * width)
    under_gap, in_gap = gap_start - special.ndtr(bottom), special.ndtr(top) - gap_start
    chance = under_gap**inside
    if neighbour == 2:
        chance += inside * in_gap * under_gap ** (inside - 1)
    orders = math.factorial(p) / (math.factorial(ignored) * math.factorial(inside))
    density = special.ndtr(bottom) ** ignored * np.exp(-(bottom**2 + top**2) / 2) / (2 * math.pi)
    return float(orders * (6 * weights) @ (density * chance) @ (5 * weights))
