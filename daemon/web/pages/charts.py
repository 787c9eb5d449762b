"""A chart on a page: a picture for each width of screen, and a link over each point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from labqc.daemon.config.times import iso
from labqc.daemon.lab.state.period import Period
from labqc.daemon.reports.drawing.layout import FRAMES, TimeAxis
from labqc.rules.history.sets import ResultSet

_PIXELS = 100  # to the inch; only the proportions count


class PixelSize(NamedTuple):
    width: int
    height: int


def _pixels(width: float, height: float) -> PixelSize:
    return PixelSize(round(width * _PIXELS), round(height * _PIXELS))


@dataclass(frozen=True)
class Chart:
    series: int
    query: Mapping[str, object]
    sizes: dict[str, PixelSize]
    # A point's link is its whole column, which a finger can hit: start, width and place, in %.
    columns: list[tuple[ResultSet, str, str, str]]


def control_chart(shown: Period, since: float | None, now: float) -> Chart | None:
    if not shown.drawn:
        return None
    axis = TimeAxis([judged.time for judged in shown.drawn])
    columns = [
        (judged, f"{left:.2%}", f"{right - left:.2%}", f"{place:.2%}")
        for judged, (left, right), place in zip(
            shown.drawn, pairwise(axis.edges), axis.places, strict=True
        )
    ]
    # The picture is fetched a moment later, and must not show a set that has no link.
    until = shown.until if math.isfinite(shown.until) else max(now, shown.sets[-1].time)
    query = {"from": iso(since), "to": iso(until + 1e-6), "last": len(shown.sets)}
    sizes = {
        str(size): _pixels(frame.width, frame.height(len(shown.charts)))
        for size, frame in FRAMES.items()
    }
    return Chart(shown.series.id, query, sizes, columns)


def precision_chart(series_id: int) -> Chart:
    sizes = {
        str(size): _pixels(frame.width, frame.precision_height) for size, frame in FRAMES.items()
    }
    return Chart(series_id, {"kind": "precision"}, sizes, [])
