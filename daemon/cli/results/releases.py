"""`gate` and `releases`: whether a sample may go, and which must come back."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, who
from labqc.daemon.cli.output import print_json, print_records
from labqc.daemon.config.times import parse_instants, parse_period
from labqc.daemon.reports.cell_text import cell_text

commands = typer.Typer()
releases = typer.Typer(
    help="Post and list releases, and list the samples to recall.", no_args_is_help=True
)
commands.add_typer(releases, name="releases")

At = Annotated[str | None, typer.Option(metavar="TIME", help="When it was measured. Default: now.")]
_REASONS_SHOWN = 10
_COLUMNS = ("id", "sample", "at", "control", "analyte", "instrument", "state", "by", "override")


class State(StrEnum):
    RELEASED = "released"
    HELD = "held"
    RECALLED = "recalled"
    SUPERSEDED = "superseded"


@commands.command()
def gate(
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    at: At = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Ask whether results of a time may be released. Exits with 1 if not."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.gate.answer import gate as ask
    from labqc.daemon.lab.state.selection import Selection

    with open_lab(config) as lab, lab.db.read() as tx:
        now = lab.clock()
        times = [now] if at is None else parse_instants(at, lab.config.timezone)
        answer = ask(tx, lab.config, Selection(control, analyte, lot, instrument), times, now)
    _show(answer.record(), as_json)


@releases.command()
def post(
    sample: Annotated[str, typer.Argument(help="The name of the sample or batch.")],
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    at: At = None,
    override: Annotated[
        str | None, typer.Option(metavar="REASON", help="Release it whatever the gate says.")
    ] = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Ask the gate for a sample, and keep the answer for a recall. Exits with 1 if it is held."""
    from labqc.daemon.lab.actions.releases import post_release
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import release_record
    from labqc.daemon.lab.state.selection import Selection

    with open_lab(config, existing=True) as lab:
        times = None if at is None else parse_instants(at, lab.config.timezone)
        selection = Selection(control, analyte, lot, instrument)
        posted = post_release(lab, sample, selection, times, who(by), override)
    _show(release_record(posted), as_json)


@releases.command("list")
def list_releases(
    sample: Annotated[str | None, typer.Option(help="Only this sample.")] = None,
    state: Annotated[State | None, typer.Option(help="Only those in this state.")] = None,
    since: options.Since = None,
    until: options.Until = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the posted releases."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import release_record
    from labqc.storage.qc.releases import find_releases

    with open_lab(config) as lab, lab.db.read() as tx:
        zone = lab.config.timezone
        start, end = parse_period(since, until, zone)
        found = find_releases(
            tx, sample=sample, state=state.value if state else None, since=start, until=end
        )
    print_records(map(release_record, reversed(found)), as_json, *_COLUMNS, zone=zone)


@releases.command()
def recalled(
    incident: Annotated[
        int | None, typer.Option(metavar="ID", min=1, max=2**62, help="Only this incident's.")
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the samples to recall. One that is posted again and released leaves the list."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import release_record
    from labqc.storage.qc.releases import find_releases

    with open_lab(config) as lab, lab.db.read() as tx:
        found = find_releases(tx, state="recalled", incident_id=incident)
    columns = "sample", "at", "control", "instrument", "incident", "recall_reason"
    print_records(map(release_record, reversed(found)), as_json, *columns, zone=lab.config.timezone)


def _show(answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json([answer])
    else:
        if not answer["release"]:
            print("Hold.")
        else:
            print("Release, against the gate." if answer.get("override") else "Release.")
        # A bad run gives each analyte a reason. Its incident says it all, so it comes first.
        reasons = sorted(answer["reasons"], key=lambda reason: reason["code"] != "incident")
        for reason in reasons[:_REASONS_SHOWN]:
            print(f"  {cell_text(reason['text'])}")
        if len(reasons) > _REASONS_SHOWN:
            print(f"  and {len(reasons) - _REASONS_SHOWN} more; --json has them all")
        if answer["provisional"]:
            print("  The limits are provisional: they are still wide, and miss a small fault.")
    raise typer.Exit(0 if answer["release"] else 1)
