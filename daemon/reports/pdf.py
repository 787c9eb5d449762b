"""A document as an A4 PDF. It embeds matplotlib's DejaVu fonts, which have σ, μ and the like."""

import io
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from labqc.daemon.reports.cell_text import cell_text
from labqc.daemon.reports.colours import COLOURS, TINTS
from labqc.daemon.reports.document import (
    Block,
    Cell,
    Document,
    Heading,
    Paragraph,
    Plot,
    SmallCharts,
    Table,
    Tone,
)
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.pdf_small_charts import ACROSS, SmallChartRow

_REGULAR, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
for _font in (_REGULAR, _BOLD):
    _file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{_font}.ttf")
    pdfmetrics.registerFont(TTFont(_font, _file))

# In points. The frame of a page has 6 of padding of its own.
_PAGE_WIDTH, _PAGE_HEIGHT = A4
_MARGIN = 42
_WIDTH = _PAGE_WIDTH - 2 * _MARGIN
_HEADING, _FIRST_LINES = 36, 80
_TALLEST_PLOT = _PAGE_HEIGHT - 3 * _MARGIN - 2 * _HEADING
# reportlab keeps the state of a font's subsets in the font, which all documents share.
_building = threading.Lock()


def to_pdf(document: Document) -> bytes:
    def footer(page: Canvas, _: object) -> None:
        page.setFont(_REGULAR, 7)
        page.setFillColor(HexColor(canvas.MUTED))
        text = " · ".join(filter(None, [document.title, document.footer]))
        page.drawString(_MARGIN, _MARGIN / 1.6, canvas.label(text, 120))
        page.drawRightString(_PAGE_WIDTH - _MARGIN, _MARGIN / 1.6, str(page.getPageNumber()))

    story = [*_title(document), *_body(document.blocks)]
    output = io.BytesIO()
    margins: dict[str, Any] = {
        f"{side}Margin": _MARGIN - 6 for side in ("left", "right", "top", "bottom")
    }
    template = platypus.SimpleDocTemplate(
        output, pagesize=A4, title=cell_text(document.title), author="", creator="labqc", **margins
    )
    with _building:
        template.build(story, onFirstPage=footer, onLaterPages=footer)
    return output.getvalue()


def _text(
    text: str, size: float = 9, tone: Tone = Tone.PLAIN, bold: bool = False, **more: Any
) -> platypus.Paragraph:
    style = ParagraphStyle(
        "text",
        fontName=_BOLD if bold else _REGULAR,
        fontSize=size,
        leading=size * 1.35,
        textColor=HexColor(COLOURS[tone]),
        **more,
    )
    return platypus.Paragraph(escape(cell_text(text)), style)


def _title(document: Document) -> list[platypus.Flowable]:
    parts: list[platypus.Flowable] = [_text(document.title, 18, bold=True)]
    if document.subtitle:
        parts.append(_text(document.subtitle, 10, Tone.NOTE, spaceAfter=6))
    if document.facts:
        rows = [[_text(name, 8, Tone.NOTE), _text(value, 8)] for name, value in document.facts]
        names = min(_WIDTH / 3, max(_width(name, 8) for name, _ in document.facts) + 16)
        tight: list[Any] = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "TOP")]
        tight.append(("VALIGN", (0, 0), (-1, -1), "TOP"))
        parts.append(platypus.Table(rows, [names, _WIDTH - names], style=tight, splitInRow=1))
    rule = platypus.HRFlowable("100%", 2, color=HexColor(canvas.DATA), spaceBefore=5, spaceAfter=8)
    return [*parts, rule]


def _body(blocks: Sequence[Block]) -> Iterator[platypus.Flowable]:
    """A section starts a page if that keeps its first plot on the page of its heading. Alone at
    the top of the next page, the plot would seem to belong to the heading under it."""
    for section in _sections(blocks):
        parts = [(block, _flowables(block)) for block in section]
        first_plot = next((i for i, block in enumerate(section) if isinstance(block, Plot)), None)
        if first_plot is not None and isinstance(section[0], Heading):
            height = sum(_height(each) for _, own in parts[: first_plot + 1] for each in own)
            if height <= _PAGE_HEIGHT - 2 * _MARGIN:
                yield platypus.CondPageBreak(height)
        yield from _kept_together(parts)


def _sections(blocks: Sequence[Block]) -> list[list[Block]]:
    sections: list[list[Block]] = []
    for block in blocks:
        if not sections or (isinstance(block, Heading) and block.level == 1):
            sections.append([])
        sections[-1].append(block)
    return sections


def _height(flowable: platypus.Flowable) -> float:
    _, height = flowable.wrap(_WIDTH, 100 * _PAGE_HEIGHT)
    return float(height + flowable.getSpaceBefore() + flowable.getSpaceAfter())


