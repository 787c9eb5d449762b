"""The `labqc` program: gathers the commands and turns errors into exit codes."""

import sys

import typer

from labqc.daemon.cli import compare, precision, study
from labqc.daemon.cli.output import remark
from labqc.daemon.errors import InputError, UsageError

app = typer.Typer(
    help="Always-on quality control for production laboratories, by ISO 5725.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

# Each module of commands has a `commands = typer.Typer()`.
for module in (precision, study, compare):
    app.add_typer(module.commands)


def main() -> None:
    try:
        app(prog_name="labqc")
    except UsageError as error:
        remark(f"labqc: {error}")
        sys.exit(2)
    except InputError as error:
        remark(f"labqc: {error}")
        sys.exit(1)
