"""An alternative method B against a standard method A (ISO 5725-6, clause 8).

For a routine method in one lab (8.5), read days for labs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from labqc.rules.precision.anova import nested_anova
from labqc.rules.precision.cells import Values
from labqc.rules.precision.distributions import chi2_ratio, f_quantile


class Standing(StrEnum):
    """Of B's precision, beside A's."""

    BETTER = "better"
    SAME = "same"
    WORSE = "worse"


class Trueness(StrEnum):
    INSIGNIFICANT = "not significant"
    SIGNIFICANT = "significant"
    UNACCEPTABLE = "unacceptable"


@dataclass(frozen=True, slots=True)
class Method:
    """What a precision experiment found for one method."""

    labs: int
    n: float
    """Results to a lab; the effective number, if labs differ."""
    mean: float
    s_r: float
    s_big_r: float
    df_r: int

    @classmethod
    def of(cls, values: Values, labs: Sequence[str], what: str = "lab") -> "Method":
        anova = nested_anova(values, {what: labs})
        top, residual = anova.components
        if not residual.variance:
            raise ValueError(f"the results within every {what} are equal (zero variance)")
        s_big_r, s_r = anova.sds
        return cls(
            labs=top.df + 1,
            n=top.expected[0],
            mean=anova.mean,
            s_r=s_r,
            s_big_r=s_big_r,
            df_r=residual.df,
        )

    @property
    def variance_of_lab_mean(self) -> float:
        return _variance_of_lab_mean(self.s_r, self.s_big_r, self.n)


@dataclass(frozen=True, slots=True)
class PrecisionTest:
    of: str
    ratio: float
    """B's variance over A's."""
    low: float | None
    high: float
    verdict: Standing


@dataclass(frozen=True, slots=True)
class BiasTest:
    of: str
    difference: float
    limit: float
    verdict: Trueness


@dataclass(frozen=True, slots=True)
class MethodComparison:
    precision: tuple[PrecisionTest, ...]
    trueness: tuple[BiasTest, ...]


def compare_methods(
    a: Method | None,
    b: Method,
    *,
    established: tuple[float, float] | None = None,
    reference: float | None = None,
    detectable_bias: float | None = None,
) -> MethodComparison:
    """Every test that the given figures allow.

    `established` is A's known σ_r and σ_R. `detectable_bias` is the standard's δ_m against a
    reference value and its λ between methods.

    >>> b = Method(labs=10, n=2, mean=5.0, s_r=0.2, s_big_r=0.25, df_r=10)
    >>> [test.verdict.value for test in compare_methods(None, b, established=(0.1, 0.2)).precision]
    ['worse', 'same']
    """
    if established:
        sigma_r, sigma_big_r = established
        if not 0 < sigma_r <= sigma_big_r:
            raise ValueError("σ_r must be above zero and no larger than σ_R")
        expected = _variance_of_lab_mean(sigma_r, sigma_big_r, b.n)
        precision = [
            _against_known("repeatability", (b.s_r / sigma_r) ** 2, b.df_r),
            _against_known("overall", b.variance_of_lab_mean / expected, b.labs - 1),
        ]
    elif a:
        overall = b.variance_of_lab_mean / a.variance_of_lab_mean
        precision = [
            _two_sided("repeatability", (b.s_r / a.s_r) ** 2, b.df_r, a.df_r),
            _two_sided("overall", overall, b.labs - 1, a.labs - 1),
        ]
    else:
        raise ValueError("there is only one method; give results of a second, or its σ_r and σ_R")

    def bias(of: str, difference: float, *methods: Method) -> BiasTest:
        limit = 2 * math.sqrt(sum(each.variance_of_lab_mean / each.labs for each in methods))
        if abs(difference) <= limit:
            return BiasTest(of, difference, limit, Trueness.INSIGNIFICANT)
        too_large = detectable_bias is not None and abs(difference) > detectable_bias / 2
        verdict = Trueness.UNACCEPTABLE if too_large else Trueness.SIGNIFICANT
        return BiasTest(of, difference, limit, verdict)

    trueness = [bias("B - A", b.mean - a.mean, a, b)] if a else []
    if reference is not None:
        trueness += [
            bias(f"{letter} - reference", method.mean - reference, method)
            for letter, method in (("A", a), ("B", b))
            if method
        ]
    return MethodComparison(tuple(precision), tuple(trueness))


def _variance_of_lab_mean(s_r: float, s_big_r: float, n: float) -> float:
    return s_big_r**2 - (1 - 1 / n) * s_r**2


def _against_known(of: str, ratio: float, df: int) -> PrecisionTest:
    high = chi2_ratio(0.95, df)
    return PrecisionTest(of, ratio, None, high, Standing.WORSE if ratio > high else Standing.SAME)


def _two_sided(of: str, ratio: float, df_b: int, df_a: int) -> PrecisionTest:
    low, high = f_quantile(0.025, df_b, df_a), f_quantile(0.975, df_b, df_a)
    if ratio < low:
        verdict = Standing.BETTER
    elif ratio > high:
        verdict = Standing.WORSE
    else:
        verdict = Standing.SAME
    return PrecisionTest(of, ratio, low, high, verdict)
