"""`incidents`, `silences` and `rejects`: what the operator on shift deals with."""

from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, Reason, who
from labqc.daemon.cli.output import print_records, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import local, parse_instant, parse_moment, parse_period
from labqc.rules.signals import Severity

commands = typer.Typer()
incidents = typer.Typer(help="List, acknowledge, close and open incidents.", no_args_is_help=True)
silences = typer.Typer(help="Stop messages during maintenance.", no_args_is_help=True)
rejects = typer.Typer(help="List, retry and dismiss rejected input.", no_args_is_help=True)
commands.add_typer(incidents, name="incidents")
commands.add_typer(silences, name="silences")
commands.add_typer(rejects, name="rejects")

Number = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62)]
Incidents = Annotated[list[int], typer.Argument(metavar="ID", min=1, max=2**62)]
Numbers = Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="Default: all open.")]


@incidents.command("list")
def list_incidents(
    search: Annotated[
        str | None, typer.Option(metavar="WORDS", help="In its names, its text or its answer.")
    ] = None,
    severity: Annotated[Severity | None, typer.Option(help="Only these.")] = None,
    control: options.Control = None,
    ended: Annotated[bool, typer.Option("--all", help="Those that have ended too.")] = False,
    since: options.Since = None,
    until: options.Until = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the open incidents, or search them all."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import incident_record
    from labqc.daemon.lab.state.exports import COLUMNS
    from labqc.daemon.lab.state.incidents import search_incidents

    with open_lab(config) as lab, lab.db.read() as tx:
        start, end = parse_period(since, until, lab.config.timezone)
        fitting = search_incidents(
            tx,
            search,
            severity=severity,
            control=control,
            only_open=not ended,
            since=start,
            until=end,
        )
        found = map(incident_record, reversed(list(fitting)))
        print_records(found, as_json, *COLUMNS["incidents"], zone=lab.config.timezone)


@incidents.command()
def acknowledge(
    numbers: Incidents,
    reason: Annotated[str | None, typer.Option(help="A remark for the others.")] = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Say that you are dealing with it. Reminders and escalation stop."""
    from labqc.daemon.lab.actions import incidents as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        for incident in actions.acknowledge_together(lab, numbers, who(by), reason):
            remark(f"Incident {incident.id} is acknowledged.")


@incidents.command()
def close(
    numbers: Incidents,
    cause: Annotated[str, typer.Option(help="What was wrong.")],
    action: Annotated[str, typer.Option(help="What was done about it.")],
    fixed: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it was mended. Default: now.")
    ] = None,
    accept_shift: Annotated[
        bool, typer.Option("--accept-shift", help="Make the new level the centre.")
    ] = False,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Close one or several. Their sums and runs start afresh with the results after the fix."""
    from labqc.daemon.cli.acting import acting_on
    from labqc.daemon.lab.actions import incidents as actions

    with acting_on(config) as lab:
        time = None if fixed is None else parse_instant(fixed, lab.config.timezone)
        ended = actions.close_together(
            lab, numbers, who(by), cause, action, time, shift=accept_shift
        )
    for incident in ended:
        remark(f"Incident {incident.id} is {incident.ending}.")


@incidents.command("open")
def open_for_failures(
    control: options.Control = None,
    analyte: options.Analyte = None,
    instrument: options.Instrument = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Open incidents for last checks that failed and came by import, to answer them."""
    from labqc.daemon.lab.actions.incidents import open_for_history
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.selection import Selection, select_series

    with open_lab(config, existing=True) as lab:
        with lab.db.read() as tx:
            chosen = select_series(tx, lab.config, Selection(control, analyte, None, instrument))
        for incident in open_for_history(lab, {series.id for series in chosen}, who(by)):
            remark(f"Incident {incident.id}: {incident.text}")


@silences.command("add")
def add_silence(
    reason: Reason,
    length: Annotated[str | None, typer.Option("--for", help="How long, such as 2h.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Or until when.")] = None,
    control: options.Control = None,
    analyte: options.Analyte = None,
    instrument: options.Instrument = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Start a silence. What is still open at its end is announced then."""
    from labqc.alerts.settings import parse_duration
    from labqc.daemon.lab.actions.silences import silence
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.selection import Selection

    if (length is None) == (until is None):
        raise UsageError("give one of --for and --until")
    with open_lab(config, existing=True) as lab:
        zone = lab.config.timezone
        try:
            end = parse_moment(until, zone, end=True) or lab.clock() + parse_duration(length)
        except ValueError as error:
            raise UsageError(f"--for: {error}") from None
        selection = Selection(control=control, analyte=analyte, instrument=instrument)
        added = silence(lab, selection, end, who(by), reason)
    remark(f"Silence {added.id} lasts until {local(added.until, zone)}.")


@silences.command("list")
def list_silences(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the silences that are running."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import silence_record
    from labqc.storage.alerting.silences import Silence, silences_at

    with open_lab(config) as lab, lab.db.read() as tx:
        found = map(silence_record, silences_at(tx, lab.clock()))
        print_records(found, as_json, *Silence._fields, zone=lab.config.timezone)


@silences.command("end")
def end_silence(number: Number, by: By = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """End a silence early."""
    from labqc.daemon.lab.actions import silences as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        actions.end_silence(lab, number, who(by))
    remark(f"Silence {number} has ended.")


@rejects.command("list")
def list_rejects(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the open rejects. `labqc export rejects` has them all."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.exports import COLUMNS, records
    from labqc.daemon.lab.state.selection import Selection

    with open_lab(config) as lab, lab.db.read() as tx:
        stored = records(tx, lab.config, "rejects", Selection(), since=None, until=None)
        found = (reject for reject in stored if reject["state"] == "open")
        print_records(found, as_json, *COLUMNS["rejects"], zone=lab.config.timezone)


@rejects.command()
def retry(numbers: Numbers = None, by: By = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Take up what the config now understands. Exits with 1 if some stay rejected."""
    from labqc.daemon.cli.acting import acting_on
    from labqc.daemon.lab.actions import rejects as actions

    with acting_on(config) as lab:
        tried, stored, failed = actions.retry(lab, numbers or None, who(by))
    remark(f"Tried {tried}; results stored: {stored}; still rejected: {failed}.")
    raise typer.Exit(1 if failed else 0)


@rejects.command()
def dismiss(
    reason: Reason, numbers: Numbers = None, by: By = None, config: ConfigPath = DEFAULT_CONFIG
) -> None:
    """Put rejects aside. They stay stored."""
    from labqc.daemon.lab.actions import rejects as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        remark(f"Dismissed {actions.dismiss(lab, numbers or None, who(by), reason)}.")
