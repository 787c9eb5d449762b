"""One bad input, source or client, and a real daemon that goes on with all the rest."""

import json
import resource
import socket
import sqlite3
import subprocess
from contextlib import ExitStack, closing

import psutil
import pytest

from tests.scenarios.test_faults import MB, events, peak_memory, webhook
from tests.support.process import LABQC, Daemon, Instrument, json_lines
from tests.support.receivers import Hook, Mailbox
from tests.support.servers import HOST, MariaDb, until

ASH = "[controls.ash]\nreference = 10\nsigma_i = 1\n"
FOLDER = '[sources.export]\ntype = "folder"\npath = "in"\npoll = 0.05\nsettle = 0.1\n'
# A bug of labqc's, which the value 13 trips.
BUG = """
from labqc.daemon.lab.pipeline import intake
add_results = intake.add_results
def add_and_trip(tx, results):
    add_results(tx, results)
    assert "13" not in [result.value for result in results]
intake.add_results = add_and_trip
"""


def lims(name, url, more=""):
    query = 'query = "SELECT * FROM done"\ncursor = "id"\npoll = 0.2'
    return f'[sources.{name}]\ntype = "sql"\nurl = "{url}"\n{query}\n{more}\n'


def drop_file(folder, name, control, values):
    (folder / "in").mkdir(exist_ok=True)
    rows = "".join(f"{name}{n},{control},{value}\n" for n, value in enumerate(values))
    (folder / "in" / f"{name}.csv").write_text(f"id,control,value\n{rows}")


def balance(daemon, results, rejects):
    assert json.loads(daemon.command("verify", "--json").stdout)["results"] == results
    assert len(daemon.export("rejects")) == rejects


@pytest.mark.slow(seconds=15)
def test_a_result_that_trips_a_bug_is_set_aside_from_every_source(tmp_path, broker, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(BUG)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    values = ["0", "1e-30", "0", "0", "13", "9e30", "-9e30"]
    drop_file(tmp_path, "file", "by-file", values)
    with closing(sqlite3.connect(tmp_path / "lims.db")) as db, db:
        db.execute("CREATE TABLE done (id, control, value)")
        db.executemany("INSERT INTO done VALUES (?, 'by-lims', ?)", enumerate(values))
    ways = "file", "lims", "http", "mqtt", "import"
    controls = "".join(f"[controls.by-{way}]\nbaseline = 4\n" for way in ways)
    tables = controls + FOLDER + lims("lims", "sqlite:///lims.db")
    with Daemon(tmp_path, tables, broker=broker) as daemon, Instrument(broker) as bench:
        bench.send({"control": "by-mqtt", "value": value} for value in values)
        body = [{"control": "by-http", "value": value} for value in values]
        answer = daemon.http.post("/api/v1/results", json=body)
        assert (answer.status_code, answer.json()["stored"]) == (207, 6)
        daemon.wait_for_results(24)
        daemon.stop()
        daemon.start()
        (tmp_path / "old").mkdir()
        drop_file(tmp_path / "old", "old", "by-import", values)
        command = [LABQC, "import", tmp_path / "old/in/old.csv", "-c", daemon.config]
        assert b"labqc failed on it" in subprocess.run(command, capture_output=True).stderr
        balance(daemon, 30, 5)
        monkeypatch.undo()
        daemon.command("rejects", "retry", "--by", "lead")
        assert json.loads(daemon.command("verify", "--json").stdout)["results"] == 35


@pytest.mark.slow(seconds=15)
def test_each_failing_lims_is_its_own_incident(tmp_path):
    drop_file(tmp_path, "file", "ash", [10, 11])
    with MariaDb(tmp_path) as server, Hook() as hook, server.connect() as db, db.cursor() as sql:
        sql.execute("CREATE TABLE done AS SELECT 1 AS id, 'ash' AS control, 10 AS value")
        sql.execute("LOCK TABLES done WRITE")
        sources = lims("hangs", server.url, "timeout = 2") + lims("typo", f"{server.url}?sl=1")
        with Daemon(tmp_path, ASH + FOLDER + sources + webhook(hook)) as daemon:
            until(lambda: events(hook, "source.lost") == ["opened", "opened"], "the alerts")
            daemon.wait_for_results(2)
            sql.execute("UNLOCK TABLES")
            daemon.wait_for_results(3)
            until(lambda: "resolved" in events(hook, "source.lost"), "the all-clear")
            proofs = json_lines(daemon.command("check", "--sources", "--json", code=1).stdout)
            outcomes = {proof["source"]: proof["outcome"] for proof in proofs}
            assert outcomes == {"export": "ok", "hangs": "ok", "typo": "failed"}
            daemon.stop()
            balance(daemon, 3, 0)
            assert "Traceback" not in daemon.log


@pytest.mark.slow(seconds=15)
def test_huge_messages_are_rejected_in_little_memory(tmp_path, broker):
    with Daemon(tmp_path, ASH, broker=broker) as daemon, Instrument(broker) as bench:
        bench.send([{"control": "ash", "value": 10}])
        daemon.wait_for_results(1)
        until(lambda: daemon.metric("labqc_job_last_success_timestamp_seconds", task="precision"))
        before = peak_memory(daemon)
        many = json.dumps([{"control": "ash", "values": [1] * 1000}] * 490, separators=(",", ":"))
        assert daemon.http.post("/api/v1/results", content=many).status_code == 400
        bench.send([many.encode(), b"x" * 200 * MB, {"control": "ash", "value": 10}])
        daemon.wait_for_results(2)
        assert peak_memory(daemon) - before < 100 * MB
        balance(daemon, 2, 2)


@pytest.mark.slow(seconds=10)
def test_a_thousand_idle_connections_stop_nothing(tmp_path, broker):
    drop_file(tmp_path, "first", "ash", [10])
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
    with Daemon(tmp_path, ASH + FOLDER, broker=broker) as daemon, ExitStack() as idle:
        process = psutil.Process(daemon.process.pid)
        process.rlimit(resource.RLIMIT_NOFILE, (1024, 1024))
        for _ in range(1100):
            idle.enter_context(socket.create_connection((HOST, daemon.port)))
        drop_file(tmp_path, "second", "ash", [10, 11])
        assert daemon.http.get("/healthz").is_success
        daemon.wait_for_results(3)
        assert process.num_fds() < 400
        balance(daemon, 3, 0)
        assert "Too many open files" not in daemon.log


@pytest.mark.slow(seconds=20)
def test_a_mail_server_that_takes_12_s_over_a_message_gets_it_once(tmp_path):
    with Mailbox() as mailbox:
        mail = (
            f'type = "email"\nurl = "{mailbox.url}"\nfrom = "qc@example.org"\nto = "a@example.org"'
        )
        mailbox.answering.clear()
        with Daemon(tmp_path, f"{ASH}[channels.shift]\n{mail}") as daemon:
            daemon.http.post("/api/v1/results", json={"control": "ash", "value": 20})
            until(lambda: mailbox.attempts, "the message")
            age = "labqc_alerts_oldest_unsent_age_seconds"
            late = daemon.metric(age) + 12
            until(lambda: daemon.metric(age) > late, "12 s")
            mailbox.answering.set()
            until(lambda: daemon.metric("labqc_deliveries_total", outcome="sent"), "the answer")
            assert (mailbox.attempts, daemon.metric("labqc_deliveries_total")) == (1, 1)
            balance(daemon, 1, 0)
