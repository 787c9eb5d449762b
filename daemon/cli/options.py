"""Options that several commands share."""

import getpass
from pathlib import Path
from typing import Annotated

import typer

from labqc.daemon.config.errors import UsageError

ConfigPath = Annotated[
    Path,
    typer.Option("--config", "-c", envvar="LABQC_CONFIG", metavar="FILE", help="The config."),
]
DEFAULT_CONFIG = Path("labqc.toml")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON lines.")]

Control = Annotated[str | None, typer.Option(help="Only this control.")]
Analyte = Annotated[str | None, typer.Option(help="Only this analyte.")]
Lot = Annotated[str | None, typer.Option(help="Only this lot.")]
Instrument = Annotated[str | None, typer.Option(help="Only this instrument.")]

Since = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="From this date or time (ISO 8601).")
]
Until = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="To this time, or this day's end.")
]

By = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Who does this, for the audit trail. Default: your login."),
]
Reason = Annotated[str, typer.Option(help="Why, for the audit trail.")]


def who(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (KeyError, OSError):
        raise UsageError("this process has no login name; give --by NAME") from None
