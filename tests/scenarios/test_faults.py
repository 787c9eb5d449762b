"""What goes wrong around a real daemon. Each story ends with exact counts and a passing verify."""

import json
import os
import resource
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.support.process import Daemon
from tests.support.receivers import Hook
from tests.support.servers import MISSING, Postgres, until
from tests.support.streams import TABLES, Stream, count, write_lock

MB = 2**20
NO_WRITES = "the database takes no writes"


@pytest.fixture
def file_url(tmp_path):
    return f"sqlite:///{tmp_path}/labqc.db"


def webhook(hook):
    return f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n'


def problems(daemon):
    return daemon.http.get("/readyz").json()["problems"]


def events(hook, signal):
    return [body["event"] for body in list(hook.bodies) if signal in body["signals"]]


@contextmanager
def full_disk(daemon, room):
    """A limit on the size of the daemon's files, which its write-ahead log is the first to meet."""
    process, unlimited = psutil.Process(daemon.process.pid), resource.RLIM_INFINITY
    size = (daemon.folder / "labqc.db-wal").stat().st_size
    process.rlimit(resource.RLIMIT_FSIZE, (size + room, unlimited))
    yield
    process.rlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))


def warm_up(daemon, stream):
    """The daemon's peak memory, once it has loaded all that it is going to."""
    stream.send(1000)
    until(lambda: daemon.metric("labqc_precision_sets") is not None, "the precision job")
    stream.wait()
    return peak_memory(daemon)


