"""A series' mean, range and CUSUM charts on one time axis: for pages, email, reports and files."""

import math
from datetime import tzinfo
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from labqc.daemon.lab.state.period import Period
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.drawing.canvas import ACTION, DATA, DATA_LIGHT, INK, MUTED, WARNING
from labqc.daemon.reports.drawing.dates import label_dates
from labqc.daemon.reports.drawing.layout import FRAMES, Size, TimeAxis
from labqc.daemon.reports.drawing.panels import Levels, Panel, panels
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.qc.browsing import end_of

Style = dict[str, Any]

_LINES: dict[str, Style] = {
    "action": {"color": ACTION, "linewidth": 0.9},
    "warning": {"color": WARNING, "linewidth": 0.9, "linestyle": (0, (4, 2.5))},
    "centre": {"color": MUTED, "linewidth": 0.7},
}
_LINE_NAMES = ("action", "warning", "centre", "warning", "action")
_MARKS: dict[str, Style] = {
    "warning signal": {"marker": "^", "color": WARNING, "markersize": 7.5, "mec": "white"},
    "action signal": {"marker": "s", "color": ACTION, "markersize": 6.5, "mec": "white"},
    "censored": {"marker": "D", "color": WARNING, "markersize": 5.5, "mfc": "white", "mew": 1.3},
    "excluded": {"marker": "x", "color": MUTED, "markersize": 6, "mew": 1.4},
}
_TITLE, _HEADING = 0.36, 0.32  # inches
_MOST_NAMED = 12  # marks and off-scale values; more would be a smear


def draw_series(
    period: Period,
    zone: tzinfo,
    size: Size = "medium",
    *,
    titled: bool = False,
    marked: str | None = None,
) -> Figure:
    """`marked` names a set to point out."""
    frame, shown = FRAMES[size], panels(period)
    heading = _HEADING if titled else 0
    height = frame.height(len(shown)) + heading
    figure = canvas.new_figure(frame.width, height)
    figure.set_layout_engine("none")  # the pages rely on the frame
    if titled:
        name = canvas.label(period.series.label, 80)
        figure.text(frame.left, 1 - 0.1 / height, name, size=11.5, weight="bold", va="top")
    if not period.drawn:
        figure.text(0.5, 0.5, "No points in this period", color=MUTED, size=11, ha="center")
        return figure

    drawing = _Drawing(period, size)
    top, width = height - heading, 1 - frame.left - frame.right
    for panel, room in zip(shown, frame.heights(len(shown)), strict=True):
        top -= room
        axes = figure.add_axes((frame.left, top / height, width, (room - _TITLE) / height))
        drawing.chart(axes, panel, room - _TITLE)
        drawing.events(axes, named=panel is shown[0])
        drawing.point_out(axes, marked)
        axes.set_xticks([])
    label_dates(axes, drawing.axis, zone, frame.width * width)
    drawing.legend(figure)
    return figure


class _Step(NamedTuple):
    """A version of the limits, and where it starts on the axis."""

    start: float
    number: int
    plan: Plan


