"""Where things lie on a series' charts. Pages lay their links by it, so it needs no matplotlib."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

Size = Literal["narrow", "medium", "wide"]


class Frame(NamedTuple):
    """In inches, but `left` and `right` are shares of the width. labqc.css repeats those two."""

    width: float
    left: float
    right: float
    chart: float  # the height of a lesser chart, with its title
    foot: float  # for the dates and the legend

    def heights(self, charts: int) -> list[float]:
        return [self.chart * 1.55] + [self.chart] * (charts - 1)

    def height(self, charts: int) -> float:
        return sum(self.heights(charts)) + self.foot

    @property
    def precision_height(self) -> float:
        return self.chart * 1.3 + 0.6


FRAMES: dict[Size, Frame] = {
    "narrow": Frame(width=3.9, left=0.13, right=0.135, chart=1.2, foot=0.85),
    "medium": Frame(width=7.6, left=0.08, right=0.14, chart=1.3, foot=0.62),
    "wide": Frame(width=11.6, left=0.055, right=0.095, chart=1.45, foot=0.62),
}
_MARGIN = 0.025


class TimeAxis:
    """Places from 0 to 1. To scale, unless that would pile points on each other: then they are
    evenly spaced, as on a paper chart."""

    def __init__(self, times: Sequence[float]) -> None:
        self.times = times
        span = times[-1] - times[0] if times else 0
        gaps = [later - earlier for earlier, later in pairwise(times)]
        # Sets that share a time, or a burst among daily checks.
        crowded = sum(gap < span / len(gaps) / 6 for gap in gaps)
        self.to_scale = span > 0 and crowded <= len(gaps) / 12
        if self.to_scale:
            shares = [(time - times[0]) / span for time in times]
        else:
            shares = [i / len(gaps) if gaps else 0.5 for i in range(len(times))]
        self.places = [_MARGIN + share * (1 - 2 * _MARGIN) for share in shares]

    def place(self, time: float) -> float:
        """Of any time. One outside the points lies in the margin."""
        after = bisect_left(self.times, time)
        if after == len(self.times):
            return 1 - _MARGIN / 2
        if self.times[after] == time:
            return self.places[after]
        if after == 0:
            return _MARGIN / 2
        t0, t1 = self.times[after - 1], self.times[after]
        x0, x1 = self.places[after - 1], self.places[after]
        return x0 + (x1 - x0) * ((time - t0) / (t1 - t0) if self.to_scale else 0.5)

    @property
    def edges(self) -> list[float]:
        """Point i owns what lies between edges i and i + 1."""
        return [0.0, *((a + b) / 2 for a, b in pairwise(self.places)), 1.0]
