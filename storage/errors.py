"""What can be wrong with a database."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy.exc import DBAPIError


class StorageError(Exception):
    """The database cannot be used, and waiting will not help."""


class UnavailableError(Exception):
    """The database is down, locked or full, or this daemon is a standby. Try again later."""


# The beginnings of SQLite's error names and of PostgreSQL's SQLSTATE codes.
_TEMPORARY = (
    *(f"SQLITE_{name}" for name in ("BUSY", "LOCKED", "PROTOCOL", "NOMEM")),
    *(f"SQLITE_{name}" for name in ("FULL", "IOERR", "CANTOPEN", "READONLY")),
    "08",  # the connection
    "25006",  # a read-only server
    "40",  # a deadlock
    "53",  # no disk, memory or connection left
    "55",  # a lock that was not granted in time
    "57",  # cancelled, or shutting down
    "58",  # I/O
)
_PERMANENT = (
    "SQLITE_NOTADB",
    "SQLITE_CORRUPT",
    "3F000",  # no schema to create tables in
    "42501",  # no permission
    "42P01",  # no such table
    "XX",  # damaged
)


def kind_of(error: "DBAPIError") -> type[Exception] | None:
    """None where the statement or its data is at fault: to wait for that would block intake."""
    from sqlalchemy.exc import InterfaceError, OperationalError  # `labqc --help` loads this module

    cause = error.orig
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
    if code.startswith(_PERMANENT) or str(cause).startswith("no such"):
        return StorageError
    unreached = not code and isinstance(error, OperationalError | InterfaceError)
    away = error.connection_invalidated or unreached or code.startswith(_TEMPORARY)
    return UnavailableError if away else None
