"""A real daemon that is in trouble does not look healthy."""

import shutil
import signal

import pytest

from tests.scenarios.test_bad_neighbours import ASH, balance
from tests.scenarios.test_faults import events, problems, webhook
from tests.support.process import Daemon, Instrument
from tests.support.receivers import Hook
from tests.support.servers import until


def results(*numbers):
    return [{"id": f"r{number}", "control": "ash", "value": 10} for number in numbers]


@pytest.mark.slow(seconds=10)
@pytest.mark.parametrize("fate", ["deleted", "replaced", "without its log"])
def test_with_its_file_gone_it_acknowledges_nothing_and_saves_what_it_had(tmp_path, broker, fate):
    file, rescued = tmp_path / "labqc.db", tmp_path / "labqc.db.rescued"
    with Daemon(tmp_path, ASH, broker=broker) as daemon, Instrument(broker) as bench:
        bench.send(results(1))
        daemon.wait_for_results(1)
        daemon.command("backup", tmp_path / "backup")
        bench.send(results(2))
        daemon.wait_for_results(2)
        if fate == "replaced":
            (tmp_path / "backup").replace(file)
        else:
            (file if fate == "deleted" else tmp_path / "labqc.db-wal").unlink()
        bench.send(results(3))
        assert daemon.process.wait(60) == 2
        assert f"saved in {rescued}" in daemon.log
        assert "Traceback" not in daemon.log
        if fate == "deleted":
            assert "Give that its old name" in daemon.command("run", code=2).stderr
        if fate == "replaced":
            balance(daemon, 1, 0)  # the old file's log has not spoilt it
        if fate != "without its log":
            shutil.move(rescued, file)
        daemon.start().wait_for_results(1)
        balance(daemon, 3, 0)


@pytest.mark.slow(seconds=10)
def test_a_half_written_config_costs_no_limits(tmp_path):
    def reload(text, said):
        before = daemon.log.count(said)
        daemon.config.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        until(lambda: daemon.log.count(said) > before, said)

    def measure(*values):
        body = {"control": "ash", "values": values}
        return daemon.http.post("/api/v1/results", json=body).json()["sets"][0]

    with Daemon(tmp_path, "[controls.ash]\nbaseline = 4\nreplicates = 2  # always\n") as daemon:
        for low in (10.0, 10.2, 9.9, 10.1):
            measure(low, round(low + 0.1, 1))
        whole = daemon.config.read_text()
        reload("", "holds no setting")
        assert "holds no setting" in daemon.command("run", code=2).stderr
        reload(whole.partition("[controls")[0], "lost all its controls")
        reload(whole.partition("ways")[0], "in the middle of a line")
        assert daemon.metric("labqc_config_ok") == 0
        reload(whole.partition("replicates")[0], "1 series have new limits")
        reload(whole, "1 series have new limits")
        assert "mean.action" in measure(12, 12.1)["signals"]
        balance(daemon, 10, 0)


@pytest.mark.slow(seconds=15)
def test_two_daemons_with_one_client_id_both_say_so(tmp_path, broker):
    with Hook() as hook, Daemon(tmp_path / "a", ASH + webhook(hook), broker=broker) as first:
        second = Daemon(tmp_path / "b", ASH + webhook(hook), broker=broker)
        try:
            second.start(wait=False)
            until(lambda: events(hook, "broker.unsteady") == ["opened", "opened"], "the alerts")
            second.stop()
        finally:
            second.kill()
        assert "the MQTT broker keeps dropping labqc" in problems(first)
        with Instrument(broker) as bench:
            bench.send(results(1, 2))
        first.wait_for_results(2)
        balance(first, 2, 0)


@pytest.mark.slow(seconds=10)
def test_the_heartbeat_goes_only_while_it_is_healthy(tmp_path, broker):
    def a_while():
        ran = "labqc_job_last_success_timestamp_seconds"
        last = daemon.metric(ran, task="watch")
        until(lambda: daemon.metric(ran, task="watch") > last + 1, "the next round")

    with Hook("/ping/s3cret-uuid") as monitor:
        monitor.status = 500
        tables = f'{ASH}[heartbeat]\nurl = "{monitor.url}"\nevery = 0.1\n'
        with Daemon(tmp_path, tables, broker=broker) as daemon:
            until(lambda: len(monitor.requests) >= 3, "heartbeats")
            monitor.status = 200
            until(lambda: "gets through again" in daemon.log, "the log")
            broker.stop()
            until(lambda: problems(daemon), "the daemon to notice")
            a_while()
            beats = len(monitor.requests)
            a_while()
            assert len(monitor.requests) == beats
            broker.start()
            until(lambda: len(monitor.requests) > beats, "heartbeats again")
            assert daemon.log.count("does not get through: HTTP 500") == 1
            assert "s3cret" not in daemon.log
            balance(daemon, 0, 0)


@pytest.mark.slow(seconds=5)
def test_failed_logins_are_logged_and_counted(tmp_path):
    with Daemon(tmp_path, ASH) as daemon:
        for _ in range(7):
            daemon.http.post("/login", data={"name": "hunter2", "password": "hunter2"})
        daemon.http.get("/api/v1/status", headers={"Authorization": "Bearer hunter2"})
        kinds = "password", "throttled", "token"
        assert [daemon.metric("labqc_failed_logins_total", kind=k) for k in kinds] == [5, 2, 1]
        assert daemon.log.count("a login from '127.0.0.1' failed") == 8
        assert "hunter2" not in daemon.log
