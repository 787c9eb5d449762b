"""A consistent copy of a SQLite database that may be in use."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from labqc.storage.database import Database
from labqc.storage.errors import StorageError


def backup(
    database: Database, target: Path, *, replace: bool = False, thorough: bool = False
) -> None:
    """The copy gets its name only when it is whole, checked and on disk.

    A `thorough` check also compares each index with its table.
    """
    if database.path is None:
        raise StorageError("only a SQLite database is backed up by labqc; use pg_dump")
    if target.exists() and not replace:
        raise StorageError(f"{target} is already there; choose another name")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.touch(mode=0o600)  # it holds password hashes
        live_uri = f"{database.path.absolute().as_uri()}?mode=rw"
        with (
            closing(sqlite3.connect(live_uri, uri=True)) as live,
            closing(sqlite3.connect(partial)) as copy,
        ):
            live.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            check = "integrity_check" if thorough else "quick_check"
            (verdict,) = copy.execute(f"PRAGMA {check}(1)").fetchone()
        if verdict != "ok":
            raise StorageError(f"{database.path} is damaged: {verdict}")
        partial.replace(target)
        _sync(target.parent)
    except (OSError, sqlite3.Error) as error:
        raise StorageError(f"cannot copy {database.path} to {target}: {error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _sync(folder: Path) -> None:
    """A new name is on disk only when its folder is."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
