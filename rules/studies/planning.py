"""How many labs a comparison of two methods needs (ISO 5725-6, clause 8)."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

from labqc.rules.precision.distributions import f_quantile

MOST_LABS = 10_000


@dataclass(frozen=True, slots=True)
class Need:
    aim: str
    target: float | None
    labs: int
    """For each method."""
    reached: float
    """The difference or ratio that so many labs detect."""


def detectable_ratio(df_a: int, df_b: int) -> float:
    """The ratio of two SDs that a 5 % test finds 95 times in 100 (table 14).

    >>> round(detectable_ratio(9, 9), 2)
    4.03
    """
    return math.sqrt(f_quantile(0.975, df_a, df_b) * f_quantile(0.975, df_b, df_a))


def plan_comparison(
    a: tuple[float, float],
    b: tuple[float, float],
    n: int,
    *,
    bias: float | None = None,
    ratio: float | None = None,
    labs: int | None = None,
) -> list[Need]:
    """The labs needed to detect a `bias` or a `ratio` of SDs, or what so many `labs` can detect.

    `a` and `b` are the expected σ_r and σ_L of each method, and `n` the results to a lab.

    >>> plan_comparison((0.1, 0.2), (0.1, 0.2), 2, bias=0.4)[0].labs
    9
    """
    if n < 2:
        raise ValueError("each lab must give at least two results")
    if labs is not None and labs < 2:
        raise ValueError("a study needs at least two labs")
    variance = sum(sigma_l**2 + sigma_r**2 / n for sigma_r, sigma_l in (a, b))
    aims: list[tuple[str, float | None, Callable[[int], float]]] = [
        ("trueness", bias, lambda p: 4 * math.sqrt(variance / p)),
        ("repeatability", ratio, lambda p: detectable_ratio(p * (n - 1), p * (n - 1))),
        ("overall precision", ratio, lambda p: detectable_ratio(p - 1, p - 1)),
    ]
    needs = []
    for aim, target, reach in aims:
        if labs is not None:
            count = labs
        elif target is not None:
            count = _fewest(aim, target, reach)
        else:
            continue
        needs.append(Need(aim, target, count, reach(count)))
    if not needs:
        raise ValueError("give a bias or a ratio of SDs to detect, or a number of labs")
    return needs


def _fewest(aim: str, target: float, reach: Callable[[int], float]) -> int:
    counts = range(2, MOST_LABS + 1)
    # A target that is met exactly must not be missed by the rounding of floats.
    found = bisect_left(counts, True, key=lambda p: reach(p) <= target * (1 + 1e-12))
    if found == len(counts):
        raise ValueError(f"{MOST_LABS:,} labs would not reach {target:g} for {aim}; aim lower")
    return counts[found]
