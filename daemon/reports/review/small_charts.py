"""A series' points and limits as a small chart."""

from datetime import datetime, tzinfo

from labqc.daemon.lab.review.assessment import SeriesReview
from labqc.daemon.reports.document import SmallChart, Stroke, Tone
from labqc.daemon.reports.drawing.panels import mean_levels
from labqc.daemon.reports.review.words import figure_texts
from labqc.rules.plan import Plan

_MARGIN = 0.05


def small_chart(each: SeriesReview, zone: tzinfo) -> SmallChart:
    """The sets are evenly spaced. A point is marked for its set's signal, whichever chart's. A
    failed set with no number is marked on the lower edge."""
    name, texts = each.series.label, figure_texts(each)
    values = [row.mean for row, _ in each.last_points if row.mean is not None]
    if not values:
        return SmallChart(name, "no result is a number" if each.sets else "not measured", [], [])
    plans = {row.version: plan for row, plan in each.last_points}
    of_version = {number: _levels(plan) for number, plan in plans.items()}
    levels = [of_version[row.version] for row, _ in each.last_points]
    # To the scale of the last limits: young ones are so wide that the points would lie flat.
    low, high = _extent(values, [level for level in levels[-1] if level is not None])

    def height(value: float | None) -> float:
        if value is None:
            return 0.0
        return min(1.0, max(0.0, _MARGIN + (1 - 2 * _MARGIN) * (value - low) / (high - low)))

    count = len(each.last_points)
    strokes = []
    for index, tone in enumerate((Tone.ACTION, Tone.NOTE, Tone.ACTION)):
        start = 0
        for end in range(1, count + 1):
            level = levels[start][index]
            if end == count or levels[end][index] != level:
                if level is not None and low <= level <= high:
                    y = height(level)
                    strokes.append(Stroke([(start / count, y), (end / count, y)], tone))
                start = end
    places = [((i + 0.5) / count, row) for i, (row, _) in enumerate(each.last_points)]
    line = [(x, height(row.mean)) for x, row in places if row.mean is not None]
    strokes.append(Stroke(line, Tone.KEY))
    marks = [
        (x, height(row.mean), Tone(row.severity or Tone.KEY))
        for x, row in places
        if row.severity or count <= 40
    ]
    first, last = (datetime.fromtimestamp(each.last_points[i][0].time, zone) for i in (0, -1))
    shown = f"last {len(values)} of {texts.n}" if len(values) < each.figures.n else f"n {texts.n}"
    note = f"{first.day} {first:%b} to {last.day} {last:%b}, {shown}"
    return SmallChart(name, f"{note}, CV {texts.cv} %" if texts.cv else note, strokes, marks)


def _levels(plan: Plan) -> tuple[float | None, float | None, float | None]:
    """The lower action line, the centre and the upper."""
    low, _, centre, _, high = mean_levels(plan)
    return low, centre, high


def _extent(values: list[float], lines: list[float]) -> tuple[float, float]:
    """A blunder may not flatten the rest: it goes on the edge."""
    if lines and (reach := max(lines) - min(lines)):
        values = [min(max(v, min(lines) - reach), max(lines) + reach) for v in values]
    low, high = min(values + lines), max(values + lines)
    if low == high:
        return low - (abs(low) or 1), high + (abs(high) or 1)
    return low, high
