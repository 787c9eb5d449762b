"""Quantiles and intervals, from scipy.special: scipy.stats would cost the daemon 90 MB."""

import math
from dataclasses import dataclass

from scipy import special


def chi2_ratio(probability: float, df: float) -> float:
    """The quantile of s²/σ², which is χ²(probability; df)/df.

    >>> round(chi2_ratio(0.95, 1), 3)
    3.841
    """
    return float(special.chdtri(df, 1 - probability)) / df


def f_quantile(probability: float, df_above: float, df_below: float) -> float:
    return float(special.fdtri(df_above, df_below, probability))


def t_quantile(probability: float, df: float) -> float:
    return float(special.stdtrit(df, probability))


def ratio_tail(ratio: float, df: float, df_below: float = math.inf) -> float:
    """The chance of a larger ratio of variances: chi-square against a known one, else F."""
    if math.isinf(df_below):
        return float(special.chdtrc(df, ratio * df))
    return float(special.fdtrc(df, df_below, ratio))


def t_tails(t: float, df: float) -> float:
    """The chance of a t that is farther from zero, on either side."""
    return 2 * float(special.stdtr(df, -abs(t)))


def binomial_tail(count: int, trials: int, chance: float) -> float:
    """The chance of `count` or more."""
    return float(special.bdtrc(count - 1, trials, chance)) if count else 1.0


def satterthwaite(terms: list[tuple[float, float]]) -> float:
    """Degrees of freedom of a sum of independent variances, each given with its own."""
    total = sum(variance for variance, _ in terms)
    if total <= 0:
        return min(df for _, df in terms)
    # A sum with negative terms can come out under 1, where an interval means nothing.
    return max(1.0, 1 / sum((variance / total) ** 2 / df for variance, df in terms))


@dataclass(frozen=True, slots=True)
class Sd:
    """A standard deviation, its degrees of freedom and its 95 % interval."""

    value: float
    df: float
    low: float
    high: float

    @classmethod
    def of(cls, variance: float, df: float) -> "Sd":
        """
        >>> sd = Sd.of(4.0, 10)
        >>> sd.value, round(sd.low, 3), round(sd.high, 3)
        (2.0, 1.397, 3.51)
        """
        return cls(
            value=math.sqrt(variance),
            df=round(df, 9),
            low=math.sqrt(variance / chi2_ratio(0.975, df)),
            high=math.sqrt(variance / chi2_ratio(0.025, df)),
        )
