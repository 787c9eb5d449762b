"""The plots of the studies (ISO/TR 22971)."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean, quantiles

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.drawing.canvas import ACTION, DATA, INK, MUTED, WARNING, label
from labqc.rules.precision.outliers import Mandel
from labqc.rules.studies.methods import BiasTest
from labqc.rules.studies.normality import normal_scores

_MOST_TICKS = 30
_MOST_BOXES = 60
_MOST_SHAPES = 2000  # beyond this, points are drawn as one image, to keep an SVG small
_MARKERS = ("o", "s", "^")  # a circle, a square and a triangle
_ROOM = 92  # characters along a plot of full width

METHOD_COLOURS = {"A": DATA, "B": canvas.CATEGORIES[2], "reference": MUTED}

Lines = Sequence[tuple[float, str, str]]
"""Lines across a plot: the height, the name and the colour of each."""


def results_by_cell(
    values: Sequence[float],
    cells: Sequence[str],
    what: str,
    *,
    colours: Mapping[str, str] | None = None,
    lines: Lines = (),
    boxes: bool = False,
    quantity: str = "result",
) -> Figure:
    """Every result above its cell, with the cell's mean or box plot. `colours` marks cells."""
    grouped: dict[str, list[float]] = defaultdict(list)
    for value, cell in zip(values, cells, strict=True):
        grouped[cell].append(value)
    figure = canvas.new_figure(height=2.2)
    axes = figure.subplots()
    crowded = len(values) > _MOST_SHAPES
    if boxes and len(grouped) <= _MOST_BOXES:
        edge = {"color": MUTED, "linewidth": 0.7}
        axes.boxplot(
            list(grouped.values()),
            positions=range(len(grouped)),
            widths=0.55,
            patch_artist=True,
            showfliers=False,
            boxprops={"facecolor": canvas.DATA_LIGHT, "edgecolor": MUTED, "linewidth": 0.7},
            medianprops={"color": INK},
            whiskerprops=edge,
            capprops=edge,
        )
    elif len(grouped) < len(values):
        places = np.arange(len(grouped))
        means = [fmean(own) for own in grouped.values()]
        axes.hlines(means, places - 0.3, places + 0.3, INK, linewidth=1, rasterized=crowded)
    # Side by side within a cell, so that equal results do not hide each other.
    x = [
        place + 0.36 * ((i + 0.5) / len(own) - 0.5)
        for place, own in enumerate(grouped.values())
        for i in range(len(own))
    ]
    y = [value for own in grouped.values() for value in own]
    tints = [(colours or {}).get(cell, DATA) for cell, own in grouped.items() for _ in own]
    axes.scatter(x, y, 2 if crowded else 16, tints, linewidths=0, zorder=3, rasterized=crowded)
    _name_cells(axes, list(grouped), what)
    _draw_lines(axes, lines)
    axes.set_ylabel(label(quantity))
    return figure


def mandel(name: str, by_level: Mapping[str, Mandel], what: str) -> Figure:
    """h or k: a bar for each level, grouped by lab, with each level's indicator lines."""
    labs = list(dict.fromkeys(lab for each in by_level.values() for lab in each.values))
    figure = canvas.new_figure(height=2.8)
    axes = figure.subplots()
    width = 0.8 / len(by_level)
    place = {lab: i for i, lab in enumerate(labs)}
    keys = []
    for i, (level, statistic) in enumerate(by_level.items()):
        colour = canvas.CATEGORIES[i % len(canvas.CATEGORIES)]
        x = [place[lab] - 0.4 + (i + 0.5) * width for lab in statistic.values]
        if len(labs) <= _MOST_BOXES:
            axes.bar(x, list(statistic.values.values()), width, color=colour)
        else:
            axes.vlines(x, 0, list(statistic.values.values()), colour, rasterized=True)
        keys.append(Line2D([], [], color=colour, linewidth=6, label=" " + label(level, 24)))
    signs = (1, -1) if name == "h" else (1,)
    at_5 = {(sign * s.critical_5, "5 %", WARNING) for s in by_level.values() for sign in signs}
    at_1 = {(sign * s.critical_1, "1 %", ACTION) for s in by_level.values() for sign in signs}
    _draw_lines(axes, sorted(at_5 | at_1))
    axes.axhline(0, color=MUTED, linewidth=0.6)
    _name_cells(axes, labs, what)
    axes.set_ylabel(f"Mandel's {name}")
    if 1 < len(keys) <= len(canvas.CATEGORIES):
        figure.legend(handles=keys, loc="outside upper left", ncols=6 if len(keys) < 7 else 4)
    return figure


