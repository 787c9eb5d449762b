import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.document import (
    Cell,
    Document,
    Heading,
    Paragraph,
    Plot,
    SmallChart,
    SmallCharts,
    Stroke,
    Table,
    Tone,
)
from labqc.daemon.reports.drawing import canvas
from labqc.daemon.reports.files import write_report
from labqc.daemon.reports.terminal import print_document
from tests.support.servers import program

NAME = "<b>σ & $\\nosuch{$ [red]"


def pdf_text(path):
    return subprocess.check_output([program("pdftotext", "poppler-utils"), path, "-"], text=True)


def draw():
    figure = canvas.new_figure(3, 1.5)
    figure.subplots().set_title(canvas.label(NAME + "\x00"))
    return figure


DOCUMENT = Document(
    title=NAME,
    facts=[("Data", NAME)],
    blocks=[
        Heading(NAME),
        Paragraph(NAME, Tone.KEY),
        Table(["name", "empty", "x"], [[Cell(NAME, Tone.ACTION), None, 1.5], ["a\x1b", None, 10]]),
        Plot(draw, "A plot"),
    ],
)


def test_html_keeps_text_as_text_and_refers_to_nothing_outside(tmp_path):
    write_report(DOCUMENT, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<b>" not in page
    assert page.count("&lt;b&gt;σ &amp;") == 6
    assert re.findall(r'(?:src|href)="([^,"]*)', page) == ["data:image/svg+xml;base64"]


def test_pdf_keeps_text_as_text_and_a_cell_may_be_longer_than_a_page(tmp_path):
    long = Table(["n", "note"], [[1, "word " * 3000 + "end"]])
    write_report(Document(NAME, [*DOCUMENT.blocks, long]), tmp_path / "report.pdf")
    text = pdf_text(tmp_path / "report.pdf")
    assert text.count(NAME) >= 4
    assert text.count("word") == 3000


@pytest.mark.parametrize("lines", [28, 36, 39])
@pytest.mark.parametrize("block", [Plot(draw, "Follower"), Table(["Follower"], [[1]])])
def test_pdf_keeps_headings_on_the_page_of_what_follows_them(tmp_path, lines, block):
    blocks = [*[Paragraph("A line")] * lines, Heading("Upper"), Heading("Lower", 2), block]
    write_report(Document("Title", blocks), tmp_path / "report.pdf")
    text = pdf_text(tmp_path / "report.pdf")
    (page,) = (page for page in text.split("\f") if "Follower" in page)
    assert ("Upper" in page, "Lower" in page) == (True, True)


def test_pdf_keeps_a_plot_on_the_page_of_its_heading_though_a_table_lies_between(tmp_path):
    blocks = []
    for level in "ABC":
        table = Table(["x"], [[n] for n in range(12)])
        blocks += [Heading(f"Level {level}"), table, Plot(draw, f"Plot {level}")]
    write_report(Document("Title", blocks), tmp_path / "report.pdf")
    for page in pdf_text(tmp_path / "report.pdf").split("\f"):
        assert re.findall("Level (.)", page) == re.findall("Plot (.)", page)


def test_the_text_of_a_small_chart_stays_text(tmp_path):
    marks = [(0.5, 0.5, tone) for tone in (Tone.KEY, Tone.WARNING, Tone.ACTION)]
    chart = SmallChart(NAME, NAME, [Stroke([(0, 0), (1, 1)], Tone.KEY)], marks)
    for name in ("report.html", "report.pdf"):
        write_report(Document("Title", [SmallCharts([chart])]), tmp_path / name)
    assert (tmp_path / "report.html").read_text().count("&lt;b&gt;σ &amp;") == 2
    assert pdf_text(tmp_path / "report.pdf").count(NAME) == 2


def test_the_terminal_aligns_numbers_and_leaves_out_plots_and_empty_columns(capsys):
    print_document(DOCUMENT)
    *_, header, _, first, second = capsys.readouterr().out.splitlines()
    assert header.split() == ["name", "x"]
    assert (first, second) == (f"  {NAME}  1.5", f"  {'a':{len(NAME)}}   10")


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_threads_that_draw_at_once_get_the_same_bytes(kind):
    with ThreadPoolExecutor(3) as pool:
        images = set(pool.map(lambda _: canvas.render(draw(), kind), range(3)))
    assert len(images) == 1


@pytest.mark.parametrize(
    ("name", "cause"), [("a.docx", ".html or .pdf"), ("no/a.pdf", "no folder")]
)
def test_a_report_that_cannot_be_written_is_refused(tmp_path, name, cause):
    with pytest.raises(UsageError, match=cause):
        write_report(DOCUMENT, tmp_path / name)
