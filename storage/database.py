"""The database: many readers, and one writer at a time across all threads and processes."""

import fcntl
import sqlite3
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple, Protocol, TypeVar, cast

from sqlalchemy import Connection, make_url
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from labqc.storage import engines
from labqc.storage.errors import StorageError, UnavailableError, kind_of
from labqc.storage.file_watch import FileWatch, refuse_remains
from labqc.storage.seals.chain import sealing

SCRATCH = "sqlite://"
# PostgreSQL ends the session of an active daemon that is silent this long, which frees its lock.
LEASE_SECONDS = 10
# A write that failed counts for so long, unless a later one gets through.
_REFUSAL_SECONDS = 60


class _Refusal(NamedTuple):
    cause: str
    until: float  # by `time.monotonic`


def announce(tx: Connection, topic: str) -> None:
    """Once this transaction has committed, call those in this process who `watch` the topic."""
    tx.info.setdefault("topics", set()).add(topic)


class _Gathering(Protocol):
    def write(self, tx: Connection) -> None: ...


Gathering = TypeVar("Gathering", bound=_Gathering)


def before_commit(tx: Connection, kind: type[Gathering]) -> Gathering:
    """This transaction's one object of a kind. Its `write` is called last before the commit."""
    gathered: dict[type, Gathering] = tx.info["gathered"]
    if kind not in gathered:
        gathered[kind] = kind()
    return gathered[kind]


