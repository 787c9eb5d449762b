"""Factors from the distribution of the range of n standard normal values.

They are integrated here, in plain Python, so that judging a result needs no scipy.
"""

import math
from decimal import Decimal
from functools import cache
from statistics import NormalDist

_STEP = 0.05
_NORMAL = NormalDist()
_GRID = [_STEP * 2 * i for i in range(-80, 81)]


def _range_below(width: float, n: int) -> float:
    """P(range ≤ width): the lowest value is at x and the others within `width` above it."""
    cdf, pdf = _NORMAL.cdf, _NORMAL.pdf
    return n * 2 * _STEP * sum(pdf(x) * (cdf(x + width) - cdf(x)) ** (n - 1) for x in _GRID)


@cache
def critical_range_factor(n: int) -> Decimal:
    """f(n) of ISO 5725-6, table 1: the 95 % point of the range, to one decimal.

    >>> [str(critical_range_factor(n)) for n in (2, 3, 4, 100)]
    ['2.8', '3.3', '3.6', '6.1']
    """
    tenths = 28
    while _range_below((tenths + 0.5) / 10, n) < 0.95:
        tenths += 1
    return Decimal(tenths).scaleb(-1)


@cache
def range_moments(n: int) -> tuple[float, float]:
    """d2 and d3 of ISO 5725-6, table 4: the mean and the SD of the range.

    >>> [round(factor, 3) for factor in range_moments(2)]
    [1.128, 0.853]
    """
    mean = square = 0.0
    for i in range(241):  # Simpson's rule from 0 to 12
        weight = (1 if i in (0, 240) else 4 if i % 2 else 2) * _STEP / 3
        above = 1 - _range_below(i * _STEP, n)
        mean += weight * above
        square += weight * above * 2 * i * _STEP
    # Rounded, so that a stored verdict does not hang on the last bit of a platform's erf.
    return round(mean, 7), round(math.sqrt(square - mean**2), 7)


@cache
def range_lines(n: int) -> tuple[float, float, float, float]:
    """The range chart's lower warning limit, centre, warning and action limits, in σ."""
    d2, d3 = range_moments(n)
    return d2 - 2 * d3, d2, d2 + 2 * d3, d2 + 3 * d3
