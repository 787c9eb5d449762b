"""Time labqc, or a rival, on a backlog that waits in a real broker."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil
from sqlalchemy import create_engine

from labqc.storage.urls import database_url
from tests.support.process import Daemon, Instrument
from tests.support.servers import Mosquitto, until


class Drained(NamedTuple):
    rate: float  # results a second, from the first read to the last commit
    start_up: float  # seconds until it is ready
    memory: float  # the peak of resident memory, in MB


def scratch(folder):
    return Path(tempfile.mkdtemp(dir=folder))


def peak_memory(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def memory(process):
    return psutil.Process(process.pid).memory_info().rss / 2**20


@contextmanager
def asking(url):
    """A function that runs a query for one value. Unlike a scrape, it costs the daemon nothing."""
    engine = create_engine(database_url(url, Path()), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        yield lambda query: connection.exec_driver_sql(query).scalar() or 0
    engine.dispose()


@contextmanager
def rival(broker, count, url=None):
    script = Path(__file__).with_name("rivals.py")
    command = [sys.executable, script, str(broker.port), str(count)]
    command += [database_url(url, Path())] if url else []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def drain_rival(folder, backlog, url=None):
    with Mosquitto(folder, persistence=False) as broker:
        with rival(broker, len(backlog), url) as process:
            process.stdout.readline()
        with Instrument(broker) as bench:
            bench.send(backlog)
        with rival(broker, len(backlog), url) as process:
            return len(backlog) / float(process.stdout.read().replace("ready", ""))


def drain_labqc(folder, backlog, url, config, mqtt=""):
    with Mosquitto(folder, persistence=False) as broker:
        daemon = Daemon(scratch(folder), config, broker=broker, mqtt=mqtt, database=url)
        with daemon:
            daemon.stop()
        started = time.perf_counter()
        with daemon:
            start_up = time.perf_counter() - started
            daemon.stop()
        with Instrument(broker) as bench:
            bench.send(backlog)
        with asking(url) as ask:
            before = ask("SELECT max(id) FROM results")
            try:
                daemon.start(wait=False)
                total = before + len(backlog)
                until(lambda: ask("SELECT max(id) FROM results") == total, "the backlog", 600)
                if "publish" in mqtt:
                    until(lambda: not ask("SELECT max(id) FROM publications"), "the verdicts")
                seconds = time.time() - ask(f"SELECT received FROM results WHERE id = {before + 1}")
                peak = peak_memory(daemon.process)
            finally:
                daemon.kill()
    return Drained(len(backlog) / seconds, start_up, peak)