def sd_against_level(
    levels: Sequence[float], curves: Mapping[str, tuple[Sequence[float], Callable[[float], float]]]
) -> Figure:
    """For each name, the SDs found at the levels and the function fitted to them."""
    figure = canvas.new_figure(height=2.9)
    axes = figure.subplots()
    grid = np.linspace(min(levels), max(levels), 100)
    for i, (name, (sds, fitted)) in enumerate(curves.items()):
        colour = canvas.CATEGORIES[2 * i]
        axes.plot(levels, sds, _MARKERS[i], color=colour, markersize=5, label=name)
        axes.plot(grid, [fitted(level) for level in grid], color=colour)
    axes.set(xlabel="level m", ylabel="standard deviation", ylim=(0, None))
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def normal_plots(samples: Mapping[str, Sequence[float]]) -> Figure:
    """Each sample in order against its normal scores. The line goes through the quartiles, so
    that an outlier does not draw it along."""
    figure = canvas.new_figure(height=2.2)
    grid = figure.subplots(1, len(samples), squeeze=False)[0]
    for axes, (name, sample) in zip(grid, samples.items(), strict=True):
        scores = normal_scores(len(sample))
        crowded = len(sample) > _MOST_SHAPES
        axes.scatter(scores, sorted(sample), 2 if crowded else 14, DATA, rasterized=crowded)
        low, _, high = quantiles(sample, method="inclusive")
        score_low, _, score_high = quantiles(scores, method="inclusive")
        slope = (high - low) / (score_high - score_low)
        ends = [scores[0], scores[-1]]
        axes.plot(ends, [low + slope * (x - score_low) for x in ends], color=MUTED, linewidth=0.9)
        axes.set(xlabel="normal score", ylabel=label(name, 24))
        axes.locator_params(axis="x", nbins=6)
    return figure


def means_of_methods(
    levels: list[str],
    by: str,
    means: Mapping[str, Sequence[float | None]],
    tests: Sequence[BiasTest | None],
) -> Figure:
    """Each method's mean at each level and, beside that, their difference with its limit."""
    figure = canvas.new_figure(height=2.6)
    tested = {place: test for place, test in enumerate(tests) if test}
    left, *right = figure.subplots(1, 2 if tested else 1, squeeze=False)[0]
    shown = {role: own for role, own in means.items() if any(x is not None for x in own)}
    for i, (role, own) in enumerate(shown.items()):
        places = np.arange(len(levels)) + 0.15 * (i - (len(shown) - 1) / 2)
        left.plot(places, np.array(own, float), _MARKERS[i], color=METHOD_COLOURS[role], label=role)
    left.set_ylabel("mean")
    for axes in right:
        differences = [test.difference for test in tested.values()]
        limits = [test.limit for test in tested.values()]
        axes.errorbar(list(tested), differences, limits, fmt="o", color=INK, capsize=3)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.set_ylabel(", or ".join(dict.fromkeys(test.of for test in tested.values())))
    for axes in (left, *right):
        _name_cells(axes, levels, by, room=40 if right else _ROOM)
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def sds_of_methods(
    levels: Sequence[float], sds: Mapping[str, Mapping[str, Sequence[float]]]
) -> Figure:
    """A panel for each kind of SD, with that of each method against the level."""
    figure = canvas.new_figure(height=2.6)
    grid = figure.subplots(1, len(sds), squeeze=False)[0]
    order = np.argsort(levels)
    for axes, (name, by_role) in zip(grid, sds.items(), strict=True):
        for marker, (role, own) in zip(_MARKERS, by_role.items(), strict=False):
            x, y = np.array(levels)[order], np.array(own)[order]
            axes.plot(x, y, marker=marker, color=METHOD_COLOURS[role], label=role)
        axes.set(xlabel="level m", ylabel=name, ylim=(0, 1.1 * max(map(max, by_role.values()))))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper left", ncols=2)
    return figure


