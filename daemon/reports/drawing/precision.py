"""A series' precision estimates over time, with their intervals, against the σ in force."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from labqc.daemon.lab.state.period import sigmas_assumed
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.drawing.dates import label_dates
from labqc.daemon.reports.drawing.layout import FRAMES, Size, TimeAxis
from labqc.rules.history.timeline import Timeline
from labqc.storage.qc.browsing import end_of
from labqc.storage.qc.estimates import StoredEstimate

_APART = 0.003  # s_r is drawn so far to the left of its time, and s_I to the right


class _Bar(NamedTuple):
    place: float
    sd: float
    low: float
    high: float


def draw_precision(
    estimates: Sequence[StoredEstimate],
    timeline: Timeline,
    unit: str | None,
    zone: tzinfo,
    size: Size = "medium",
) -> Figure:
    """`estimates` are oldest first."""
    frame, estimates = FRAMES[size], [e for e in estimates if e.s_r or e.s_i]
    figure = canvas.new_figure(frame.width, frame.precision_height)
    if not estimates:
        figure.text(0.5, 0.5, "No estimate yet", color=canvas.MUTED, size=11, ha="center")
        return figure
    axes, axis = figure.add_subplot(), TimeAxis([each.time for each in estimates])
    bars_r, bars_i, sigmas_r, sigmas_i = [], [], [], []
    for x, e in zip(axis.places, estimates, strict=True):
        if e.s_r:
            bars_r.append(_Bar(x - _APART, e.s_r, e.s_r_low or e.s_r, e.s_r_high or e.s_r))
        if e.s_i:
            bars_i.append(_Bar(x + _APART, e.s_i, e.s_i_low or e.s_i, e.s_i_high or e.s_i))
        sigma_r, sigma_i = sigmas_assumed(timeline.at(end_of(e.time)).plan, e.mean)
        sigmas_r.append(sigma_r or math.nan)
        sigmas_i.append(sigma_i or math.nan)
    tallest = max(
        _draw_sd(axes, axis, bars_r, sigmas_r, letter="r", colour=canvas.DATA, marker="o"),
        _draw_sd(axes, axis, bars_i, sigmas_i, letter="I", colour=canvas.CATEGORIES[3], marker="D"),
    )
    axes.set(xlim=(0, 1), ylim=(0, tallest * 1.1))
    axes.set_title(canvas.label(f"SD with 95 % interval{f' ({unit})' if unit else ''}"), size=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8, length=2.5, pad=2)
    label_dates(axes, axis, zone, frame.width * 0.8)
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handletextpad=0.4)
    return figure


def _draw_sd(
    axes: Axes,
    axis: TimeAxis,
    bars: list[_Bar],
    sigmas: list[float],
    *,
    letter: str,
    colour: str,
    marker: str,
) -> float:
    """Draw s_r or s_I with its σ. Returns the height that the chart needs for it."""
    if not bars:
        return 0.0
    places, sds, lows, highs = zip(*bars, strict=True)
    axes.vlines(places, lows, highs, color=colour, alpha=0.4, linewidth=2.2)
    axes.plot(places, sds, color=colour, marker=marker, linewidth=0.8, label=f"s_{letter}")
    if known := [sigma for sigma in sigmas if not math.isnan(sigma)]:
        label = f"σ_{letter} in force"
        axes.stairs(sigmas, axis.edges, baseline=None, color=colour, ls="--", label=label)
    # The interval of a first, small estimate would flatten all the others.
    return float(max(*sds, *known, min(max(highs), 2 * max(sds))))
