"""`runs`: what an instrument measured together, with one verdict."""

from itertools import islice
from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath
from labqc.daemon.cli.output import print_json, print_records
from labqc.daemon.config.times import local, parse_period
from labqc.daemon.reports.cell_text import cell_text

commands = typer.Typer()
runs = typer.Typer(help="List runs with their verdicts, and show one.", no_args_is_help=True)
commands.add_typer(runs, name="runs")

_OF_SETS = ("control", "analyte", "lot", "values", "unit", "z", "status", "severity", "signals")


@runs.command("list")
def list_runs(
    control: options.Control = None,
    analyte: options.Analyte = None,
    instrument: options.Instrument = None,
    since: options.Since = None,
    until: options.Until = None,
    last: Annotated[int, typer.Option(min=1, max=2**31, help="Only the latest so many.")] = 20,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the latest runs. `labqc export runs` has them all."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.exports import COLUMNS
    from labqc.daemon.lab.state.runs import Runs
    from labqc.daemon.lab.state.selection import Selection

    with open_lab(config) as lab, lab.db.read() as tx:
        zone, selection = lab.config.timezone, Selection(control, analyte, None, instrument)
        found = Runs(tx, lab.config).latest_first(selection, *parse_period(since, until, zone))
        records = [run.record() for run in islice(found, last)]
    print_records(reversed(records), as_json, *COLUMNS["runs"], zone=zone)


@runs.command()
def show(
    number: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62)],
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show a run with each of its sets."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.runs import Runs

    with open_lab(config) as lab, lab.db.read() as tx:
        record = Runs(tx, lab.config).by_id(number).whole_record()
    if as_json:
        print_json([record])
        return
    began = local(record["time"], lab.config.timezone)
    print(cell_text(f"Run {record['id']}, {began}: {record['verdict']}. {record['text']}".strip()))
    print_records(record["sets"], False, *_OF_SETS)
