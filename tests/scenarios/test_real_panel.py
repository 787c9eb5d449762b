"""A real ICP-MS and a real clinical lab, with the config that `inspect` writes."""

import json
import time

import pytest

from labqc.daemon.config.times import iso
from tests.support import real_labs
from tests.support.paths import public
from tests.support.process import Daemon, Instrument, json_lines, labqc
from tests.support.receivers import Mailbox
from tests.support.servers import until

pytestmark = pytest.mark.slow(seconds=100)


def test_sent_live_few_runs_are_held_and_the_three_faults_are_among_them():
    lab, answers = real_labs.icp_live()
    held, judged = real_labs.share_held(lab)
    assert judged > 100
    assert held <= 0.03 * judged
    failed = {
        run["time"][:10]: run["text"] for run in lab.export("runs") if run["verdict"] == "action"
    }
    assert failed["2018-05-19"].startswith("Till-1: 36 of 39 analytes high, median +10 %")
    assert "Cr +" in failed["2018-06-05"]
    assert "Sn +" in failed["2018-06-06"]
    assert sum(answer["release"] for answer in answers) >= 0.9 * len(answers)
    lab.verify()


def test_after_the_import_a_good_run_raises_nothing_and_a_bad_one_sends_one_email(tmp_path, broker):
    path = public(real_labs.ICP)
    with Mailbox() as mailbox, Instrument(broker, "labqc/runs/#") as bench:
        tables = labqc("inspect", path).stdout.replace('timezone = "UTC"', "")
        tables += f'\n[channels.shift]\ntype = "email"\nurl = "{mailbox.url}"\n'
        tables += 'from = "qc@example.org"\nto = "shift@example.org"\n'
        daemon = Daemon(
            tmp_path, tables, broker=broker, mqtt='publish = "labqc"\npublish_runs = true'
        )
        daemon.command("import", path)
        standing = json_lines(daemon.command("status", "--control", "Till-1", "--json").stdout)

        def run(recovery, minutes_ago):
            measured = iso(time.time() - 60 * minutes_ago)
            return [
                {
                    "control": "Till-1",
                    "analyte": each["analyte"],
                    "time": measured,
                    "value": f"{recovery * float(each['reference']):.4g}"
                    if each["reference"]
                    else "<0.1",
                }
                for each in standing
            ]

        def verdicts():
            return [json.loads(message.payload) for message in bench.heard]

        with daemon:
            bench.send(run(1.0, 2))
            until(lambda: any(each["count"] == 43 for each in verdicts()), "the run's verdict")
            assert (verdicts()[-1]["verdict"], daemon.export("incidents")) == ("accepted", [])
            assert daemon.command("gate", "--control", "Till-1").stdout.startswith("Release.")
            assert daemon.metric("labqc_instrument_state") < 5

            bench.send(run(0.7, 1))
            until(lambda: mailbox.messages, "the email")
            until(
                lambda: (verdicts()[-1]["verdict"], verdicts()[-1]["count"]) == ("action", 43),
                "the run's verdict",
            )
            assert daemon.metric("labqc_instrument_state") == 5
            shown = daemon.command("runs", "show", verdicts()[-1]["id"]).stdout
            assert "39 of 39 analytes low, median −30 %" in shown
            assert (
                len(json_lines(daemon.command("runs", "list", "--last", 3, "--json").stdout)) == 3
            )
            daemon.stop()
        [mail], [_] = mailbox.messages, daemon.export("incidents")
        assert "39 of 39 analytes low, median −30 %" in mail["Subject"]
        daemon.command("verify")


def test_the_westgard_rules_catch_every_gross_result_of_a_clinical_lab():
    lab, caught = real_labs.clinical_live("westgard")
    assert len(caught) > 30
    assert all(caught)
    lab.verify()
