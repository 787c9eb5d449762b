"""The `labqc` program: gathers the commands and turns errors into exit codes."""

import io
import sys
from typing import Annotated

import typer

from labqc.daemon.cli import (
    accept,
    access,
    alerts,
    compare,
    database,
    files,
    incidents,
    limits,
    precision,
    reports,
    results,
    setup,
    stored,
    study,
)
from labqc.daemon.cli.output import remark
from labqc.daemon.errors import InputError, UsageError
from labqc.storage.errors import StorageError, UnavailableError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)

# Each module of commands has a `commands = typer.Typer()`.
for module in (
    setup,
    accept,
    files,
    stored,
    incidents,
    alerts,
    limits,
    results,
    precision,
    reports,
    access,
    study,
    compare,
    database,
):
    app.add_typer(module.commands)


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
