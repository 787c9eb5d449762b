"""`accept`: judge a few values typed on the command line."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, Analyte, AsJson, ConfigPath, Lot
from labqc.daemon.cli.output import print_json
from labqc.daemon.config.errors import InputError, UsageError

if TYPE_CHECKING:
    from labqc.daemon.config.model import Config

commands = typer.Typer()


# Unknown options are let through so that a negative value needs no "--" before it.
@commands.command(context_settings={"ignore_unknown_options": True})
def accept(
    values: Annotated[list[str], typer.Argument(help="In the order measured.")],
    sigma_r: Annotated[str | None, typer.Option(help='Repeatability SD: 0.12, or "1.8%".')] = None,
    r: Annotated[str | None, typer.Option("--r", help="Or the repeatability limit.")] = None,
    sigma_i: Annotated[
        str | None, typer.Option(help="Or σ_I, for intermediate conditions.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option("--replicates", "-n", help="The first count. Default: all values.")
    ] = None,
    retest: Annotated[
        str | None, typer.Option(help="double (default), one, one-then-one, none or third.")
    ] = None,
    control: Annotated[str | None, typer.Option(help="Take these from the config.")] = None,
    analyte: Analyte = None,
    lot: Lot = None,
    config: ConfigPath = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Judge one replicate set by ISO 5725-6, 5.2. Nothing is stored."""
    from dataclasses import replace

    from labqc.rules import Plan, chart
    from labqc.rules.explain import explain_steps, explain_verdict

    for value in values:
        if value.startswith("--"):
            raise UsageError(f"accept has no option {value}; see labqc accept --help")
    given: dict[str, Any] = {"replicates": replicates, "retest": retest, "sigma_i": sigma_i}
    given = {name: value for name, value in given.items() if value is not None}
    if sigma_r or r:
        given |= {"sigma_r": sigma_r, "r": r}
    unit = None
    try:
        if control is not None:
            spec = _config_for(config, control, lot).catalog.series(control, analyte, lot, None)
            plan, unit = replace(spec.plan, **given), spec.unit
        elif sigma_r or r or sigma_i:
            count = 2 if retest in ("one", "one-then-one") else max(2, len(values))
            conditions = "repeatability" if sigma_r or r else "intermediate"
            plan = Plan(**{"replicates": count, "conditions": conditions, **given})
        else:
            raise ValueError("give --sigma-r, --r or --sigma-i, or a --control of the config")
    except ValueError as error:
        raise UsageError(str(error)) from None
    try:
        (judged,) = chart([values], plan)
    except ValueError as error:
        raise InputError(str(error)) from None
    steps = explain_steps(judged, plan, unit)
    if as_json:
        print_json([{"control": control, "analyte": analyte, **judged.record(), "steps": steps}])
        return
    for step in steps:
        print(step["text"])
    print(f"{judged.verdict.status.upper()}. {explain_verdict(judged, unit)}")
    if surplus := judged.usable[judged.verdict.n :]:
        print(f"Not needed: {', '.join(surplus)}.")
    charts = [name for name in judged.signals if not name.startswith("acceptance.")]
    if control is not None and charts:
        print(f"On a chart it would signal {', '.join(charts)}.")


def _config_for(path: Path, control: str, lot: str | None) -> "Config":
    """The database is opened only for a lot that the file does not list."""
    from labqc.daemon.config.load import load_config

    config = load_config(path)
    scheduled = config.schedule.control(control)
    if not lot or scheduled is None or scheduled.lot(lot):
        return config

    from labqc.daemon.lab.lab import open_lab

    with open_lab(path) as lab:
        return lab.config
