"""The standard's four examples, from a real broker to verdicts, alerts and metrics."""

import pytest

from tests.support.examples import SIGNALS, signalling
from tests.support.labs import example_rows
from tests.support.paths import EXAMPLES
from tests.support.process import Daemon, Instrument, json_lines, labqc
from tests.support.receivers import Hook, Mailbox
from tests.support.servers import until

CONTROLS = (EXAMPLES / "labqc.toml").read_text()


def by_control(records):
    return {name: [r for r in records if r["control"] == name] for name in SIGNALS}


@pytest.fixture(scope="module")
def replayed():
    files = [EXAMPLES / f"{control}.csv" for control in SIGNALS]
    done = labqc("replay", *files, "--json", "-c", EXAMPLES / "labqc.toml")
    return by_control(json_lines(done.stdout))


def test_replay_gives_the_standards_signals(replayed):
    assert {control: signalling(records) for control, records in replayed.items()} == SIGNALS


def test_the_daemon_agrees_with_replay_and_alerts(tmp_path, broker, database_url, replayed):
    rows = [row for control in SIGNALS for row in example_rows(control)]
    with Hook() as hook, Mailbox() as mailbox, Instrument(broker, "qc/#") as bench:
        tables = f"""
            [alerts]
            group_interval = "1s"
            [channels]
            lims = {{ type = "webhook", url = "{hook.url}" }}
            shift = {{ type = "email", url = "{mailbox.url}", from = "a@example.org", to = ["b@example.org"] }}
            {CONTROLS}"""  # noqa: E501
        mqtt = 'topics = ["#", "lab/+/bench"]\npublish = "qc"'
        with Daemon(tmp_path, tables, broker=broker, mqtt=mqtt, database=database_url) as daemon:
            bench.send(rows)
            daemon.wait_for_results(len(rows))
            until(lambda: daemon.metric("labqc_alerts_unsent") == 0, "the alerts")
            until(lambda: len(bench.records("qc/verdicts/")) >= 121, "the verdicts")
            states = lambda: {r["control"]: r["state"] for r in bench.records("qc/status/")}  # noqa: E731
            until(lambda: states().get("arsenic") == "action", "the states")

            assert by_control(daemon.export("sets")) == replayed
            daemon.command("verify")
            assert daemon.metric("labqc_rejects_total") == 0  # it did not read its own output
            assert daemon.metric("labqc_signals_total", signal="cusum.low") == 19
            assert daemon.metric("labqc_sets_total", status="retest") == 7
            assert daemon.metric("labqc_series_state", control="ash") == 0
            assert daemon.metric("labqc_series_state", control="nickel") == 5
            last = replayed["arsenic"][-1]
            for name, key in ("value", "mean"), ("z", "z"), ("cusum_low", "cusum_low"):
                assert daemon.metric(f"labqc_series_{name}", control="arsenic") == last[key]
            limit = daemon.metric("labqc_series_limit", control="nickel", line="upper_action")
            assert limit == pytest.approx(0.1382, abs=5e-5)
        until(lambda: bench.records("qc/status")[-1]["state"] == "offline", "the last will")
        with Instrument(broker, "qc/status/ash") as late:
            assert until(lambda: late.records("qc/"))[0]["state"] == "in_control"

    asked = [
        r["set"] for r in bench.records("qc/verdicts/nickel") if r["text"] == "Measure 2 more."
    ]
    assert asked == ["2", "13", "14", "21"]
    actions = [
        (b["control"], b["event"], b["set"]) for b in hook.bodies if b["severity"] == "action"
    ]
    assert actions == [("nickel", "escalated", "14"), ("arsenic", "opened", "7")]
    assert "ash" not in {body["control"] for body in hook.bodies}
    mail = "\n".join(mailbox.texts)
    assert "ACTION nickel" in mail
    assert "ACTION arsenic" in mail
    assert " ash" not in mail
