"""Real servers, started on free loopback ports. A test skips where its package is missing."""

import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pymysql
import pytest

HOST = "127.0.0.1"
MISSING = "needs the system package"  # .ci/run fails on a skip that says this


def program(name, package):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    found = found or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if found is None:
        pytest.skip(f"{MISSING} {package}")
    return str(found)


def free_port():
    """Below the ports that the kernel hands out, so that a restarted server finds it free too."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 8
    while True:
        port = 16000 + 2000 * worker + random.SystemRandom().randrange(2000)
        try:
            socket.create_server((HOST, port)).close()
        except OSError:
            continue
        return port


def until(condition, what="the condition", seconds=60):
    """Wait for a condition and return its value. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.03)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Mosquitto:
    def __init__(self, folder, *settings, persistence=True):
        self._program = program("mosquitto", "mosquitto")
        self.folder = Path(tempfile.mkdtemp(prefix="mosquitto-", dir=folder))
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        lines = [
            "user root" if os.geteuid() == 0 else "",
            f"persistence {str(persistence).lower()}",
            f"persistence_location {self.folder}/",
            "max_queued_messages 2000000",
            "max_inflight_messages 1000",
            "set_tcp_nodelay true",
            f"listener {self.port} {HOST}",
            "allow_anonymous true",
            *settings,
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            command = [self._program, "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        until(lambda: listening(self.port), "Mosquitto")

    def save(self):
        """Have it write its queues to disk now."""
        saved = self.folder / "mosquitto.db"
        before = saved.exists() and saved.stat().st_mtime_ns
        self.process.send_signal(signal.SIGUSR1)
        until(lambda: saved.exists() and saved.stat().st_mtime_ns != before, "Mosquitto to save")

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Postgres:
    """A cluster of its own. `durable` keeps fsync on, for benchmarks."""

    def __init__(self, durable=False):
        self._initdb, self._ctl = (program(name, "postgresql") for name in ("initdb", "pg_ctl"))
        self.port, self._durable, self._databases = free_port(), durable, 0
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="labqc-postgres-"))
        if self._user:
            shutil.chown(self.folder, self._user)
        options = "-U", "labqc", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"
        self._run(self._initdb, *options)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(check=False)
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -h {HOST} -k {self.folder}"
        if not self._durable:
            options += " -F"
        self._run(self._ctl, "start", "-w", "-o", options, "-l", self.folder / "log")

    def stop(self, check=True):
        """As if it had crashed."""
        self._run(self._ctl, "stop", "-m", "immediate", check=check)

    def database(self, options=""):
        """The URL of a new, empty database."""
        self._databases += 1
        base = f"postgresql://labqc@{HOST}:{self.port}"
        with psycopg.connect(f"{base}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE lab{self._databases} {options}")
        return f"{base}/lab{self._databases}"

    def _run(self, *command, check=True):
        command = [*command, "-D", self.folder / "data"]
        subprocess.run(command, user=self._user, cwd=self.folder, check=check, capture_output=True)


class MariaDb:
    """A server of its own, with the empty database `lims`, and no passwords."""

    def __init__(self, folder):
        self._program = program("mariadbd", "mariadb-server-core")
        self._folder, self.port = Path(folder), free_port()
        self.url = f"mariadb+pymysql://root@{HOST}:{self.port}/lims"

    def __enter__(self):
        (self._folder / "data" / "lims").mkdir(parents=True)
        command = [self._program, "--no-defaults", f"--datadir={self._folder}/data"]
        command += [f"--bind-address={HOST}", f"--port={self.port}", "--socket=socket"]
        command += ["--skip-grant-tables", "--innodb-log-file-size=4M", "--skip-name-resolve"]
        if os.geteuid() == 0:
            command.append("--user=root")
        with (self._folder / "mariadb.log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        until(lambda: listening(self.port) or self.process.poll() is not None, "MariaDB")
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def connect(self):
        return pymysql.connect(
            host=HOST, port=self.port, user="root", database="lims", autocommit=True
        )