def shares(by_level: Mapping[str, Mapping[str, float]]) -> Figure:
    """A bar for each level, divided among the sources of its variance."""
    figure = canvas.new_figure(height=min(8, 1.1 + 0.3 * len(by_level)))
    axes = figure.subplots()
    left = np.zeros(len(by_level))
    for i, source in enumerate(next(iter(by_level.values()))):
        widths = np.array([100 * each[source] for each in by_level.values()])
        colour = canvas.CATEGORIES[i % len(canvas.CATEGORIES)]
        bars = axes.barh(range(len(left)), widths, 0.7, left, color=colour)
        bars.set_label(" " + label(source, 20))  # a leading _ would hide it from the legend
        texts = [f"{width:.0f}" if width >= 5 else "" for width in widths]
        axes.bar_label(bars, texts, label_type="center", color=INK if i in (1, 5, 7) else "white")
        left += widths
    axes.set_yticks(range(len(left)), [label(level, 30) for level in by_level])
    axes.set(xlim=(0, 100), xlabel="share of the variance, %")
    axes.invert_yaxis()
    axes.grid(False)
    figure.legend(loc="outside upper left", ncols=6)
    return figure


def reach_by_labs(
    curves: Mapping[str, tuple[Mapping[int, float], int, float | None]], counted: str
) -> Figure:
    """For each aim: what each number of labs detects, the number chosen, and the target."""
    figure = canvas.new_figure(height=2.7)
    grid = figure.subplots(1, len(curves), squeeze=False)[0]
    for axes, (title, (reach, chosen, target)) in zip(grid, curves.items(), strict=True):
        axes.plot(list(reach), list(reach.values()), color=DATA)
        axes.plot([chosen], [reach[chosen]], "o", color=DATA, markersize=6)
        if target is not None:
            axes.axhline(target, color=WARNING, linestyle="--", linewidth=0.9)
        axes.set(title=title, xlabel=counted, ylim=(0, 2.5 * reach[chosen]))
        axes.locator_params(axis="x", integer=True)
    return figure


def _name_cells(axes: Axes, names: list[str], what: str, room: int = _ROOM) -> None:
    every = math.ceil(len(names) / (_MOST_TICKS * room / _ROOM))
    shown = [label(name, 16) for name in names[::every]]
    upright = len(shown) * (max(map(len, shown)) + 1) <= room
    turned = {} if upright else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(0, len(names), every), shown, **turned)  # type: ignore[arg-type]
    axes.set(xlim=(-0.7, len(names) - 0.3), xlabel=label(what))


def _draw_lines(axes: Axes, lines: Lines) -> None:
    """Named at the right edge. A name moves up where it would cover the one below."""
    for height, _, colour in lines:
        axes.axhline(height, color=colour, linestyle="--", linewidth=0.9)
    low, high = axes.get_ylim()
    gap = (high - low) / 20
    label_y, last_name = -math.inf, None
    for height, name, colour in sorted(lines):
        if name != last_name or height > label_y + gap:
            label_y, last_name = max(height, label_y + gap), name
            place = axes.get_yaxis_transform()
            axes.text(
                1.01, label_y, label(name, 20), transform=place, color=colour, va="center", size=7.5
            )
