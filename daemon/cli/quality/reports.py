"""`chart` and `report`: pictures and the periodic review, as files."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, ConfigPath
from labqc.daemon.cli.output import remark
from labqc.daemon.cli.progress import shown_progress
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import parse_period

commands = typer.Typer()

_FORMATS: dict[str, Literal["png", "svg", "pdf"]] = {".png": "png", ".svg": "svg", ".pdf": "pdf"}


@commands.command()
def chart(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    since: options.Since = None,
    until: options.Until = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Draw one series' control charts."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.period import MOST_SETS_ON_PAPER, read_period
    from labqc.daemon.lab.state.selection import Selection, one_series

    if (kind := _FORMATS.get(output.suffix.lower())) is None:
        raise UsageError(f"{output}: a chart's name must end in .png, .svg or .pdf")
    with open_lab(config, existing=True) as lab, lab.db.read() as tx:
        zone = lab.config.timezone
        series = one_series(tx, lab.config, Selection(control, analyte, lot, instrument))
        start, end = parse_period(since, until, zone)
        shown = read_period(tx, series.id, start, end, MOST_SETS_ON_PAPER)
    if not shown.drawn:
        when = " in this period" if since or until else ""
        raise UsageError(f"{series.label} has no points{when}")

    from labqc.daemon.reports.drawing.canvas import render
    from labqc.daemon.reports.drawing.series import draw_series

    size: Literal["wide", "medium"] = "wide" if len(shown.drawn) > 100 else "medium"
    output.write_bytes(render(draw_series(shown, zone, size, titled=True), kind))
    cut = "; it has earlier ones, for which give --to" if shown.cut else ""
    remark(f"Wrote {output}: {len(shown.drawn)} sets of {series.label}{cut}.")


@commands.command()
def report(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="An .html or .pdf file.")
    ] = Path("report.html"),
    since: options.Since = None,
    until: options.Until = None,
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    month: Annotated[
        str | None,
        typer.Option("--month", metavar="MONTH", help="Such as 2026-03, for --from and --to."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Full charts for every series, and no list cut short.")
    ] = False,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Write the review of a period: exceptions, figures, the sign-off and charts."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.review.months import Month
    from labqc.daemon.lab.state.selection import Selection
    from labqc.daemon.reports.files import check_report_path, write_report
    from labqc.daemon.reports.periodic import periodic_review

    check_report_path(output)
    if month is not None and (since or until):
        raise UsageError("give either --month, or --from and --to")
    with open_lab(config, existing=True) as lab, shown_progress() as progress:
        selection, zone = Selection(control, analyte, lot, instrument), lab.config.timezone
        start, end = parse_period(since, until, zone)
        if month is not None:
            start, end = Month.parse(month).period(zone)
        document = periodic_review(lab, selection, start, end, full=full, progress=progress)
        write_report(document, output, progress)
    remark(f"Wrote {output}.")
