"""Bring a database to this release's schema."""

import logging
from pathlib import Path

from sqlalchemy import Connection, inspect

from labqc.storage.backup import backup
from labqc.storage.database import Database
from labqc.storage.engines import begin_writing
from labqc.storage.errors import StorageError

log = logging.getLogger(__name__)

MIGRATIONS = Path(__file__).with_name("migrations")


def migrate(database: Database, migrations: Path = MIGRATIONS) -> None:
    """Upgrade in one transaction, after a backup of a SQLite file. Refuse a newer database."""
    # A file is named after its revision, so the usual start needs no Alembic.
    known = sorted(path.name.partition("_")[0] for path in migrations.glob("versions/[0-9]*.py"))
    with database.read() as connection:
        found = _revision(connection)
    if found == known[-1]:
        return
    if found is not None and found not in known:
        raise StorageError(
            f"{database} has schema {found}, newer than this labqc's {known[-1]}; upgrade labqc"
        )
    if found is not None and database.path is not None:
        copy = Path(f"{database.path}.schema-{found}.bak")
        backup(database, copy, replace=True)
        log.info("upgrading the database from schema %s; the old one is kept as %s", found, copy)

    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    with database.write() as tx:
        _upgrading(tx, True)
        try:
            config.attributes["connection"] = tx
            command.upgrade(config, "head")
            if database.path and tx.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StorageError(f"{database}: the upgrade would break a reference; not made")
            _upgrading(tx, False, "COMMIT")
        except BaseException:
            _upgrading(tx, False, "ROLLBACK")
            raise


def _upgrading(tx: Connection, begin: bool, ending: str = "COMMIT") -> None:
    """Alembic alters a SQLite table by rebuilding it, which foreign keys must not react to.
    They can be switched only between transactions."""
    if tx.dialect.name == "sqlite":
        tx.exec_driver_sql(ending)
        tx.exec_driver_sql(f"PRAGMA foreign_keys = {'OFF' if begin else 'ON'}")
        begin_writing(tx)


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
