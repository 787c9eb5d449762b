"""A stream of results for the fault tests, and the account that has to balance at its end."""

import os
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from itertools import islice

import psycopg

from labqc.storage.engines import LOCK_SPACE
from tests.benchmarks.filled import messages, tables
from tests.support.labs import START
from tests.support.process import Instrument
from tests.support.servers import until

SERIES = 10
TABLES = tables(SERIES)


def connect(url):
    """The driver's own connection, with no transaction open."""
    if url.startswith("sqlite"):
        return closing(sqlite3.connect(url.removeprefix("sqlite:///"), 60, isolation_level=None))
    return psycopg.connect(url, autocommit=True)


def count(url, rows="results"):
    with connect(url) as db:
        return db.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]


@contextmanager
def write_lock(url):
    """Hold the lock that every writer needs, as another program's long transaction would."""
    with connect(url) as db:
        sqlite = url.startswith("sqlite")
        db.execute("BEGIN IMMEDIATE" if sqlite else f"SELECT pg_advisory_lock({LOCK_SPACE}, 0)")
        yield


def freeze_in_a_write(process, url):
    """Stop the process just as PostgreSQL is about to hand it the write lock."""
    with write_lock(url):
        until(lambda: count(url, "pg_locks WHERE NOT granted"), "a writer to queue")
        process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, process.pid, os.WSTOPPED)  # until then, its threads may run on


class Stream:
    """Duplicates for `TABLES`, with ids that count up."""

    def __init__(self, broker, url):
        self.sent = 0
        self._broker, self._url, self._messages = broker, url, messages(SERIES, START, 1)

    def take(self, number):
        """The next results, for the caller to send."""
        self.sent += number
        return list(islice(self._messages, number))

    def send(self, number):
        self.publish(self.take(number))

    def publish(self, payloads, **options):
        with Instrument(self._broker) as bench:
            bench.send(payloads, **options)

    @contextmanager
    def under_way(self, number):
        """The block runs when the first of so many results is stored."""
        before = self.sent
        sender = threading.Thread(target=self.send, args=(number,))
        sender.start()
        until(lambda: self.stored > before, "intake")
        try:
            yield
        finally:
            sender.join()

    @property
    def stored(self):
        return count(self._url)

    def wait(self):
        until(lambda: self.stored >= self.sent, f"{self.sent} results", seconds=120)

    def balance(self, daemon):
        """Each result is stored once, nothing is rejected, and the log verifies."""
        self.wait()
        with connect(self._url) as db:
            ids = sorted(row[0] for row in db.execute("SELECT sent_id FROM results"))
        assert ids == [f"m-{number:08}" for number in range(1, self.sent + 1)]
        assert count(self._url, "rejects") == 0
        assert f"{self.sent} results, {self.sent // 2} sets" in daemon.command("verify").stdout
        assert "Traceback" not in daemon.log
