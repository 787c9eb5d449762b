"""Engines, set up so that a commit is on disk and a writer is alone."""

import sqlite3
import time
from typing import Any

from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, event
from sqlalchemy.exc import OperationalError

from labqc.storage.errors import StorageError

LOCK_WAIT = 10.0
STUCK_SECONDS = 30.0
# A writer that waits for SQLite's lock only tries every few milliseconds. Long work leaves it this
# gap to find.
GAP_SECONDS = 0.012
# The first key of our advisory locks: "lbqc". The second is 0 for writing, or a node's number.
LOCK_SPACE = 0x6C627163
_UNICODE = ("UTF8", "SQL_ASCII")  # the second keeps the bytes of UTF-8 as they come

# Without an adapter, sqlite3 searches for one at each such value: a third of an insert's time.
sqlite3.register_adapter(bool, int)
sqlite3.register_adapter(type(None), lambda _: None)


def open_engine(url: URL) -> Engine:
    if url.get_backend_name() == "sqlite":
        return _sqlite(url)
    # A peer that vanishes without a word must not hold up intake for TCP's default two hours.
    timeouts = {"connect_timeout": 5, "keepalives_idle": 5, "tcp_user_timeout": 15000}
    # Without it, psycopg gives bytes for the text of a SQL_ASCII database.
    options = timeouts | {"client_encoding": "utf8"}
    try:
        return create_engine(
            url,
            pool_pre_ping=True,
            max_overflow=45,
            hide_parameters=True,
            connect_args={name: value for name, value in options.items() if name not in url.query},
        )
    except ImportError:
        raise StorageError("PostgreSQL needs labqc's `postgres` extra; install it") from None


def prepare_writer(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        settings = [
            "PRAGMA cache_size = -32768",
            # SQLite's own wait backs off to 100 ms and would miss the gaps that an import leaves.
            "PRAGMA busy_timeout = 10",
            # Batches touch the same index pages again and again; one checkpoint serves many.
            "PRAGMA wal_autocheckpoint = 16384",
            "PRAGMA journal_size_limit = 134217728",
        ]
    elif (connection.dialect.server_version_info or ()) < (14,):
        raise StorageError("labqc needs PostgreSQL 14 or later")
    elif (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) not in _UNICODE:
        raise StorageError(
            f"the database is encoded in {encoding}, which cannot hold every text; "
            "restore its dump into one made with ENCODING 'UTF8'"
        )
    else:
        settings = [
            f"SET lock_timeout = '{LOCK_WAIT}s'",
            # A frozen process must not keep the write lock for ever.
            "SET idle_in_transaction_session_timeout = '30s'",
            # Nor one whose machine is gone, or that stopped in the middle of an answer.
            "SET tcp_keepalives_idle = 5",
            "SET tcp_keepalives_interval = 2",
            "SET tcp_user_timeout = '30s'",
            # A plan made while a table was empty would scan it whole once it has grown.
            "SET enable_seqscan = off",
            "SET jit = off",
        ]
    for setting in settings:
        connection.exec_driver_sql(setting)
    connection.commit()


def begin_writing(connection: Connection, deadline: float) -> None:
    """Take the one write lock of the whole database, until the transaction ends."""
    if connection.dialect.name != "sqlite":
        if (left := deadline - time.monotonic()) < LOCK_WAIT - 1:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{max(left, 1):.0f}s'")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({LOCK_SPACE}, 0)")
        return
    while True:
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            return
        except OperationalError as error:
            if "locked" not in str(error.orig) or time.monotonic() > deadline:
                raise


def end_stuck_writer(connection: Connection) -> None:
    """No time-out of PostgreSQL's ends a session whose client froze halfway through a statement."""
    connection.exec_driver_sql(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
        " WHERE datname = current_database() AND state = 'active' AND wait_event = 'ClientRead'"
        f" AND state_change < clock_timestamp() - interval '{STUCK_SECONDS} seconds'"
        " AND pid IN (SELECT pid FROM pg_locks"
        f" WHERE locktype = 'advisory' AND classid = {LOCK_SPACE} AND granted)"
    )


def rows_changed(connection: Connection) -> int | None:
    """Since the connection was opened. Only SQLite counts them."""
    return getattr(connection.connection.driver_connection, "total_changes", None)


def begin_reading(connection: Connection) -> None:
    """Let every query of this transaction see the same moment."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN")
    else:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")


def _sqlite(url: URL) -> Engine:
    options: dict[str, Any] = {"hide_parameters": True, "max_overflow": 45}
    if not url.database:
        # SQLite's temporary database: in memory while small, and gone when it is closed.
        options = {
            "poolclass": StaticPool,
            "creator": lambda: sqlite3.connect("", check_same_thread=False),
        }
    engine = create_engine(url, **options)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None  # we say BEGIN ourselves
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine
