"""Bring a database to this release's schema."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, inspect

from labqc.storage.backup import backup
from labqc.storage.database import Database
from labqc.storage.engines import LOCK_WAIT, begin_writing
from labqc.storage.errors import StorageError

log = logging.getLogger(__name__)

MIGRATIONS = Path(__file__).with_name("migrations")


def migrate(database: Database, migrations: Path = MIGRATIONS) -> None:
    """Upgrade in one transaction, after a backup of a SQLite file. Refuse a newer database."""
    # A file is named after its revision, so the usual start needs no Alembic.
    known = sorted(path.name.partition("_")[0] for path in migrations.glob("versions/[0-9]*.py"))
    with database.read() as connection:
        if _revision(connection) == known[-1]:
            return

    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    with database.write() as tx, _foreign_keys_off(tx):
        found = _revision(tx)  # again, for another process may have had the lock first
        if found is not None and found not in known:
            raise StorageError(
                f"{database} has schema {found}, newer than this labqc's {known[-1]}; upgrade labqc"
            )
        if found not in (None, known[-1]) and database.path is not None:
            copy = Path(f"{database.path}.schema-{found}.bak")
            backup(database, copy, replace=True)
            log.info(
                "upgrading the database from schema %s; the old one is kept as %s", found, copy
            )
        config.attributes["connection"] = tx
        command.upgrade(config, "head")
        if database.path and tx.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise StorageError(f"{database}: the upgrade would break a reference; not made")


@contextmanager
def _foreign_keys_off(tx: Connection) -> Iterator[None]:
    """Alembic alters a SQLite table by rebuilding it, which foreign keys must not react to.
    They can be switched only between transactions, so the block gets one of its own."""
    if tx.dialect.name != "sqlite":
        yield
        return
    tx.exec_driver_sql("COMMIT")
    tx.exec_driver_sql("PRAGMA foreign_keys = OFF")
    try:
        begin_writing(tx, time.monotonic() + LOCK_WAIT)
        yield
        tx.exec_driver_sql("COMMIT")
    finally:
        tx.connection.rollback()  # unlike ROLLBACK, no error if there is nothing left to undo
        tx.exec_driver_sql("PRAGMA foreign_keys = ON")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
