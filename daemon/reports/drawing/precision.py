"""A series' precision estimates over time, with their intervals, against the σ in force."""

import math
from collections.abc import Sequence
from datetime import tzinfo

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from labqc.daemon.lab.state.period import sigmas_assumed
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.drawing.dates import label_dates
from labqc.daemon.reports.drawing.layout import FRAMES, Size, TimeAxis
from labqc.rules.history.timeline import Timeline
from labqc.storage.qc.browsing import end_of
from labqc.storage.qc.estimates import StoredEstimate

_KINDS = (("r", canvas.DATA, "o"), ("I", canvas.CATEGORIES[3], "D"))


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
    assumed = [sigmas_assumed(timeline.at(end_of(e.time)).plan, e.mean) for e in estimates]
    tallest = 0.0
    for index, (letter, colour, marker) in enumerate(_KINDS):
        found = [
            (x + (index - 0.5) * 0.006, sd, low or sd, high or sd)
            for x, e in zip(axis.places, estimates, strict=True)
            for sd, low, high in [
                (e.s_i, e.s_i_low, e.s_i_high) if index else (e.s_r, e.s_r_low, e.s_r_high)
            ]
            if sd
        ]
        if not found:
            continue
        places, sds, lows, highs = zip(*found, strict=True)
        axes.vlines(places, lows, highs, color=colour, alpha=0.4, linewidth=2.2)
        axes.plot(places, sds, color=colour, marker=marker, linewidth=0.8, label=f"s_{letter}")
        sigmas = [pair[index] or math.nan for pair in assumed]
        if known := [sigma for sigma in sigmas if not math.isnan(sigma)]:
            label = f"σ_{letter} in force"
            axes.stairs(sigmas, axis.edges, baseline=None, color=colour, ls="--", label=label)
        # The interval of a first, small estimate would flatten all the others.
        tallest = max(tallest, *sds, *known, min(max(highs), 2 * max(sds)))
    axes.set(xlim=(0, 1), ylim=(0, tallest * 1.1))
    axes.set_title(canvas.label(f"SD with 95 % interval{f' ({unit})' if unit else ''}"), size=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8, length=2.5, pad=2)
    label_dates(axes, axis, zone, frame.width * 0.8)
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handletextpad=0.4)
    return figure
