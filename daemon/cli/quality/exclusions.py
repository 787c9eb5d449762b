"""`exclude`, `restore` and `note`: what a person says of results and series."""

from pathlib import Path
from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, By, ConfigPath, Reason, who
from labqc.daemon.cli.output import remark
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.times import parse_moment

commands = typer.Typer()

ResultId = Annotated[str | None, typer.Argument(metavar="[ID]", help="The id it was sent with.")]
Number = Annotated[
    int | None, typer.Option(min=1, max=2**62, help="Or its number in `labqc export results`.")
]


@commands.command()
def exclude(
    reason: Reason,
    result: ResultId = None,
    number: Number = None,
    control: options.Control = None,
    analyte: options.Analyte = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Take a result out of charts, baselines and estimates. It stays visible."""
    _set_excluded(
        config,
        sent_id=result,
        number=number,
        control=control,
        analyte=analyte,
        excluded=True,
        by=who(by),
        reason=reason,
    )


@commands.command()
def restore(
    reason: Reason,
    result: ResultId = None,
    number: Number = None,
    control: options.Control = None,
    analyte: options.Analyte = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Put an excluded result back."""
    _set_excluded(
        config,
        sent_id=result,
        number=number,
        control=control,
        analyte=analyte,
        excluded=False,
        by=who(by),
        reason=reason,
    )


@commands.command()
def note(
    text: Annotated[str, typer.Argument(help='Such as "new reagent lot".')],
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Default: now.")] = None,
    by: By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Put a note on the charts of the chosen series."""
    from labqc.daemon.lab.actions import results as actions
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.selection import Selection, select_series

    if not (control or instrument):
        raise UsageError("name a --control or an --instrument")
    with open_lab(config) as lab:
        selection = Selection(control, analyte, lot, instrument)
        with lab.db.read() as tx:
            chosen = select_series(tx, lab.config, selection)
        if not chosen:
            raise NotFoundError(f"no results are stored for {selection}")
        for series in chosen:
            actions.note(lab, series.id, who(by), text, parse_moment(at, lab.config.timezone))
    remark(f"Noted on {len(chosen)} series.")


def _set_excluded(
    config: Path,
    *,
    sent_id: str | None,
    number: int | None,
    control: str | None,
    analyte: str | None,
    excluded: bool,
    by: str,
    reason: str,
) -> None:
    from labqc.daemon.cli.acting import acting_on
    from labqc.daemon.lab.actions.results import set_excluded
    from labqc.daemon.lab.state.selection import Selection, one_result

    if (sent_id is None) == (number is None):
        raise UsageError("give the result's id, or its --number")
    with acting_on(config) as lab:
        if number is None:
            with lab.db.read() as tx:
                number = one_result(tx, lab.config, Selection(control, analyte), sent_id or "")
        result = set_excluded(lab, number, excluded, by, reason).result
    remark(
        f"Result {sent_id or number} = {result.value} is {'excluded' if excluded else 'restored'}."
    )