class _Drawing:
    def __init__(self, period: Period, size: Size) -> None:
        self._period, self._narrow = period, size == "narrow"
        self.axis = TimeAxis([judged.time for judged in period.drawn])
        self._steps = self._versions()
        self._used: set[str] = set()
        self._frame = FRAMES[size]
        room = self._frame.width * 72 / len(period.drawn)
        self._scale = min(1.0, max(0.5, room / 8))  # marks shrink where they are crowded

    def chart(self, axes: Axes, panel: Panel, inches: float) -> None:
        levels = [panel.levels(step.plan) for step in self._steps]
        low, high = _extent(panel, levels)
        axes.set(xlim=(0, 1), ylim=(low, high))
        axes.set_title(canvas.label(panel.title, 44), size=9, pad=5, y=1)
        axes.yaxis.set_major_locator(MaxNLocator(max(3, int(inches * 3.4)), steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=8, length=2.5, pad=2)
        digits = max(len(f"{tick:.10g}") for tick in axes.get_yticks())
        axes.tick_params("y", labelsize=_fitting(digits, self._frame.left * self._frame.width))
        self._lines(axes, levels)
        self._name_lines(axes, levels[-1], inches)

        def inside(value: float) -> float:
            edge = (high - low) * 0.05
            if value > high:
                return high - edge
            if value < low:
                return low + edge
            return value

        def mark(kind: str, points: list[tuple[int, float]], **more: Any) -> None:
            if points:
                self._used.add(kind)
                style = _MARKS[kind] | more
                style["markersize"] *= self._scale
                places = [self.axis.places[i] for i, _ in points]
                shown = [inside(value) for _, value in points]
                axes.plot(places, shown, linestyle="", clip_on=False, zorder=5, **style)

        for trace in panel.traces:
            shown = list(map(inside, trace.values))
            dots: Style = {"marker": "o", "markersize": 3.4 * self._scale, "clip_on": False}
            axes.plot(self.axis.places, shown, color=DATA, linewidth=self._scale, **dots)
            points = [(i, v) for i, v in enumerate(trace.values) if not math.isnan(v)]
            for severity in Severity:
                own = [(i, v) for i, v in points if trace.severities[i] is severity]
                mark(f"{severity} signal", own, mew=0.6 * self._scale)
            self._off_scale(axes, [(i, v) for i, v in points if not low <= v <= high], high)
        mark("excluded", panel.excluded)
        beyond = [(i, v) for i, v in panel.excluded if math.isfinite(v) and not low <= v <= high]
        self._off_scale(axes, beyond, high)
        failed = [(i, v) for i, v, severity in panel.censored if severity is Severity.ACTION]
        mark("censored", [(i, v) for i, v, _ in panel.censored])
        mark("censored", failed, color=ACTION)

    def events(self, axes: Axes, *, named: bool) -> None:
        """New limits, new lots and notes, as lines through all the charts."""
        period, place = self._period, self.axis.place
        events = [(step.start, f"limits v{step.number}") for step in self._steps[1:]]
        events += [
            (place(time), f"lot {lot.lot or 'not stated'}") for lot, time in period.lot_changes
        ]
        events += [(place(note.time), note.text) for note in period.notes]
        if not events:
            return
        across = axes.get_xaxis_transform()
        places = [x for x, _ in events]
        axes.vlines(places, 0, 1, transform=across, color=INK, linewidth=0.7, linestyle=":")
        if not named:
            return
        by_place: dict[int, list[tuple[float, str]]] = {}
        for x, text in sorted(events):  # what falls on one spot shares a label
            by_place.setdefault(round(x * (15 if self._narrow else 40)), []).append((x, text))
        for group in list(by_place.values())[-_MOST_NAMED:]:
            x = min(x for x, _ in group)
            axes.annotate(
                canvas.label("; ".join(text for _, text in group), 26),
                (x, 0.99),
                (-2 if x > 0.05 else 3, 0),
                xycoords=across,
                textcoords="offset points",
                rotation=90,
                size=7.5,
                ha="right" if x > 0.05 else "left",
                va="top",
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
                zorder=1.9,
            )

    def point_out(self, axes: Axes, name: str | None) -> None:
        for judged, x in zip(self._period.drawn, self.axis.places, strict=True):
            if judged.name == name:
                axes.axvspan(x - 0.011, x + 0.011, color=DATA_LIGHT, linewidth=0, zorder=0)

    def legend(self, figure: Figure) -> None:
        handles = [
            Line2D([], [], label=kind, linestyle="", **style)
            for kind, style in _MARKS.items()
            if kind in self._used
        ]
        if self._narrow:  # there the lines have room for their values only
            lines = [name for name in ("warning", "action") if name in self._used]
            handles += [Line2D([], [], label=f"{name} limit", **_LINES[name]) for name in lines]
        if not (self.axis.to_scale or len(self.axis.times) < 3):
            handles.append(Line2D([], [], label="sets evenly spaced", linestyle=""))
        if handles:
            figure.legend(
                handles=handles,
                loc="lower center",
                ncols=3 if self._narrow else 6,
                borderaxespad=0,
                handletextpad=0.3,
                columnspacing=1.2,
                labelspacing=0.2,
                fontsize=7.5 if self._narrow else 8,
            )

    def _versions(self) -> list[_Step]:
        period, edges = self._period, self.axis.edges
        steps: list[_Step] = []
        for index, (judged, plan) in enumerate(zip(period.drawn, period.plans, strict=True)):
            if not steps or steps[-1].number != judged.version:
                steps.append(_Step(edges[index], judged.version, plan))
        final = period.timeline.at(end_of(period.until))
        if final.number > steps[-1].number:
            steps.append(_Step(self.axis.place(math.inf), final.number, final.plan))
        return steps

    def _lines(self, axes: Axes, levels: list[Levels]) -> None:
        edges = [step.start for step in self._steps] + [1.0]
        for name, steps in zip(_LINE_NAMES, zip(*levels, strict=True), strict=True):
            if any(level is not None for level in steps):
                self._used.add(name)
                heights = [math.nan if level is None else level for level in (*steps, steps[-1])]
                axes.plot(edges, heights, drawstyle="steps-post", zorder=1.8, **_LINES[name])

    def _name_lines(self, axes: Axes, levels: Levels, inches: float) -> None:
        named = [(n, v) for n, v in zip(_LINE_NAMES, levels, strict=True) if v is not None]
        if not named:
            return
        low, high = axes.get_ylim()
        heights = [level for _, level in named]
        decimals = max(0, 2 - math.floor(math.log10(heights[-1] - heights[0] or 1)))
        # Labels move apart where their lines are closer than a line of text.
        gap, label_y = 0.118 / inches, -math.inf
        for i, (name, level) in enumerate(named):
            highest = 1.04 - gap * (len(named) - 1 - i)
            label_y = min(max((level - low) / (high - low), label_y + gap), highest)
            value = f"{level:.{decimals}f}" if decimals < 8 else f"{level:.4g}"
            text = value.replace("-", "−") + ("" if self._narrow else f" {name}")
            colour = canvas.WARNING_TEXT if name == "warning" else _LINES[name]["color"]
            characters = len(value) if self._narrow else len(value) + 7
            size = _fitting(characters, self._frame.right * self._frame.width)
            axes.text(
                1.008, label_y, text, transform=axes.transAxes, size=size, c=colour, va="center"
            )

    def _off_scale(self, axes: Axes, points: list[tuple[int, float]], high: float) -> None:
        named = -1.0
        for index, value in points[::-1][:_MOST_NAMED]:
            x, up = self.axis.places[index], value > high
            if abs(x - named) > (0.25 if self._narrow else 0.1):
                named = x
                axes.annotate(
                    f"{'↑' if up else '↓'}{value:.4g}".replace("-", "−"),
                    (x, 0.95 if up else 0.05),
                    (-6 if x > 0.2 else 6, 0),
                    xycoords="axes fraction",
                    textcoords="offset points",
                    size=7.5,
                    ha="right" if x > 0.2 else "left",
                    va="center",
                    bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
                )


def _fitting(characters: int, inches: float) -> float:
    """The size of type at which a label stays within its margin."""
    return min(8.0, (inches * 72 - 4) / (0.61 * characters))


def _extent(panel: Panel, levels: list[Levels]) -> tuple[float, float]:
    """All lines and points, except that a blunder may not flatten the rest: it goes on the edge."""
    lines = [level for step in levels for level in step if level is not None]
    values = [v for trace in panel.traces for v in trace.values if not math.isnan(v)]
    marks = [v for _, v in panel.excluded] + [v for _, v, _ in panel.censored]
    aside = list(filter(math.isfinite, marks))
    core = (lines or values or aside or [0.0]) + ([] if panel.floor is None else [panel.floor])
    reach = max(core) - min(core) or abs(core[0]) * 0.01 or 1.0
    near = [v for v in values + aside if min(core) - 1.5 * reach <= v <= max(core) + 1.5 * reach]
    if len(values + aside) - len(near) > max(3, len(values) / 10):
        near += values  # so many are no blunder, and on the edge they would look like a plateau
    low, high = min(core + near), max(core + near)
    margin = (high - low or reach) * (0.09 if len(near) >= len(values + aside) else 0.25)
    return (low - margin if panel.floor is None else panel.floor), high + margin
