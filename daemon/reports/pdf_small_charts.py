"""A row of small charts, drawn straight on the PDF's page: hundreds cost less than one plot."""

from collections.abc import Sequence

from reportlab import platypus
from reportlab.lib.colors import HexColor

from labqc.daemon.reports.colours import COLOURS
from labqc.daemon.reports.document import SmallChart, Tone
from labqc.daemon.reports.drawing import canvas

ACROSS = 4
# In points.
_PLOT, _TEXT, _GAP, _MARK = 40, 18, 9, 1.7


class SmallChartRow(platypus.Flowable):
    def __init__(self, charts: Sequence[SmallChart], width: float, fonts: tuple[str, str]) -> None:
        super().__init__()
        self.width, self.height = width, _PLOT + _TEXT + _GAP
        self._charts, (self._regular, self._bold) = charts, fonts
        self._each = (width - _GAP * (ACROSS - 1)) / ACROSS

    def draw(self) -> None:
        for index, chart in enumerate(self._charts):
            self.canv.saveState()
            self.canv.translate(index * (self._each + _GAP), _GAP)
            self._write(chart.title, self._bold, 7, _PLOT + 11, Tone.PLAIN)
            self._write(chart.note, self._regular, 6, _PLOT + 3, Tone.NOTE)
            self._plot(chart)
            self.canv.restoreState()

    def _write(self, text: str, font: str, size: float, y: float, tone: Tone) -> None:
        text = canvas.label(text, 60)
        # Smaller rather than cut: a label's end, its lot or instrument, tells it from the next.
        size *= min(1, self._each / (self.canv.stringWidth(text, font, size) or 1))
        self.canv.setFont(font, size)
        self.canv.setFillColor(HexColor(COLOURS[tone]))
        self.canv.drawString(0, y, text)

    def _plot(self, chart: SmallChart) -> None:
        page, width = self.canv, self._each
        page.setFillColor(HexColor("#f4f6f9"))
        page.rect(0, 0, width, _PLOT, stroke=0, fill=1)
        page.setLineJoin(1)
        for stroke in chart.strokes:
            page.setStrokeColor(HexColor(COLOURS[stroke.tone]))
            page.setLineWidth(0.6 if stroke.tone is Tone.KEY else 0.35)
            self._path([(x * width, y * _PLOT) for x, y in stroke.points], filled=False)
        for across, up, tone in chart.marks:
            x, y, r = across * width, up * _PLOT, _MARK * chart.mark_scale
            page.setFillColor(HexColor(canvas.WARNING if tone is Tone.WARNING else COLOURS[tone]))
            if tone is Tone.ACTION:
                page.rect(x - r, y - r, 2 * r, 2 * r, stroke=0, fill=1)
            elif tone is Tone.WARNING:
                self._path([(x - r, y - r), (x + r, y - r), (x, y + 1.3 * r)], filled=True)
            else:
                page.circle(x, y, r / 2, stroke=0, fill=1)

    def _path(self, points: Sequence[tuple[float, float]], *, filled: bool) -> None:
        path = self.canv.beginPath()
        path.moveTo(*points[0])
        for point in points[1:]:
            path.lineTo(*point)
        self.canv.drawPath(path, stroke=int(not filled), fill=int(filled))
