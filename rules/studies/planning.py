"""How many labs a comparison of two methods needs (ISO 5725-6, 8.4.4)."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

from labqc.rules.precision.distributions import f_quantile

MOST_LABS = 10_000
ESTABLISHED_DF = 200


@dataclass(frozen=True, slots=True)
class Need:
    aim: str
    target: float | None
    labs: int
    """For method B."""
    reached: float
    """The difference or ratio that so many labs detect."""
    labs_a: int | None = None
    """For method A. None where its established precision stands in for an experiment."""


def detectable_ratio(df_a: int, df_b: int) -> float:
    """The ratio of two SDs that a 5 % test finds 95 times in 100 (table 14).

    >>> round(detectable_ratio(9, 9), 2)
    4.03
    """
    return math.sqrt(f_quantile(0.975, df_a, df_b) * f_quantile(0.975, df_b, df_a))


def plan_comparison(
    a: tuple[float, float],
    b: tuple[float, float] | None,
    n: int,
    *,
    bias: float | None = None,
    ratio: float | None = None,
    labs: int | None = None,
    n_a: int | None = None,
    labs_a: int | None = None,
    established: bool = False,
) -> list[Need]:
    """The labs needed to detect a `bias` or a `ratio` of SDs, or what so many `labs` can detect.

    `a` and `b` are the expected σ_r and σ_L of each method; where B's are unknown, A's are taken.
    `n` is the results to a lab. Method A has as many labs and results as B, unless `labs_a` or
    `n_a` say otherwise. If it is `established`, its precision has 200 degrees of freedom.

    >>> plan_comparison((0.1, 0.2), None, 2, bias=0.4)[0].labs
    9
    """
    n_of_a = n if n_a is None else n_a
    if min(n, n_of_a) < 2:
        raise ValueError("each lab must give at least two results")
    if any(count is not None and count < 2 for count in (labs, labs_a)):
        raise ValueError("a study needs at least two labs")
    variance_a, variance_b = _variance_of_lab_mean(a, n_of_a), _variance_of_lab_mean(b or a, n)

    def difference(p: int) -> float:
        return 4 * math.sqrt(variance_a / (labs_a or p) + variance_b / p)

    def repeatability(p: int) -> float:
        df_a = ESTABLISHED_DF if established else (labs_a or p) * (n_of_a - 1)
        return detectable_ratio(df_a, p * (n - 1))

    def overall(p: int) -> float:
        return detectable_ratio(ESTABLISHED_DF if established else (labs_a or p) - 1, p - 1)

    aims = [
        ("trueness", bias, difference),
        ("repeatability", ratio, repeatability),
        ("overall precision", ratio, overall),
    ]
    needs = []
    for aim, target, reach in aims:
        a_measures = reach is difference or not established
        if labs is not None:
            count = labs
        elif target is not None:
            count = _fewest(aim, target, reach, labs_a if a_measures else None)
        else:
            continue
        of_a = (labs_a or count) if a_measures else None
        needs.append(Need(aim, target, count, reach(count), labs_a=of_a))
    if not needs:
        raise ValueError("give a bias or a ratio of SDs to detect, or a number of labs")
    return needs


def _variance_of_lab_mean(sigmas: tuple[float, float], n: int) -> float:
    sigma_r, sigma_l = sigmas
    return sigma_l**2 + sigma_r**2 / n


def _fewest(aim: str, target: float, reach: Callable[[int], float], labs_a: int | None) -> int:
    counts = range(2, MOST_LABS + 1)
    # A target that is met exactly must not be missed by the rounding of floats.
    found = bisect_left(counts, True, key=lambda p: reach(p) <= target * (1 + 1e-12))
    if found == len(counts):
        advice = f"aim lower, or give method A more than {labs_a}" if labs_a else "aim lower"
        raise ValueError(f"{MOST_LABS:,} labs would not reach {target:g} for {aim}; {advice}")
    return counts[found]
