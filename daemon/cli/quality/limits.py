"""`limits`: their history, proposals and approval."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, By, ConfigPath, Reason, who
from labqc.daemon.cli.output import print_json, print_table, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import local, parse_period

if TYPE_CHECKING:
    from labqc.daemon.lab.lab import Lab
    from labqc.storage.qc.proposals import Proposal

commands = typer.Typer()
limits = typer.Typer(help="Show, propose, approve and reject limits.", no_args_is_help=True)
commands.add_typer(limits, name="limits")

Figure = Annotated[str | None, typer.Option(help="Propose this figure instead.")]
Ids = Annotated[
    list[int] | None,
    typer.Argument(metavar="[PROPOSAL]...", min=1, max=2**62, help="As `propose` printed them."),
]
OfControl = Annotated[str | None, typer.Option(help="All that await approval for this control.")]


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
    whole: Annotated[
        bool, typer.Option("--all", help="For every series of the control, in one table.")
    ] = False,
    reference: Figure = None,
    sigma_r: Figure = None,
    sigma_i: Figure = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Work out new limits for a series or a control, by default from all sets.

    Nothing changes yet.
    """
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
    if whole and given:
        raise UsageError("figures are for one series, so they do not go with --all")
    with open_lab(config) as lab:
        start, end = parse_period(since, until, lab.config.timezone)
        if whole:
            chosen = actions.series_to_review(lab, Selection(control, analyte, lot, instrument))
            made = actions.propose_together(
                lab, chosen, who(by), since=start, until=end, from_estimate=estimate
            )
            _print_proposals(lab, made.proposals, as_json)
            for each in chosen:
                if cause := made.passed_over.get(each.id):
                    remark(f"Nothing is proposed for {each.label}: {cause}.")
            if not made.proposals:
                raise typer.Exit(2)
            remark('To put them in force: labqc limits approve --control NAME --reason "…"')
            return
        with lab.db.read() as tx:
            series = one_series(tx, lab.config, Selection(control, analyte, lot, instrument))
            current = timelines(tx, [series.id])[series.id].versions[-1].plan
        proposal = actions.propose(
            lab, series.id, who(by), since=start, until=end, from_estimate=estimate, given=given
        )
    if proposal.warning:
        remark(f"Far from the data: {proposal.warning}.")
    if proposal.supersedes:
        remark(f"It takes the place of proposal {proposal.supersedes}.")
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
def pending(
    control: options.Control = None, config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False
) -> None:
    """Show the proposals that await approval."""
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        _print_proposals(lab, _pending(lab, control), as_json)


@limits.command()
def approve(
    reason: Reason,
    proposal: Ids = None,
    control: OfControl = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Put proposals in force for what is measured from now on."""
    from labqc.daemon.cli.acting import acting_on
    from labqc.daemon.lab.actions import limits as actions

    with acting_on(config) as lab:
        waiting = _of_control(lab, proposal, control)
        for each in waiting:
            if each.warning:
                remark(f"Proposal {each.id} is approved only by its number: {each.warning}.")
        ids = proposal or [each.id for each in waiting if not each.warning]
        approved = actions.approve_together(lab, ids, who(by), reason)
    what = f"Version {approved[0].version.number} is"
    if len(approved) > 1:
        what = f"New limits for {len(approved)} series are"
    remark(f"{what} in force. Old points keep their limits.")


@limits.command()
def reject(
    reason: Reason,
    proposal: Ids = None,
    control: OfControl = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Reject proposals. The limits in force stay."""
    from labqc.daemon.lab.actions import limits as actions
    from labqc.daemon.lab.lab import open_lab

    with open_lab(config) as lab:
        waiting = _of_control(lab, proposal, control)
        rejected = actions.reject(lab, proposal or [each.id for each in waiting], who(by), reason)
    remark(f"Proposals rejected: {len(rejected)}.")


def _of_control(lab: "Lab", ids: list[int] | None, control: str | None) -> list["Proposal"]:
    if bool(ids) == bool(control):
        raise UsageError("give either the proposals' numbers or --control")
    waiting = _pending(lab, control) if control else []
    if control and not waiting:
        raise UsageError(f"no proposal for {control} awaits approval")
    return waiting


def _pending(lab: "Lab", control: str | None) -> list["Proposal"]:
    from labqc.daemon.lab.state.selection import Selection, select_series
    from labqc.storage.qc.proposals import pending_proposals

    with lab.db.read() as tx:
        chosen = select_series(tx, lab.config, Selection(control))
        return pending_proposals(tx, [series.id for series in chosen])


def _print_proposals(lab: "Lab", proposals: Sequence["Proposal"], as_json: bool) -> None:
    from labqc.daemon.lab.records import proposal_record
    from labqc.storage.qc.series import all_series
    from labqc.storage.qc.versions import timelines

    ids = [each.series_id for each in proposals]
    with lab.db.read() as tx:
        series, timeline_of = {s.id: s for s in all_series(tx, ids)}, timelines(tx, ids)
    if as_json:
        print_json(proposal_record(series[each.series_id], each) for each in proposals)
        return
    header = ("proposal", "series", "reference now", "reference", "σ_r", "σ_I", "signalling")
    rows = (
        (
            each.id,
            series[each.series_id].label,
            timeline_of[each.series_id].versions[-1].plan.reference,
            each.plan.reference,
            each.plan.sigma_r,
            each.plan.sigma_i,
            f"{each.signalled} → {each.would_signal} of {each.points}",
            each.supersedes,
            each.warning,
        )
        for each in proposals
    )
    print_table((*header, "in place of", "far from the data"), rows)
