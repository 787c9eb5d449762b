"""`init`, `check`, `run` and `demo`: from no config to a running daemon."""

from importlib.resources import files
from typing import TYPE_CHECKING, Annotated

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath
from labqc.daemon.cli.output import print_json, print_table, remark
from labqc.daemon.config.errors import UsageError

if TYPE_CHECKING:
    from labqc.daemon.config.model import Config

commands = typer.Typer()


@commands.command()
def demo(
    seconds: Annotated[float | None, typer.Option(min=0, help="End after so long.")] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="For the pages. Default: 9725 if free.")
    ] = None,
) -> None:
    """Watch a simulated lab, live, with nothing to set up."""
    from labqc.daemon.cli.demo.terminal import run_demo

    run_demo(seconds, port)


@commands.command()
def init(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Write a commented config to start from."""
    try:
        with config.open("xb") as file:
            file.write(files("labqc.daemon.config").joinpath("starter.toml").read_bytes())
    except FileExistsError:
        raise UsageError(f"{config} is already there, and is left as it is") from None
    remark(f"Wrote {config}. Put in your controls, then: labqc check, and labqc run.")


@commands.command()
def check(
    config: ConfigPath = DEFAULT_CONFIG,
    rules: Annotated[
        bool, typer.Option("--rules", help="Show how soon the rules raise true and false alarms.")
    ] = False,
    sources: Annotated[
        bool, typer.Option("--sources", help="Try each source end to end; exit 1 if one fails.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Validate the config and print the limits that it gives each series."""
    from labqc.daemon.cli.studies.outlook import outlook
    from labqc.daemon.config.load import load_config
    from labqc.daemon.lab.records import plan_record
    from labqc.daemon.reports.limit_columns import LIMIT_COLUMNS, limit_cells

    loaded = load_config(config)
    if sources:
        from labqc.daemon.cli.running.proving import print_proofs

        raise typer.Exit(0 if print_proofs(loaded, as_json) else 1)
    specs = list(loaded.catalog.stated())
    if rules:
        from labqc.daemon.cli.studies.run_lengths import print_run_lengths

        print_run_lengths([(spec.label, spec.plan) for spec in specs], as_json)
    elif as_json:
        names = ("control", "analyte", "lot", "unit")
        for spec in specs:
            series = {name: getattr(spec, name) for name in names}
            print_json([series | plan_record(spec.plan)])
    else:
        rows = ((spec.label, spec.unit, *limit_cells(spec.plan)) for spec in specs)
        print_table(("series", "unit", *LIMIT_COLUMNS), rows)
    for line in outlook(loaded):
        remark(line)
    for caution in _cautions(loaded):
        remark(f"warning: {caution}")
    remark(f"{config} is valid.")


@commands.command()
def run(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Run the daemon. SIGHUP reloads the config; SIGTERM finishes the batch and stops."""
    from labqc.daemon.lab.workers import DeadWorkerError
    from labqc.daemon.service.daemon import Daemon

    try:
        Daemon(config).run()
    except DeadWorkerError as error:
        remark(f"labqc: stopped, because {error}")
        raise typer.Exit(1) from None


def _cautions(config: "Config") -> list[str]:
    from labqc.daemon.lab.uncertainty.files import file_cautions
    from labqc.daemon.sources.mqtt.link import tls_context
    from labqc.rules.charting.lines import cautions
    from labqc.rules.signals import Severity

    if config.mqtt is not None:
        tls_context(config.mqtt)
    found = file_cautions(config)
    for spec in config.catalog.stated():
        found += [f"{spec.label}: {caution}" for caution in cautions(spec.plan)]
        by_instrument = any(route.instrument for route in config.routes)  # results will name them
        if (
            config.channels
            and not by_instrument
            and not config.policy.audience(spec, Severity.ACTION)
        ):
            found.append(f"{spec.label}: no route takes its alerts")
    if timeless := [
        c.name
        for c in config.schedule.controls
        if not c.retired and not all(a.expected_every for a in c.analytes)
    ]:
        named = ", ".join(timeless[:5]) if len(timeless) <= 5 else f"{len(timeless)} controls"
        found.append(f"{named}: with no expected_every, an old check vouches at the gate for ever")
    if not config.controls:
        found.append("there are no controls, so every result will be rejected")
    if not config.channels:
        found.append("there are no channels, so nobody will be alerted")
    return found
