"""`limits`: their history, proposals and approval."""

from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, Reason, who
from labqc.daemon.cli.output import print_json, print_table, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import local, parse_period

commands = typer.Typer()
limits = typer.Typer(help="Show, propose and approve limits.", no_args_is_help=True)
commands.add_typer(limits, name="limits")

Figure = Annotated[str | None, typer.Option(help="Propose this figure instead.")]


@limits.command()
def show(
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show every version of each series' limits."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import version_record
    from labqc.daemon.lab.state.selection import Selection, select_series
    from labqc.daemon.reports.limit_columns import LIMIT_COLUMNS, limit_cells
    from labqc.storage.qc.proposals import pending_proposals
    from labqc.storage.qc.versions import find_versions

    with open_lab(config) as lab, lab.db.read() as tx:
        selection = Selection(control, analyte, lot, instrument)
        chosen = {series.id: series for series in select_series(tx, lab.config, selection)}
        history, pending = find_versions(tx, chosen), pending_proposals(tx, chosen)
    if as_json:
        print_json(version_record(chosen[stored.series_id], stored) for stored in history)
    else:
        zone = lab.config.timezone
        rows = []
        for stored in history:
            version = stored.version
            label = chosen[stored.series_id].label
            starts = local(version.starts.time, zone) if version.number > 1 else "the start"
            cells = limit_cells(version.plan)
            rows.append((label, version.number, starts, *cells, stored.by, stored.reason))
        print_table(("series", "version", "from", *LIMIT_COLUMNS, "by", "reason"), rows)
    for proposal in pending:
        remark(f"Proposal {proposal.id} for {chosen[proposal.series_id].label} awaits approval.")


@limits.command()
def propose(
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    since: options.Since = None,
    until: options.Until = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="From the latest precision estimate.")
    ] = False,
    reference: Figure = None,
    sigma_r: Figure = None,
    sigma_i: Figure = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Work out new limits for one series, by default from all its sets. Nothing changes yet."""
    from labqc.daemon.lab.actions import limits as actions
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.records import proposal_record
    from labqc.daemon.lab.state.selection import Selection, one_series
    from labqc.daemon.reports.limit_columns import LIMIT_COLUMNS, limit_cells
    from labqc.storage.qc.versions import timelines

    figures = {"reference": reference, "sigma_r": sigma_r, "sigma_i": sigma_i}
    given = {name: figure for name, figure in figures.items() if figure is not None}
    if estimate and (since or until or given):
        raise UsageError("--estimate brings its own period and figures")
    with open_lab(config) as lab:
        with lab.db.read() as tx:
            series = one_series(tx, lab.config, Selection(control, analyte, lot, instrument))
            current = timelines(tx, [series.id])[series.id].versions[-1].plan
        start, end = parse_period(since, until, lab.config.timezone)
        proposal = actions.propose(
            lab, series.id, who(by), since=start, until=end, from_estimate=estimate, given=given
        )
    if as_json:
        print_json([proposal_record(series, proposal)])
        return
    print_table(
        ("limits", "σ_r", "σ_I", *LIMIT_COLUMNS, f"signalling, of {proposal.points} points"),
        (
            (name, plan.sigma_r, plan.sigma_i, *limit_cells(plan), count)
            for name, plan, count in (
                ("in force", current, proposal.signalled),
                ("proposed", proposal.plan, proposal.would_signal),
            )
        ),
    )
    remark(f"{series.label}, from {proposal.basis}.")
    remark(f'To put them in force: labqc limits approve {proposal.id} --reason "…"')


@limits.command()
def approve(
    proposal: Annotated[int, typer.Argument(min=1, max=2**62, help="As `propose` printed it.")],
    reason: Reason,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Put a proposal in force for what is measured from now on."""
    from labqc.daemon.lab.actions import limits as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        approved = actions.approve(lab, proposal, who(by), reason)
    remark(f"Version {approved.version.number} is in force. Old points keep their limits.")
