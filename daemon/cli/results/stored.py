"""`status`, `export` and `verify`: what is stored."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath
from labqc.daemon.cli.output import print_json, print_records, print_table, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso, local, parse_period
from labqc.daemon.reports.cell_text import cell_text

commands = typer.Typer()

_PROBLEMS_SHOWN = 50


class Kind(StrEnum):
    SETS = "sets"
    RUNS = "runs"
    RESULTS = "results"
    REJECTS = "rejects"
    INCIDENTS = "incidents"
    AUDIT = "audit"


@commands.command()
def status(
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show how each series stands, worst first."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.selection import Selection, select_series
    from labqc.daemon.lab.state.standing import standings
    from labqc.storage.alerting.outbox import backlog
    from labqc.storage.qc.rejects import count_open_rejects

    selection = Selection(control, analyte, lot, instrument)
    with open_lab(config) as lab, lab.db.read() as tx:
        select_series(tx, lab.config, selection)  # refuses a misspelt control
        found = [s for s in standings(tx, lab.config, lab.clock()) if selection.covers(s.series)]
        rejects, queues = sum(count_open_rejects(tx).values()), backlog(tx)
    if as_json:
        print_json(standing.record() for standing in found)
    else:
        rows = []
        for standing in found:
            latest = standing.latest
            rows.append(
                (
                    standing.series.label,
                    standing.state.words,
                    local(latest.time if latest else None, lab.config.timezone),
                    latest.point.mean if latest and latest.point else None,
                    standing.series.unit,
                    [incident.id for incident in standing.incidents],
                    standing.why,
                )
            )
        print_table(("series", "state", "last set", "value", "unit", "incidents", "why"), rows)
    if unanswered := sum(standing.unanswered for standing in found):
        remark(
            f"Last checks that failed in imported history: {unanswered}. Measure again, or answer "
            "them: `labqc incidents open`."
        )
    if rejects:
        remark(f"Open rejects: {rejects}. See `labqc rejects list`.")
    for channel, queue in queues.items():
        remark(f"Channel {channel}: {queue.pending} unsent, {queue.failed} failed.")


@commands.command()
def export(
    kind: Kind,
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    since: options.Since = None,
    until: options.Until = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV for a spreadsheet.")] = False,
) -> None:
    """Print what is stored."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.exports import COLUMNS, records
    from labqc.daemon.lab.state.selection import Selection
    from labqc.daemon.lab.state.spreadsheets import write_csv

    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    with open_lab(config) as lab, lab.db.read() as tx:
        zone, selection = lab.config.timezone, Selection(control, analyte, lot, instrument)
        start, end = parse_period(since, until, zone)
        found = records(tx, lab.config, kind, selection, since=start, until=end)
        if as_csv:
            write_csv(sys.stdout, found, COLUMNS[kind])
        else:
            print_records(found, as_json, *COLUMNS[kind], zone=zone)


@commands.command()
def verify(
    head: Annotated[
        list[str] | None,
        typer.Option(help="An earlier head of the chain, which it must still pass through."),
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Check every record's seal, and judge the whole log again. Exits with 1 on a difference."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.pipeline import verify as verification
    from labqc.storage.seals.chain import Head

    try:
        heads = [Head.parse(text) for text in head or ()]
    except ValueError as error:
        raise UsageError(f"--head: {error}") from None
    with open_lab(config, existing=True) as lab:
        found = verification.verify(lab.db, heads)
    since = found.sealed_since
    if as_json:
        print_json(
            [{"ok": not found.problems, **vars(found), "sealed_since": since and iso(since)}]
        )
    else:
        for problem in found.problems[:_PROBLEMS_SHOWN]:
            print(cell_text(problem))
        for name in found.recomputing[:_PROBLEMS_SHOWN]:
            print(f"{cell_text(name)}: not compared, since it is being worked out again")
        outcome = "all agree"
        if found.problems:
            outcome = f"differences: {len(found.problems)}"
        elif found.recomputing:
            outcome = f"{len(found.recomputing)} not compared, the rest agree"
        print(f"{found.results} results, {found.sets} sets, {found.series} series; {outcome}.")
        if since and not found.problems:
            passed = f" It passes through {', '.join(map(str, heads))}." if heads else ""
            began = local(since, lab.config.timezone)
            remark(f"Sealed since {began}. Chain head: {found.head}.{passed}")
    raise typer.Exit(1 if found.problems else 0)
