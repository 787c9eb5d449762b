"""`backup` and `transfer`: the database as a whole."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labqc.daemon.cli.options import DEFAULT_CONFIG, ConfigPath
from labqc.daemon.cli.output import print_table, remark
from labqc.daemon.config.errors import InputError, UsageError

if TYPE_CHECKING:
    from labqc.storage.database import Database

commands = typer.Typer()


@commands.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The copy. It must not be there yet.")],
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Make a consistent copy of the SQLite database, also while the daemon runs."""
    from labqc.storage.backup import backup as copy

    with closing(_sqlite_file(config)) as db:
        copy(db, file)
    remark(f"Copied {db} to {file}.")


@commands.command()
def transfer(
    url: Annotated[
        str, typer.Argument(help="postgresql://user@host/name. The password goes in PGPASSWORD.")
    ],
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Copy the whole lab from SQLite into an empty PostgreSQL database. Stop the daemon first."""
    from labqc.daemon.lab.pipeline.verify import verify
    from labqc.storage.transfer import transfer as copy

    with closing(_sqlite_file(config)) as source, closing(_postgresql(url)) as target:
        remark(f"Copying {source} to {target} …")
        print_table(("table", "rows"), sorted(copy(source, target).items()))
        found = verify(target)
    if found.problems:
        raise InputError(
            f"all is copied, but the copy differs from its log in {len(found.problems)} places "
            f"({found.problems[0]}); see whether `labqc verify` says the same of {source}"
        )
    remark(
        f"Verified {found.results} results and {found.sets} sets. {source} is left as it was.\n"
        f"Now set `database` in {config} to {target}, and start the daemon."
    )


def _sqlite_file(config: Path) -> "Database":
    """Not upgraded: a backup is most wanted just before that."""
    from labqc.daemon.config.load import load_config
    from labqc.storage.database import Database

    db = Database(load_config(config).database.get_secret_value())
    if db.path is None:
        raise UsageError(f"{config}: this lab is on PostgreSQL; copy it with pg_dump")
    if not db.path.exists():
        raise UsageError(f"there is no database {db.path} to copy")
    return db


def _postgresql(url: str) -> "Database":
    from labqc.storage.database import Database
    from labqc.storage.urls import database_url

    try:
        db = Database(database_url(url, Path()))
    except ValueError:
        db = None
    if db is None or db.path is not None:
        raise UsageError("write the target as postgresql://user@host/name")
    if db.url.password or "password" in db.url.query:
        raise UsageError(
            "others on this machine can read a command line; take the password out of the URL, "
            "and put it in PGPASSWORD or ~/.pgpass"
        )
    return db
