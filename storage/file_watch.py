"""Whether the SQLite file that we write is still the one at its path.

SQLite goes on committing to a file that was deleted or replaced, and all that is lost at the end.
"""

import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from labqc.storage.errors import StorageError

_WAL_MARK, _WAL_MARK_AT = b"\x02\x02", 18  # section 1.3.3 of SQLite's file format
_BIRTH_SECONDS = 0.5  # a file that another process is just making is empty for a moment


def refuse_remains(path: Path) -> None:
    """Raises StorageError where SQLite would begin a new lab in the place of a lost one."""
    if not path.exists() and _rescue_path(path).exists():
        raise StorageError(
            f"{path} was deleted under a running daemon, which saved it as {_rescue_path(path)}. "
            "Give that its old name, or move it away to begin a new lab"
        )
    if _size(path) == 0:
        time.sleep(_BIRTH_SECONDS)
        if _size(path) == 0:
            raise StorageError(
                f"{path} has 0 bytes, as after a failed copy or a full disk. "
                "Restore a backup, or delete the file to begin a new lab"
            )


class FileWatch:
    """For as long as one connection stays open."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection
        self._names = path, Path(f"{path.resolve()}-wal")
        self._identities = list(map(_identity, self._names))
        # Held to the end: to close any descriptor of a file drops the process's locks on it.
        self._descriptor = os.open(path, os.O_RDONLY)
        self._size = 0
        self._overwritten = False
        self._cause: str | None = None

    def loss(self) -> str | None:
        """What has happened to the file, if anything. For any thread."""
        if self._cause is None:
            for name, identity in zip(self._names, self._identities, strict=True):
                if (found := _identity(name)) != identity:
                    self._cause = f"{name} was {'replaced' if found else 'deleted or moved'}"
                    break
        return self._cause

    def look_inside(self) -> None:
        """Notice a copy onto the file, which keeps its identity. For the connection's holder."""
        size = os.fstat(self._descriptor).st_size
        foreign = os.pread(self._descriptor, len(_WAL_MARK), _WAL_MARK_AT) != _WAL_MARK
        # VACUUM shrinks it too, but leaves every page that the database counts.
        if foreign or (size < self._size and size < self._size_of_pages()):
            self._overwritten = True
            self._cause = f"{self._path} was overwritten"
        self._size = size

    def rescue(self) -> str:
        """Save what only the open connection can still reach, and say what to do next."""
        if self._overwritten:
            return "Restore a backup, as the manual says"
        target = _rescue_path(self._path)
        try:
            if target.exists():  # from an earlier time
                target.rename(f"{target}-{target.stat().st_mtime:.0f}")
            target.touch(mode=0o600)  # it holds password hashes
            with closing(sqlite3.connect(target)) as copy:
                self._connection.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
        except (OSError, sqlite3.Error) as error:
            return f"It could not be saved ({error}); restore a backup"
        with suppress(sqlite3.Error):  # or its log would be applied to the next file of this name
            self._connection.execute("PRAGMA busy_timeout = 5000")
            self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return f"All that was acknowledged is saved in {target}"

    def close(self) -> None:
        os.close(self._descriptor)

    def _size_of_pages(self) -> float:
        try:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return int(self._connection.execute(query).fetchone()[0])
        except sqlite3.Error:
            return float("inf")


def _rescue_path(path: Path) -> Path:
    return Path(f"{path}.rescued")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _size(path: Path) -> int | None:
    return path.stat().st_size if path.is_file() else None
