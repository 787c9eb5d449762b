"""Commands beside a running daemon, reloads, and the ways in which it refuses to run."""

import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.process import Daemon, Instrument, json_lines, labqc
from tests.support.receivers import Hook
from tests.support.servers import until

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"


@pytest.mark.slow(seconds=10)
def test_a_reload_takes_a_good_config_and_a_bad_one_changes_nothing(tmp_path, broker):
    with (
        Daemon(tmp_path, ASH, broker=broker) as daemon,
        Instrument(broker) as bench,
        Hook() as hook,
    ):
        bench.send([{"control": "ash", "value": 10}, {"control": "tin", "value": 9}])
        until(lambda: daemon.metric("labqc_rejects_open") == 1)

        daemon.configure(ASH.replace("0.1", "0.2") + "sigma_R = 1")
        daemon.process.send_signal(signal.SIGHUP)
        until(lambda: daemon.metric("labqc_config_ok") == 0)
        assert "sigma_R is not a setting" in daemon.log
        bench.send([{"control": "ash", "value": 10.1}])
        daemon.wait_for_results(2)

        channel = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n'
        daemon.configure(ASH.replace("0.1", "0.2") + ASH.replace("ash", "tin") + channel)
        daemon.process.send_signal(signal.SIGHUP)
        until(lambda: daemon.metric("labqc_config_ok") == 1)
        bench.send([{"control": "ash", "value": 10.1}])
        daemon.wait_for_results(3)
        assert "results stored: 1" in daemon.command("rejects", "retry").stderr
        assert until(lambda: hook.bodies)[0]["control"] == "tin"
        assert [record["z"] for record in daemon.export("sets")] == [0, 1, 0.5, -10]
        assert "config.reloaded" in [entry["action"] for entry in daemon.export("audit")]


@pytest.mark.slow(seconds=30)
def test_every_action_has_a_command_that_works_beside_the_daemon(tmp_path, broker):
    with Hook() as hook, Instrument(broker) as bench:
        tables = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n{ASH}'
        with Daemon(tmp_path, tables, broker=broker) as daemon:

            def run(line, *more, code=0):
                return daemon.command(*line.split(), *more, code=code).stdout

            values = [10.0, 10.1, 9.9, 10.05, 9.95, 10.9]
            bench.send({"id": f"r{n}", "control": "ash", "value": v} for n, v in enumerate(values))
            daemon.wait_for_results(6)
            assert "mean.action" in run("status")
            assert "Hold." in run("gate --control ash", code=1)
            run("exclude r5 --by op-1 --reason spilled")
            run("restore --number 6 --by op-1 --reason mistaken")
            (incident,) = json_lines(run("incidents list --json"))
            run(f"incidents acknowledge {incident['id']} --by op-1")
            run("silences add --for 2h --control ash --by op-1 --reason service")
            assert "service" in run("silences list")
            run("silences end 1 --by op-1")
            run("note --control ash --by op-1", "=new furnace")
            run(f"incidents close {incident['id']} --by op-1 --cause element --action replaced")
            assert "proposed" in run("limits propose --control ash --by op-1")
            run("limits approve 1 --by quality-lead --reason", "new furnace")
            assert [r["origin"] for r in json_lines(run("limits show --json"))] == [
                "config",
                "approval",
            ]
            bench.send([{"control": "ash", "value": 10.5}])
            daemon.wait_for_results(7)
            assert "Release." in run("gate --control ash")
            assert "all agree" in run("verify")
            assert ",'=new furnace," in run("export audit --csv")
            until(lambda: len(hook.bodies) == 5)
    events = [body["event"] for body in hook.bodies]
    assert events == ["opened", "withdrawn", "opened", "acknowledged", "closed"]


@pytest.mark.slow(seconds=10)
def test_a_second_daemon_on_one_file_is_refused_and_a_dead_worker_ends_the_first(tmp_path, broker):
    with Daemon(tmp_path, ASH, broker=broker) as daemon, Instrument(broker) as bench:
        assert "another labqc daemon" in labqc("run", "-c", daemon.config, code=2).stderr
        with closing(sqlite3.connect(tmp_path / "labqc.db", timeout=30)) as db:
            db.execute("ALTER TABLE results RENAME TO elsewhere")
            bench.send([{"control": "ash", "value": 10}])
            assert daemon.process.wait(60) == 1
            assert "the mqtt thread died" in daemon.log
            db.execute("ALTER TABLE elsewhere RENAME TO results")
        daemon.start().wait_for_results(1)
