"""Blunders in a baseline: sets so far from the rest that limits learned with them would be blind.

Grubbs' test on the means and Cochran's on the variances (ISO 5725-2, 7.3), made again on what is
left, so that one blunder does not mask another (Rosner, 1983). The level of 0.1 % is ours: at the
standard's 1 %, a lab with 200 series would lose sound results from several baselines.
"""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

_LEVEL = 0.001
_STRAGGLER = 0.05


def blunders(
    means: Sequence[float], variances: Sequence[float], replicates: int, resolution: float
) -> set[int]:
    """Their places. Give no means where each set is another sample.

    No SD is taken as smaller than half the resolution, so one step of a coarse display is none.

    >>> blunders([10.0, 10.1, 9.9, 99.0, 10.0, 10.1], [0.0] * 6, 1, 0.1)
    {3}
    >>> blunders([7.0] * 19 + [7.1], [0.0] * 20, 1, 0.1)
    set()
    """
    return _outliers(means, variances, replicates, resolution, _LEVEL)


def stragglers(
    means: Sequence[float], variances: Sequence[float], replicates: int, resolution: float
) -> set[int]:
    """The same at the standard's 5 %, which proves nothing.

    >>> stragglers([10.0, 15.0, 10.1], [0.0] * 3, 1, 0.1)
    {1}
    """
    return _outliers(means, variances, replicates, resolution, _STRAGGLER)


def _outliers(
    means: Sequence[float], variances: Sequence[float], n: int, resolution: float, level: float
) -> set[int]:
    found = _far_means(means, resolution / 2, level)
    if n > 1:
        found |= _wide_sets(variances, n - 1, (resolution / 2) ** 2, level)
    return found


def _most(count: int) -> int:
    """More than a quarter are no blunders but the way that the method behaves."""
    return 1 if count == 3 else count // 4


def _far_means(means: Sequence[float], least_sd: float, level: float) -> set[int]:
    from scipy.special import stdtr  # only when a baseline is complete: it is slow to load

    left, removed, proven = list(range(len(means))), [], 0
    for _ in range(_most(len(means))):
        centre = fmean(means[i] for i in left)
        farthest = max(left, key=lambda i: abs(means[i] - centre))
        left.remove(farthest)
        removed.append(farthest)
        rest = [means[i] for i in left]
        spread = max(stdev(rest), least_sd) * math.sqrt(1 + 1 / len(rest))
        t = abs(means[farthest] - fmean(rest)) / spread
        if 2 * (len(rest) + 1) * stdtr(len(rest) - 1, -t) < level:
            proven = len(removed)
    return set(removed[:proven])


def _wide_sets(
    variances: Sequence[float], df: int, least_variance: float, level: float
) -> set[int]:
    from scipy.special import fdtrc

    widest_first = sorted(range(len(variances)), key=lambda i: -variances[i])
    proven = 0
    for count in range(1, _most(len(variances)) + 1):
        rest = [variances[i] for i in widest_first[count:]]
        ratio = variances[widest_first[count - 1]] / max(fmean(rest), least_variance)
        if (len(rest) + 1) * fdtrc(df, df * len(rest), ratio) < level:
            proven = count
    return set(widest_first[:proven])
