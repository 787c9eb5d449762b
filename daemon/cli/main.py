"""The `labqc` program: gathers the commands and turns errors into exit codes."""

import gc
import io
import sys
from typing import Annotated

import typer

from labqc.daemon.cli.help_pages import use_plain_help
from labqc.daemon.cli.output import remark
from labqc.daemon.cli.quality import alerts, exclusions, incidents, limits, reports, review
from labqc.daemon.cli.results import accept, files, releases, runs, stored
from labqc.daemon.cli.running import access, database, setup
from labqc.daemon.cli.studies import compare, precision, study, uncertainty
from labqc.daemon.config.errors import InputError, UsageError
from labqc.storage.errors import StorageError, UnavailableError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

# Each module of commands has a `commands = typer.Typer()`.
for panel, modules in {
    "Set up and run": (setup, access, database),
    "Results": (accept, files, stored, runs, releases),
    "Incidents, limits and reviews": (incidents, alerts, exclusions, limits, reports, review),
    "Precision and trueness": (precision, uncertainty, study, compare),
}.items():
    for module in modules:
        for entry in (*module.commands.registered_commands, *module.commands.registered_groups):
            entry.rich_help_panel = panel
        app.add_typer(module.commands)
use_plain_help(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"labqc {version('labqc')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Always-on quality control for production laboratories, by ISO 5725."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # JSON is UTF-8, whatever the locale says
    # A batch keeps thousands of objects alive, and the collector would look through them often.
    gc.set_threshold(20_000, 10, 10)
    try:
        app(prog_name="labqc")
    except (UsageError, StorageError) as error:
        remark(f"labqc: {error}")
        sys.exit(2)
    except (InputError, UnavailableError) as error:
        remark(f"labqc: {error}")
        sys.exit(1)
    except UnicodeEncodeError as error:
        remark(f"labqc: {error.object[:80]!a} is not UTF-8 text")
        sys.exit(2)
    except OSError as error:
        remark(
            f"labqc: {error.filename}: {error.strerror}" if error.filename else f"labqc: {error}"
        )
        sys.exit(1)
