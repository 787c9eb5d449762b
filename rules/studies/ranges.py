"""The SD as a control chart estimates it: the mean range / d2 (ISO 5725-6, 6.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from statistics import fmean

from labqc.rules.factors import range_moments

LARGEST_SET = 25


@dataclass(frozen=True, slots=True)
class RangeEstimate:
    ranges: tuple[float, ...]
    mean_range: float
    d2: float | None
    """None if the sets differ in size. Each range is then divided by its own d2."""
    sd: float
    relative_sd: float | None
    """From each range as a fraction of its set's mean. None unless all means are above zero."""


def from_ranges(sets: Sequence[Sequence[Decimal]]) -> RangeEstimate:
    """From sets of two or more results.

    >>> found = from_ranges([[Decimal(1), Decimal(2)], [Decimal(5), Decimal(8)]])
    >>> found.mean_range, round(found.sd, 3)
    (2.0, 1.772)
    """
    sizes = {len(each) for each in sets}
    if not sets or min(sizes) < 2:
        raise ValueError("a range needs at least two results")
    if max(sizes) > LARGEST_SET:
        raise ValueError(f"a set has {max(sizes)} results; a range serves for up to {LARGEST_SET}")
    ranges = [float(max(each) - min(each)) for each in sets]
    if not any(ranges):
        raise ValueError("every range is zero; report more digits")
    sds = [width / range_moments(len(each))[0] for width, each in zip(ranges, sets, strict=True)]
    means = [float(sum(each) / len(each)) for each in sets]
    relative = None
    if min(means) > 0:
        relative = fmean(sd / mean for sd, mean in zip(sds, means, strict=True))
    return RangeEstimate(
        ranges=tuple(ranges),
        mean_range=fmean(ranges),
        d2=range_moments(min(sizes))[0] if len(sizes) == 1 else None,
        sd=fmean(sds),
        relative_sd=relative,
    )


def from_moving_ranges(charts: Sequence[Sequence[Decimal]]) -> RangeEstimate:
    """From single results in their order. A result is paired only with the next on its chart.

    >>> from_moving_ranges([[Decimal(1), Decimal(2), Decimal(5)]]).ranges
    (1.0, 3.0)
    """
    return from_ranges([pair for chart in charts for pair in pairwise(chart)])
