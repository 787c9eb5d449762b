"""A small chart as SVG, for the HTML report and the review's page. It holds numbers only."""

from markupsafe import Markup

from labqc.daemon.reports.document import SmallChart, Tone

_WIDTH, _HEIGHT = 200, 60


def small_svg(chart: SmallChart) -> Markup:
    """Each line and mark has its tone as its class."""
    lines = [
        f'<polyline class="{stroke.tone}" points="{" ".join(_at(*p) for p in stroke.points)}"/>'
        for stroke in chart.strokes
    ]
    marks = [
        f'<path class="{tone}" d="M{_at(x, y)}{_shape(tone, 2.5 * chart.mark_scale)}"/>'
        for x, y, tone in chart.marks
    ]
    box = f"-4 -4 {_WIDTH + 8} {_HEIGHT + 8}"
    drawn = "".join(lines + marks)
    return Markup(f'<svg class="small-chart" viewBox="{box}" aria-hidden="true">{drawn}</svg>')


def _shape(tone: Tone, r: float) -> str:
    """A square, a triangle or a dot about the present point."""
    if tone is Tone.ACTION:
        return f"m-{r}-{r}h{2 * r}v{2 * r}h-{2 * r}z"
    if tone is Tone.WARNING:
        return f"m0-{1.5 * r}l{1.25 * r} {2.5 * r}h-{2.5 * r}z"
    return "m-1.3 0a1.3 1.3 0 1 0 2.6 0a1.3 1.3 0 1 0-2.6 0"


def _at(x: float, y: float) -> str:
    return f"{x * _WIDTH:.1f},{(1 - y) * _HEIGHT:.1f}"
