"""Uncertainty over a range of levels, from controls at some of them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple


class Point(NamedTuple):
    """An uncertainty, standard or expanded, at a level that is zero or more."""

    level: float
    uncertainty: float


class TwoRanges(NamedTuple):
    """An absolute figure up to a crossover, and a relative one above it.

    >>> round(TwoRanges(absolute=0.0285, relative=0.0773).crossover, 3)
    0.369
    """

    absolute: float
    relative: float

    @property
    def crossover(self) -> float:
        return self.absolute / self.relative


def two_ranges(points: Sequence[Point]) -> TwoRanges:
    """The lowest point's own figure, and the least relative one that leaves no point above."""
    lowest, *others = sorted(points)
    above = [each for each in others if each.uncertainty > lowest.uncertainty]
    # Where none is above, the absolute figure holds as far as the points reach.
    relative = max(
        (each.uncertainty / each.level for each in above if each.level),
        default=lowest.uncertainty / max(points).level,
    )
    return TwoRanges(lowest.uncertainty, relative)


def at_level(points: Sequence[Point], level: float) -> float:
    """Between two points u² = a² + (b c)², through both. Beyond the points the larger of the two
    simple forms holds: the absolute figure below them, and the relative one above."""
    ordered = sorted(points)
    lowest, highest = ordered[0], ordered[-1]
    if level <= lowest.level:
        return lowest.uncertainty
    for low, high in pairwise(ordered):
        if level <= high.level:
            part = (level**2 - low.level**2) / (high.level**2 - low.level**2)
            return math.sqrt((1 - part) * low.uncertainty**2 + part * high.uncertainty**2)
    return highest.uncertainty * level / highest.level