def _kept_together(
    parts: Sequence[tuple[Block, list[platypus.Flowable]]],
) -> Iterator[platypus.Flowable]:
    """Headings stay with the whole of a plot, and with the first lines of anything else."""
    headings: list[platypus.Flowable] = []
    for block, flowables in parts:
        if isinstance(block, Heading):
            headings += flowables
            continue
        if isinstance(block, Plot):
            yield platypus.KeepTogether([*headings, *flowables])
        else:
            if headings or isinstance(block, Table):
                yield platypus.CondPageBreak(_FIRST_LINES + _HEADING * len(headings))
            elif isinstance(block, Paragraph):  # a short box is not cut in two
                yield platypus.CondPageBreak(min(_FIRST_LINES, _height(flowables[0])))
            yield from [*headings, *flowables]
        headings = []
    yield from headings


def _flowables(block: Block) -> list[platypus.Flowable]:
    match block:
        case Heading(text, level):
            size = 13 if level == 1 else 10
            return [_text(text, size, bold=True, spaceBefore=size, spaceAfter=4)]
        case SmallCharts(charts):
            return [
                SmallChartRow(charts[start : start + ACROSS], _WIDTH, (_REGULAR, _BOLD))
                for start in range(0, len(charts), ACROSS)
            ]
        case Paragraph(text, tone) if tone in TINTS:
            box: list[Any] = [
                ("BACKGROUND", (0, 0), (0, 0), HexColor(TINTS[tone])),
                ("LINEBEFORE", (0, 0), (0, 0), 2.5, HexColor(COLOURS[tone])),
                *((f"{side}PADDING", (0, 0), (0, 0), 5) for side in ("TOP", "BOTTOM")),
            ]
            return [
                platypus.Table([[_text(text)]], [_WIDTH], style=box, spaceAfter=5, splitInRow=1)
            ]
        case Paragraph(text, tone):
            return [_text(text, 7.5 if tone is Tone.NOTE else 9, tone, spaceAfter=6)]
        case Table():
            caption = _text(block.caption, 8.5, bold=True, spaceBefore=6, spaceAfter=3)
            return [caption, *_table(block)]
        case Plot():
            figure = block.draw()
            width, height = figure.get_size_inches()
            scale = min(_WIDTH / width, _TALLEST_PLOT / height)
            png = io.BytesIO(canvas.render(figure, "png", dpi=200))
            image = platypus.Image(png, width * scale, height * scale)
            caption = _text(block.caption, 7.5, Tone.NOTE, spaceAfter=10)
            return [image, caption]


def _table(table: Table) -> list[platypus.Flowable]:
    if not (columns := table.columns()):
        return []
    size, padding, leading = (6.5, 2.5, 1.2) if table.compact else (7.5, 4, 2)
    natural, body = [], []
    for column in columns:
        side = TA_RIGHT if column.numeric else TA_LEFT
        widest, texts = 0.0, []
        for row, cell in enumerate([Cell(column.name), *column.cells]):
            bold = row == 0 or cell.tone in TINTS
            unbroken = cell.text.split() if table.compact and row == 0 else [cell.text]
            widest = max([widest, *(_width(text, size, bold) for text in unbroken)])
            texts.append(_text(cell.text, size, cell.tone, bold=bold, alignment=side))
        natural.append(widest + 2 * padding + 1)
        body.append(texts)
    widths = _fit(natural)
    everywhere = (0, 0), (-1, -1)
    style: list[Any] = [
        ("VALIGN", *everywhere, "TOP"),
        *((f"{side}PADDING", *everywhere, padding) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, leading) for side in ("TOP", "BOTTOM")),
        ("LINEBELOW", *everywhere, 0.4, HexColor(canvas.GRID)),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, HexColor(canvas.MUTED)),
        ("BACKGROUND", (0, 0), (-1, 0), HexColor("#f4f6f9")),
    ]
    rows = [list(row) for row in zip(*body, strict=True)]
    return [platypus.LongTable(rows, widths, style=style, repeatRows=1, spaceAfter=9, splitInRow=1)]


def _width(text: str, size: float, bold: bool = False) -> float:
    return pdfmetrics.stringWidth(text, _BOLD if bold else _REGULAR, size)


def _fit(widths: list[float]) -> list[float]:
    """Fill the page. If that means squeezing, the widest columns wrap and the rest stay whole."""
    if (spare := _WIDTH - sum(widths)) >= 0:
        return [width + spare / len(widths) for width in widths]
    left, count = _WIDTH, len(widths)
    for width in sorted(widths):
        if width * count > left:
            break
        left, count = left - width, count - 1
    return [min(width, left / count) for width in widths]
