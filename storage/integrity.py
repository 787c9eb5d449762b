"""Damage beneath the tables, which a query may never meet or may answer wrongly."""

from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError

from labqc.storage.errors import StorageError, kind_of

_MOST_SHOWN = 10


def damage(tx: Connection) -> list[str]:
    """What SQLite finds wrong with its pages and indexes. PostgreSQL has pg_amcheck for this."""
    if tx.dialect.name != "sqlite":
        return []
    try:
        found = list(tx.exec_driver_sql(f"PRAGMA integrity_check({_MOST_SHOWN})").scalars())
    except DatabaseError as error:
        if kind_of(error) is not StorageError:
            raise
        found = [str(error.orig)]
    return [f"the file is damaged: {' '.join(text.split())}" for text in found if text != "ok"]