def peak_memory(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024


@pytest.mark.slow(seconds=10)
def test_the_broker_is_killed_and_comes_back(tmp_path, broker, file_url):
    stream = Stream(broker, file_url)
    with Hook() as hook:
        tables = TABLES + webhook(hook)
        with Daemon(tmp_path, tables, broker=broker, mqtt='alert_after = "1s"') as daemon:
            with write_lock(file_url):  # so that all of these are in flight or queued
                stream.send(3000)
                broker.save()
            until(lambda: stream.stored, "intake")
            broker.kill()
            until(lambda: events(hook, "broker.lost") == ["opened"], "the alert")
            assert problems(daemon) == ["the MQTT broker is not connected"]
            assert stream.stored < 3000

            broker.start()
            stream.send(500)
            until(lambda: events(hook, "broker.lost") == ["opened", "resolved"], "the all-clear")
            stream.balance(daemon)
            assert events(hook, "session.lost") == []


@pytest.mark.slow(seconds=10)
def test_postgresql_crashes_mid_stream_and_comes_back(tmp_path, broker):
    with Postgres() as server, Hook() as hook:
        url = server.database()
        stream = Stream(broker, url)
        tables = TABLES + webhook(hook)
        with Daemon(tmp_path, tables, broker=broker, database=url) as daemon:
            with stream.under_way(3000):
                server.stop()
            until(lambda: problems(daemon) == ["the database is not available"])
            assert daemon.metric("labqc_database_up") == 0
            assert daemon.metric("labqc_results_total") < 3000
            assert daemon.http.get("/healthz").is_success
            stream.send(500)

            server.start()
            stream.balance(daemon)
            until(lambda: count(url, "outbox") == 0, "the alerts")
            assert len({body["id"] for body in hook.bodies}) == count(url, "alerts") > 0


@pytest.mark.slow(seconds=15)
def test_the_disk_is_full_for_a_while(tmp_path, broker, file_url):
    stream = Stream(broker, file_url)
    with Daemon(tmp_path, TABLES, broker=broker) as daemon:
        with full_disk(daemon, room=MB):
            stream.send(3000)
            until(lambda: problems(daemon) == [NO_WRITES], "the disk to fill")
            assert daemon.metric("labqc_database_up") == 0
            stream.send(500)
            assert stream.stored < 3000
            daemon.command("verify")
        stream.balance(daemon)
        daemon.wait_ready()


@pytest.mark.slow(seconds=10)
def test_a_full_disk_shows_without_a_broker_too(tmp_path):
    result = {"id": "r1", "control": "ash", "value": 10}
    with Daemon(tmp_path, "[controls.ash]") as daemon:
        ran = "labqc_job_last_success_timestamp_seconds"
        until(lambda: daemon.metric(ran, task="watch"), "the writes of starting")
        with full_disk(daemon, room=0):
            assert daemon.http.post("/api/v1/results", json=result).status_code == 503
            until(lambda: problems(daemon) == [NO_WRITES], "the daemon to say so")
            now = time.time()
            until(lambda: daemon.metric(ran, task="watch") > now + 2, "an empty transaction")
            assert daemon.metric("labqc_database_up") == 0
        assert daemon.http.post("/api/v1/results", json=result).is_success
        daemon.wait_ready()
        assert json.loads(daemon.command("verify", "--json").stdout)["results"] == 1


@pytest.mark.slow(seconds=50)
def test_another_process_locks_the_database(tmp_path, broker, database_url):
    stream = Stream(broker, database_url)
    with Daemon(tmp_path, TABLES, broker=broker, database=database_url) as daemon:
        before = warm_up(daemon, stream)
        with write_lock(database_url):
            stream.publish(result.ljust(200_000) for result in stream.take(600))  # 120 MB
            until(lambda: problems(daemon) == [NO_WRITES], "the daemon to notice")
            assert daemon.metric("labqc_series_state") is not None  # reading goes on
            assert stream.stored == 1000
        stream.balance(daemon)
        daemon.wait_ready()
        assert peak_memory(daemon) - before < 50 * MB


@pytest.mark.slow(seconds=15)
def test_the_clock_steps_back_an_hour(tmp_path, broker, file_url):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip(f"{MISSING} libfaketime")
    offset = tmp_path / "offset"
    offset.write_text("+0\n")
    # libfaketime 0.9.10 breaks the system call behind Python's own sleep.
    (tmp_path / "sitecustomize.py").write_text(
        "import select, time\ntime.sleep = lambda seconds: select.select([], [], [], seconds)\n"
    )
    faked = {
        "PYTHONPATH": str(tmp_path),
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # or timed waits spin, and the daemon crawls
    }
    stream, ash = Stream(broker, file_url), "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"
    with Hook() as hook:
        daemon = Daemon(tmp_path, TABLES + ash + webhook(hook), broker=broker)
        try:
            daemon.start(env=os.environ | faked)
            stream.send(500)
            stream.publish([{"control": "ash", "value": 10.0}])  # its time is that of receipt
            daemon.wait_for_results(501)

            offset.write_text("-3600\n")
            ran = "labqc_job_last_success_timestamp_seconds"
            until(lambda: daemon.metric(ran, task="watch") < time.time() - 3000, "jobs to go on")
            stream.send(500)
            stream.publish([{"control": "ash", "value": 10.9}])
            daemon.wait_for_results(1002)
            until(lambda: [b for b in list(hook.bodies) if b["control"] == "ash"], "the alert")
            until(lambda: count(file_url, "outbox") == 0, "all alerts")
            assert "the clock stepped back" in daemon.log
            daemon.command("gate", "--control", "ash", code=1)
            assert "1002 results, 502 sets" in daemon.command("verify").stdout
            assert len(hook.bodies) == count(file_url, "alerts")
        finally:
            daemon.kill()


@pytest.mark.slow(seconds=35)
def test_a_burst_ten_times_too_fast_waits_with_the_broker(tmp_path, broker, file_url):
    stream = Stream(broker, file_url)
    with Daemon(tmp_path, TABLES, broker=broker) as daemon:
        before = warm_up(daemon, stream)
        stream.publish([b"[%s]" % b",".join(stream.take(100)) for _ in range(400)])
        assert stream.stored - 1000 <= 4000  # all is published, and a tenth at most is stored
        stream.balance(daemon)
        assert peak_memory(daemon) - before < 70 * MB  # SQLite's cache alone may grow to 32
