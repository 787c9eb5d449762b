"""The points of a normal plot. The outlier tests assume normal data (ISO/TR 22971)."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from statistics import NormalDist, fmean

from labqc.rules.precision.cells import Values, centre


def normal_scores(count: int) -> list[float]:
    """Where so many standard normal values are expected, in order, by Blom's rule.

    >>> [round(score, 2) for score in normal_scores(3)]
    [-0.87, 0.0, 0.87]
    """
    quantile = NormalDist().inv_cdf
    return [quantile((rank - 0.375) / (count + 0.25)) for rank in range(1, count + 1)]


def residuals(values: Values, cells: Sequence[Hashable]) -> list[float]:
    """Each result less its cell's mean, scaled to have the variance of one result.

    A cell of one result has none.

    >>> [round(x, 3) for x in residuals([1.0, 3.0, 7.0], "aab")]
    [-1.414, 1.414]
    """
    centred: list[float] = centre(values)[1].tolist()
    members: dict[Hashable, list[float]] = defaultdict(list)
    for value, cell in zip(centred, cells, strict=True):
        members[cell].append(value)
    found = []
    for own in members.values():
        if (n := len(own)) > 1:
            mean = fmean(own)
            found += [(value - mean) * math.sqrt(n / (n - 1)) for value in own]
    return found
