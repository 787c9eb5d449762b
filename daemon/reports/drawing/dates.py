"""The dates under a chart."""

import math
from collections import Counter
from datetime import UTC, datetime, tzinfo

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, num2date

from labqc.daemon.reports.drawing.layout import TimeAxis

_DAY = 86400.0


def label_dates(axes: Axes, axis: TimeAxis, zone: tzinfo, inches: float) -> None:
    """The second line of a label says what the first leaves out, whenever that changes."""
    most, times = max(3, int(inches / 0.95)), axis.times
    span = times[-1] - times[0]
    if axis.to_scale and span > 300:
        ticks = [(axis.place(time), time) for time in _round_times(times[0], times[-1], zone, most)]
    else:
        every = math.ceil(len(times) / most)
        # Counted from the end, so that the latest point has a label.
        ticks = list(zip(axis.places, times, strict=True))[::-every]
        ticks.reverse()
    moments = [datetime.fromtimestamp(time, zone) for _, time in ticks]
    days = Counter(moment.date() for moment in moments)
    if span > _DAY and (len(days) == len(moments) or not axis.to_scale):
        lines = [
            (f"{m.day} {m:%b}", f"{m.year}" if days[m.date()] == 1 else f"{m:%H:%M}")
            for m in moments
        ]
    else:
        minutes = {moment.replace(second=0, microsecond=0) for moment in moments}
        clock = "%H:%M" if len(minutes) == len(moments) else "%H:%M:%S"
        lines = [(f"{m:{clock}}", f"{m.day} {m:%b}") for m in moments]
    labels, previous = [], None
    for first, second in lines:
        labels.append(first if second == previous else f"{first}\n{second}")
        previous = second
    axes.set_xticks([place for place, _ in ticks], labels)


def _round_times(first: float, last: float, zone: tzinfo, most: int) -> list[float]:
    start, end = (datetime.fromtimestamp(time, UTC) for time in (first, last))
    locator = AutoDateLocator(zone, minticks=3, maxticks=12, interval_multiples=True)  # type: ignore[no-untyped-call]
    ticks = num2date(locator.tick_values(start, end), zone)  # type: ignore[no-untyped-call]
    inside = [time for tick in ticks if first <= (time := tick.timestamp()) <= last] or [first]
    return inside[:: math.ceil(len(inside) / most)]
