"""Commands that read files of results: replay, import and inspect."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath
from labqc.daemon.cli.output import print_records, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.cell_text import cell_text

if TYPE_CHECKING:
    from labqc.daemon.lab.lab import Lab
    from labqc.daemon.sources.importing import Imported

commands = typer.Typer()

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="CSV, TSV, XLSX, XLS, ODS, JSON, JSON lines, ASTM or HL7."
    ),
]
Source = Annotated[
    str | None, typer.Option(metavar="NAME", help="Read them by the mapping of this source.")
]
_SHOWN_REJECTS = 20
_SET_COLUMNS = ("control", "analyte", "lot", "instrument", "set", "time", "values", "status")


@commands.command()
def replay(
    files: Files,
    config: ConfigPath = DEFAULT_CONFIG,
    source: Source = None,
    as_json: AsJson = False,
) -> None:
    """Judge files with no database and no alerts, and print each set."""
    from labqc.daemon.config.load import load_config
    from labqc.daemon.lab.lab import Lab
    from labqc.daemon.lab.records import set_record
    from labqc.storage.database import SCRATCH, Database
    from labqc.storage.migrate import migrate
    from labqc.storage.qc.series import all_series
    from labqc.storage.qc.sets import sets_of

    lab = Lab(load_config(config), Database(SCRATCH))
    migrate(lab.db)
    counts = _import(lab, files, source)
    with lab.db.read() as tx:
        found = all_series(tx)
        records = (set_record(one, judged) for one in found for judged in sets_of(tx, one.id))
        if found:
            print_records(records, as_json, *_SET_COLUMNS, "final", "more", "signals")
    if skipped := sum(count.tally.skipped for count in counts):
        remark(f"rows skipped, as of no control in the config: {skipped:,}")
    _finish(counts)


@commands.command("import")
def import_(
    files: Files,
    config: ConfigPath = DEFAULT_CONFIG,
    source: Source = None,
    as_json: AsJson = False,
) -> None:
    """Store history, without alerting. Safe to repeat, and while the daemon runs."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.pipeline.configuring import apply_config

    with open_lab(config, create=True) as lab:
        apply_config(lab)
        counts = _import(lab, files, source)
    records = [count.record() for count in counts if as_json or not count.error]
    if records:
        print_records(records, as_json, "file", "rows", "stored", "repeated", "skipped", "rejected")
    if any(count.rejected for count in counts):
        remark("The rejects are kept: mend the cause, then run `labqc rejects retry`.")
    _finish(counts)


@commands.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export of an instrument.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The time zone of the instrument's clock.")
    ] = None,
    dates: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="The order within a date.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page, such as cp1250.")
    ] = None,
    control: Annotated[
        str | None, typer.Option(metavar="NAME", help="The control, for a file that names none.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="A config to try and to refine."),
    ] = None,
    source: Source = None,
) -> None:
    """Say what a file holds, and print a config for it: labqc inspect FILE > labqc.toml."""
    from pydantic import ValidationError

    from labqc.daemon.config.load import config_text, parse_config
    from labqc.daemon.config.sources import MappingSettings
    from labqc.daemon.reading.files import source_of
    from labqc.daemon.reading.inspection.report import first_draft, refined
    from labqc.daemon.reading.tables.opening import open_file

    given = {"timezone": timezone, "dates": dates, "decimal": decimal, "encoding": encoding}
    try:
        constants = {"control": control} if control else {}
        mapping = MappingSettings.model_validate({**given, "constants": constants})
    except ValidationError as error:
        raise UsageError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if config is None and source is not None:
        raise UsageError("--source names a source of the config; give that with --config")
    if config is not None and (control or any(given.values())):
        raise UsageError("with --config, write the other options into the config's source")
    with open_file(file) as opened:
        if config is None:
            report = first_draft(opened, file, mapping, time.time())
        else:
            text = config_text(config)
            loaded = parse_config(text, config)
            _name, mapping = source_of(loaded, file, source)
            report = refined(opened, file, loaded, mapping, text, time.time())
    sys.stdout.buffer.write(report.text.encode())  # TOML is always UTF-8
    if not sys.stdout.isatty():
        remark("\n".join(map(cell_text, report.notes)))


def _import(lab: "Lab", files: list[Path], source: str | None) -> list["Imported"]:
    from labqc.daemon.sources.importing import import_files

    counts: list[Imported] = []
    causes: list[str] = []

    def rejected(place: str, cause: str) -> None:
        if len(causes) < _SHOWN_REJECTS:
            causes.append(cell_text(f"{place}: {cause}"))

    with _progress(counts):
        import_files(lab, files, source, counts, rejected)
    if more := sum(count.rejected for count in counts) - len(causes):
        causes.append(f"and {more:,} more rejects")
    for cause in causes:
        remark(cause)
    return counts


def _finish(counts: list["Imported"]) -> None:
    failed = False
    for count in counts:
        for line in count.tally.remarks:
            remark(f"{count.file}: {line}")
        if count.error:
            remark(f"labqc: {count.error}")
        elif not (count.stored or count.repeated or count.rejected):
            remark(f"{count.file} has no result of a control in the config; try `labqc inspect`")
        if count.error or count.rejected:
            failed = True
    if failed:
        raise typer.Exit(1)


@contextmanager
def _progress(counts: list["Imported"]) -> Iterator[None]:
    """A line on the terminal that follows the file in hand."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def line() -> Table:
        grid = Table.grid(padding=1)
        if counts:
            count = counts[-1]
            tally = count.tally
            bar = ProgressBar(tally.records if tally.done else None, tally.done, width=30)
            stage = f"{tally.done:,} of {tally.records:,}" if tally.done else "reading"
            grid.add_row(Text(cell_text(count.file)), bar, stage)
        return grid

    with Live(get_renderable=line, console=Console(stderr=True), transient=True):
        yield