class Database:
    def __init__(self, url: str) -> None:
        self.url = make_url(url)
        self.engine = engines.open_engine(self.url)
        sqlite = self.url.get_backend_name() == "sqlite"
        self.path = Path(self.url.database) if sqlite and self.url.database else None
        if self.path is not None:
            refuse_remains(self.path)
        self._file_watch: FileWatch | None = None
        self.active = False  # whether this process holds its node's lock
        self._fenced = False  # whether it may write only then
        self._refusal: _Refusal | None = None
        self._writer: Connection | None = None
        self._writer_lock = threading.Lock()
        self._lock_file: IO[bytes] | None = None
        self._watchers: defaultdict[str, list[Callable[[], object]]] = defaultdict(list)

    def __str__(self) -> str:
        return str(self.path or self.url.set(drivername="postgresql", query={}))

    @property
    def refusal(self) -> str | None:
        """Why it takes no writes, if it has lately refused one."""
        refusal = self._refusal
        return refusal.cause if refusal and time.monotonic() < refusal.until else None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A snapshot. It holds up no writer."""
        self._check_file()
        with self._translated(), self._connect() as connection:
            engines.begin_reading(connection)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends. Keep it short; do not nest it."""
        # Counted from now, or behind a locked database each thread would add its wait to the next.
        deadline = time.monotonic() + engines.LOCK_WAIT
        try:
            with self._writing() as writer:
                if self._fenced and not self.active:
                    raise UnavailableError("this daemon is a standby")
                self._check_file(inside=True)
                writer.info["topics"] = topics = set[str]()
                writer.info["gathered"] = gathered = dict[type, _Gathering]()
                engines.begin_writing(writer, deadline)
                before = engines.rows_changed(writer)
                with sealing(writer):
                    yield writer
                for each in gathered.values():
                    each.write(writer)
                empty = before is not None and before == engines.rows_changed(writer)
            self._check_file()  # after the commit, and so before any acknowledgement
        except UnavailableError as error:
            self._refusal = _Refusal(str(error), until=time.monotonic() + _REFUSAL_SECONDS)
            raise
        # A transaction that changes nothing shows that a lock is gone, but not that there is room.
        if not empty or (self.refusal or "").endswith("locked"):
            self._refusal = None
        for topic in topics:
            for watcher in tuple(self._watchers[topic]):
                watcher()

    def watch(self, topic: str, watcher: Callable[[], object]) -> None:
        """See `announce`. Other processes announce nothing here, so a watcher also polls."""
        self._watchers[topic].append(watcher)

    def claim_file(self) -> None:
        """Be the only daemon on a SQLite file, until this process ends."""
        if self.path is None or self._lock_file is not None:
            return
        try:
            lock_file = Path(f"{self.path.resolve()}.lock").open("ab")  # noqa: SIM115
        except OSError as error:
            raise StorageError(f"cannot write beside {self.path}: {error.strerror}") from None
        try:
            fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock_file.close()
            raise StorageError(
                f"another labqc daemon is running on {self.path}; a standby needs PostgreSQL"
            ) from None
        self._lock_file = lock_file

    def lead(self, node: str) -> bool:
        """Become, or stay, the active daemon of a node. Call it every second or so.

        On PostgreSQL the lock is held by the very connection that writes, so a daemon that has lost
        the one has lost the other. Raises StorageError once a SQLite file is no longer ours.
        """
        self._fenced = True
        if self.engine.dialect.name == "sqlite":
            self.claim_file()
            self._watch_file()
            self.active = True
            return True
        with self._writing() as writer:
            if self.active:
                writer.exec_driver_sql("SELECT 1")
            else:
                engines.end_stuck_writer(writer)
                # The key is a signed 32-bit number, and 0 is that of the write lock.
                number = max(zlib.crc32(node.encode()) >> 1, 1)
                attempt = f"SELECT pg_try_advisory_lock({engines.LOCK_SPACE}, {number})"
                self.active = bool(writer.exec_driver_sql(attempt).scalar())
                writer.exec_driver_sql(f"SET idle_session_timeout = '{LEASE_SECONDS}s'")
        return self.active

    def close(self) -> None:
        with self._writer_lock:
            self._drop_writer()
        self.engine.dispose()
        if self._lock_file is not None:
            self._lock_file.close()
        watch, self._file_watch = self._file_watch, None
        if watch is not None:
            watch.close()

    def _watch_file(self) -> None:
        if self.path is None:
            return
        if self._file_watch is None:
            with self._writing() as writer:
                connection = cast(sqlite3.Connection, writer.connection.driver_connection)
                self._file_watch = FileWatch(self.path, connection)
        if cause := self._file_watch.loss():
            with self._writer_lock:
                raise StorageError(f"{cause} while in use. {self._file_watch.rescue()}")

    def _check_file(self, inside: bool = False) -> None:
        """To all but `lead`, a lost file is a database that is away: they acknowledge nothing."""
        if (watch := self._file_watch) is None:
            return
        if inside and not watch.loss():
            watch.look_inside()
        if cause := watch.loss():
            raise UnavailableError(cause)

    def _connect(self) -> Connection:
        try:
            return self.engine.connect()
        except Exception as error:  # a driver raises what it likes, as for a wrong URL option
            known = isinstance(error, DBAPIError) and kind_of(error)
            if known or isinstance(error, PoolTimeoutError):
                raise
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise StorageError(f"{self}: cannot connect: {cause}") from None

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        with self._writer_lock, self._translated():
            writer = self._writer or self._open_writer()
            try:
                with writer.begin():
                    yield writer
            except DBAPIError:
                if self.path is not None and not writer.invalidated:
                    # After a failed COMMIT, SQLite may still be in the transaction.
                    writer.connection.rollback()
                raise
            finally:
                if writer.invalidated:  # it would connect again by itself, without the node's lock
                    self._drop_writer()

    def _open_writer(self) -> Connection:
        self._writer = writer = self._connect()
        try:
            engines.prepare_writer(writer)
        except BaseException:
            self._drop_writer()
            raise
        return writer

    def _drop_writer(self) -> None:
        writer, self._writer = self._writer, None
        if self.path is None:  # on PostgreSQL, the node's lock goes with the connection
            self.active = False
        if writer is not None:
            if self.url.database:
                writer.invalidate()  # not back into the pool, where it would keep the node's lock
            writer.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError as error:
            raise UnavailableError(f"{self}: too many readers at once") from error
        except DBAPIError as error:
            if kind := kind_of(error):
                cause = str(error.orig).strip().partition("\n")[0]
                raise kind(f"{self}: {cause}") from error
            raise
