"""A LIMS posts releases to the real process, and the closing check fails."""

import time

from labqc.daemon.config.times import iso
from tests.support.process import Daemon, Instrument, json_lines
from tests.support.receivers import Hook, Mailbox
from tests.support.servers import until


def test_the_alert_names_exactly_the_twenty_samples_since_the_last_good_check(tmp_path, broker):
    start = time.time() - 7200

    def check(minute, value, instrument="icp-1"):
        return {
            "control": "cu",
            "value": value,
            "instrument": instrument,
            "time": iso(start + 60 * minute),
        }

    with Hook() as hook, Mailbox() as mailbox, Instrument(broker) as bench:
        tables = f"""
            [controls.cu]
            reference = 10
            sigma_i = 0.1
            [instruments.icp-1]
            controls = ["cu"]
            [instruments.icp-2]
            controls = ["cu"]
            [channels.lims]
            type = "webhook"
            url = "{hook.url}"
            [channels.shift]
            type = "email"
            url = "{mailbox.url}"
            from = "qc@example.org"
            to = ["shift@example.org"]
            """
        with Daemon(tmp_path, tables, broker=broker) as daemon:

            def post(sample, minute, instrument="icp-1"):
                body = {"sample": sample, "instrument": instrument, "at": iso(start + 60 * minute)}
                assert daemon.http.post("/api/v1/releases", json=body).json()["release"]

            bench.send([check(0, 10.02), check(1, 9.97, "icp-2"), check(30, 9.95)])
            daemon.wait_for_results(3)
            post("earlier", 15)
            post("elsewhere", 45, "icp-2")
            samples = [f"S-{number:02}" for number in range(1, 21)]
            for minute, sample in enumerate(samples, 31):
                post(sample, minute)

            bench.send([check(60, 11)])
            until(lambda: hook.bodies and mailbox.messages, "the alerts")
            (alert,) = hook.bodies
            assert (alert["severity"], alert["instrument"], alert["recall"]) == (
                "action",
                "icp-1",
                samples,
            )
            (mail,) = mailbox.messages
            assert (
                f"Recall 20 released samples: {', '.join(samples)}."
                in mail.get_body(("plain",)).get_content()
            )
            assert daemon.http.get("/api/v1/incidents/1").json()["recall"] == samples
            assert "S-01, S-02" in daemon.http.get("/incidents/1").text
            listed = json_lines(daemon.command("releases", "recalled", "--json").stdout)
            assert [release["sample"] for release in listed] == samples
            daemon.command("releases", "post", "S-21", "--instrument", "icp-1", code=1)
