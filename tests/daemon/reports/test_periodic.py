"""The periodic review, and the commands that write files."""

import statistics
import subprocess

import pytest
from typer.testing import CliRunner

from labqc.daemon.cli.main import app
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reports.document import Heading, Paragraph, Plot, SmallCharts, Table
from labqc.daemon.reports.periodic import MOST_CHAPTERS, periodic_review
from labqc.daemon.reports.review.summary import MOST_ROWS
from tests.support.labs import DAY, START, LocalLab
from tests.support.panels import run_at
from tests.support.servers import program
from tests.support.web import CONTROLS, busy_month


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("review")


@pytest.fixture(scope="module")
def lab(folder):
    (folder / "labqc.toml").write_text(CONTROLS)
    lab = LocalLab(CONTROLS, f"sqlite:///{folder}/labqc.db")
    busy_month(lab)
    yield lab
    lab.db.close()


def run(folder, *arguments):
    CliRunner().invoke(
        app, [*map(str, arguments), "-c", f"{folder}/labqc.toml"], catch_exceptions=False
    )


def tables(document):
    return {block.caption: block.rows for block in document.blocks if isinstance(block, Table)}


def test_precision_and_bias_are_those_of_the_period(lab):
    values = [float(s["values"][0]) for s in lab.export("sets") if s["control"] == "ash"][10:20]
    review = periodic_review(lab, Selection("ash"), START + 10 * DAY, START + 20 * DAY)
    precision, mean, bias = tables(review)["Precision and bias, from 10 sets, in %"]
    assert float(precision[1]) == pytest.approx(statistics.stdev(values), rel=0.005)
    assert float(mean[1]) == pytest.approx(statistics.mean(values), abs=0.0001)
    assert float(bias[1]) == pytest.approx(statistics.mean(values) - 10.29, rel=0.05)


@pytest.mark.parametrize(("days", "versions"), [((0, 5), [1]), ((10, 20), [1, 2]), ((20, 40), [2])])
def test_it_lists_the_limits_that_held_in_the_period(lab, days, versions):
    review = periodic_review(lab, Selection("copper"), *(START + day * DAY for day in days))
    (rows,) = (rows for caption, rows in tables(review).items() if caption.startswith("Limits"))
    assert [row[0] for row in rows] == versions


def test_a_finding_names_its_standard_deviation(lab):
    review = periodic_review(lab, Selection("copper"), None, None)
    found = "Found: precision degraded for s_I(TO)."
    assert found in [block.text for block in review.blocks if isinstance(block, Paragraph)]
    assert "precision degraded for s_I(TO)" in tables(review)["Series, worst first"][0][1]


def test_a_series_with_an_open_incident_and_no_set_does_not_count_as_measured(lab):
    review = periodic_review(lab, Selection("copper"), lab.now + DAY, lab.now + 2 * DAY)
    said = [block.text for block in review.blocks if isinstance(block, Paragraph)]
    assert said[0].startswith("Series measured: 0. Sets: 0")
    assert "Not measured in this period: copper." in said


def charts(document):
    """How many are in full, and the names of the small ones."""
    small = [c.title for b in document.blocks if isinstance(b, SmallCharts) for c in b.charts]
    return sum(isinstance(block, Plot) for block in document.blocks), small


def test_exceptions_come_first_and_only_they_have_full_charts_unless_all_are_asked_for(lab):
    march = Month(2026, 3).period(lab.config.timezone)
    review = periodic_review(lab, Selection(), *march)
    assert [block.text for block in review.blocks if isinstance(block, Heading)] == [
        *("Summary", "Exceptions", "Figures", "Measurement uncertainty", "Sign-off"),
        *("copper", "till-1 Cu, lot L1", "The other series"),
    ]
    assert charts(review) == (2, ["ash", "nickel", "till-1 Cu, lot L2"])
    assert charts(periodic_review(lab, Selection(), *march, full=True)) == (5, [])


def test_where_all_series_are_exceptions_the_worst_are_shown_and_the_rest_counted():
    names = [f"E{number}" for number in range(MOST_ROWS + 5)]
    analytes = "".join(f"analytes.{name} = {{}}\n" for name in names)
    lab = LocalLab(f"[controls.till]\nreference = 100\nsigma_i = 1\n{analytes}")
    lab.send(*run_at(START - DAY, level=104, elements=["E20"]), alert=False)
    lab.send(*run_at(START, level=104, elements=names), alert=False)
    review = periodic_review(lab, Selection(), None, None)
    in_full, small = charts(review)
    assert (in_full, len(small)) == (MOST_CHAPTERS, len(names) - MOST_CHAPTERS)
    assert tables(review)["Series, worst first"][0][0] == "till E20"
    assert any(getattr(block, "text", "").startswith("And 5 more") for block in review.blocks)
    whole = periodic_review(lab, Selection(), None, None, full=True)
    assert len(tables(whole)["Series, worst first"]) == len(names)


def test_the_pdf_holds_what_an_auditor_asks_for(lab, folder):
    path, period = folder / "review.pdf", ("--from", "2026-03-01", "--to", "2026-04-30")
    run(folder, "report", *period, "--control", "copper", "-o", path)
    read = subprocess.check_output([program("pdftotext", "poppler-utils"), "-raw", path, "-"])
    text = " ".join(read.decode().split())
    for expected in (
        "2026-03-01 to 2026-04-30",
        "Series measured: 1. Sets: 32",
        "by op-1. Cause: Digits swapped. Corrective action: Result excluded",
        "qa-lead Quarterly review",
        "excluded 64.20, measured 2026-03-09",
        "New torch",
    ):
        assert expected in text


def test_a_period_without_results_names_what_was_not_measured(lab, folder):
    run(folder, "report", "--to", "2020-01-01", "-o", folder / "review.html")
    assert "Not measured in this period: ash; copper" in (folder / "review.html").read_text()


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_chart_writes_the_format_of_its_file_name(lab, folder, kind, start):
    run(folder, "chart", "--control", "nickel", "-o", folder / f"chart.{kind}")
    assert (folder / f"chart.{kind}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["-o", "chart.png"], "series fit"),
        (["-o", "chart.gif", "--control", "ash"], "must end in"),
        (["-o", "chart.png", "--control", "ash", "--to", "2020-01-01"], "no points in this period"),
    ],
)
def test_chart_says_why_it_cannot_draw(lab, folder, arguments, said):
    with pytest.raises(UsageError, match=said):
        run(folder, "chart", *arguments)
