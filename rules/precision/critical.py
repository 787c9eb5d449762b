"""Critical values of the outlier tests (ISO 5725-2, 7.3 and 8), for p cells at level alpha."""

import math

from labqc.rules.precision.distributions import f_quantile, t_quantile

# ISO 5725-2, table 5, for p = 4 to 40. These have no closed form.
# fmt: off
_DOUBLE_GRUBBS = {
    0.05: (
        0.0002, 0.0090, 0.0349, 0.0708, 0.1101, 0.1492, 0.1864, 0.2213, 0.2537, 0.2836,
        0.3112, 0.3367, 0.3603, 0.3822, 0.4025, 0.4214, 0.4391, 0.4556, 0.4711, 0.4857,
        0.4994, 0.5123, 0.5245, 0.5360, 0.5470, 0.5574, 0.5672, 0.5766, 0.5856, 0.5941,
        0.6023, 0.6101, 0.6175, 0.6247, 0.6316, 0.6382, 0.6445,
    ),
    0.01: (
        0.0000, 0.0018, 0.0116, 0.0308, 0.0563, 0.0851, 0.1150, 0.1448, 0.1738, 0.2016,
        0.2280, 0.2530, 0.2767, 0.2990, 0.3200, 0.3398, 0.3585, 0.3761, 0.3927, 0.4085,
        0.4234, 0.4376, 0.4510, 0.4638, 0.4759, 0.4875, 0.4985, 0.5091, 0.5192, 0.5288,
        0.5381, 0.5469, 0.5554, 0.5636, 0.5714, 0.5789, 0.5862,
    ),
}
# fmt: on
DOUBLE_GRUBBS_CELLS = range(4, 41)


def cochran(p: int, df: int, alpha: float) -> float:
    """For variances of `df` degrees of freedom each.

    >>> round(cochran(4, 2, 0.05), 3)
    0.768
    """
    return _variance_share(p, df, alpha / p)


def mandel_k(p: int, df: int, alpha: float) -> float:
    return math.sqrt(p * _variance_share(p, df, alpha))


def grubbs(p: int, alpha: float) -> float:
    """
    >>> round(grubbs(9, 0.01), 3)
    2.387
    """
    return mandel_h(p, alpha / p)


def mandel_h(p: int, alpha: float) -> float:
    t = t_quantile(1 - alpha / 2, p - 2)
    return (p - 1) * t / math.sqrt(p * (t * t + p - 2))


def double_grubbs(p: int, alpha: float) -> float:
    """A statistic *below* this is significant."""
    return _DOUBLE_GRUBBS[alpha][DOUBLE_GRUBBS_CELLS.index(p)]


def _variance_share(p: int, df: int, alpha: float) -> float:
    return 1 / (1 + (p - 1) / f_quantile(1 - alpha, df, (p - 1) * df))
