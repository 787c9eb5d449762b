"""Brokers that refuse, limit or drop us. The subscriber runs in this process."""

import json
import signal
import threading
from contextlib import contextmanager

import pytest

from labqc.daemon.lab.health import Health
from labqc.daemon.lab.workers import Workers
from labqc.daemon.sources.mqtt import drops, obstacles
from labqc.daemon.sources.mqtt.link import Link
from labqc.daemon.sources.mqtt.subscriber import Subscriber
from labqc.storage.alerting.publications import waiting_publications
from tests.support.labs import LocalLab
from tests.support.process import Instrument
from tests.support.servers import Mosquitto, until

BOTH = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


@contextmanager
def subscribed(folder, broker, protocol, more=""):
    mqtt = f'[mqtt]\nurl = "{broker.url}"\nprotocol = "{protocol}"\npublish = "qc"\n{more}\n'
    lab = LocalLab(f"{mqtt}[controls.ash]\n[controls.tin]", f"sqlite:///{folder}/labqc.db")
    lab.health = Health(database=True, active=True)
    workers = Workers(Subscriber(lab, lab.config.mqtt, lab.health, lambda _: None).loops)
    try:
        until(lambda: lab.health.broker, "the subscription")
        yield lab
        workers.check()
    finally:
        workers.stop()
    lab.verify()
    lab.db.close()


def events(lab, kind):
    return [alert["event"] for alert in lab.alerts() if kind in alert["signals"]]


def waiting(lab):
    with lab.db.read() as tx:
        return len(waiting_publications(tx, "labqc", 99))


def sets_heard(bench):
    return list(dict.fromkeys(record["set"] for record in bench.records("qc/verdicts/")))


def test_a_refused_verdict_waits_in_order_while_other_topics_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(obstacles, "RETRY_SECONDS", 0.5)
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite #\ntopic deny qc/verdicts/ash\n")
    with (
        Mosquitto(tmp_path, f"acl_file {acl}") as broker,
        Instrument(broker, "qc/#") as bench,
        subscribed(tmp_path, broker, "5") as lab,
    ):
        for control in ("ash", "ash", "tin"):
            lab.measure(control, 10)
        until(lambda: events(lab, "publish.refused") and sets_heard(bench), "the refusal")
        until(lambda: waiting(lab) == 2, "the one that passed to leave the queue")
        assert sets_heard(bench) == ["s3"]
        acl.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        until(lambda: "resolved" in events(lab, "publish.refused") and not waiting(lab))
        until(lambda: len(sets_heard(bench)) == 3, "the verdicts")
        assert [record["set"] for record in bench.records("qc/verdicts/")][-2:] == ["s1", "s2"]
        assert events(lab, "publish.refused") == ["opened", "resolved"]


@pytest.mark.parametrize(
    ("protocol", "limit"),
    [("3.1.1", "max_packet_size"), ("5", "max_packet_size"), ("5", "message_size_limit")],
)
def test_a_verdict_that_is_too_large_blocks_no_other(tmp_path, protocol, limit):
    with (
        Mosquitto(tmp_path, f"{limit} 1100") as broker,
        Instrument(broker, "qc/verdicts/#") as bench,
        subscribed(tmp_path, broker, protocol) as lab,
    ):
        names = "first", "😀" * 200, "last"
        lab.send(*({"control": "ash", "value": 10, "set": name} for name in names))
        until(lambda: "last" in sets_heard(bench) and not waiting(lab), "the last verdict")
        assert sets_heard(bench) == ["first", "last"]
        assert events(lab, "publish.dropped") == ["opened"]


@BOTH
def test_a_broker_that_retains_nothing_still_gives_results_and_takes_verdicts(tmp_path, protocol):
    with (
        Mosquitto(tmp_path, "retain_available false") as broker,
        Instrument(broker, "qc/#") as bench,
        subscribed(tmp_path, broker, protocol) as lab,
    ):
        bench.send([{"control": "ash", "value": 10, "set": "a"}])
        until(lambda: sets_heard(bench) and bench.records("qc/status/ash"), "verdict and state")
        assert len(lab.export("results")) == 1
        assert events(lab, "publish.dropped") == []


@BOTH
def test_only_the_start_of_a_huge_message_is_held(tmp_path, broker, protocol, monkeypatch):
    sizes, on_message = [], Link._on_message

    def measured(link, client, data, message):
        sizes.append(len(message.payload))
        on_message(link, client, data, message)

    monkeypatch.setattr(Link, "_on_message", measured)
    with subscribed(tmp_path, broker, protocol) as lab, Instrument(broker) as bench:
        fits = json.dumps({"control": "ash", "value": 10}).rjust(2**20).encode()
        bench.send([fits, b" " + fits, fits + b" " * 2**23, {"control": "ash", "value": 11}])
        until(lambda: len(sizes) == 4 and len(lab.export("results")) == 2, "the results")
        assert max(sizes) <= 2**20 + 2**16 + 1
        assert all("larger than 1 MB" in reject["cause"] for reject in lab.export("rejects"))
        assert len(lab.export("rejects")) == 2


def test_more_filters_than_one_subscribe_holds(tmp_path, broker):
    topics = [f"bench/{number}" for number in range(17)]
    more = f"topics = {json.dumps(topics)}"
    with subscribed(tmp_path, broker, "3.1.1", more) as lab, Instrument(broker) as bench:
        for topic in topics:
            bench.send([{"control": "ash", "value": 10}], topic)
        until(lambda: len(lab.export("results")) == 17, "the results")


def test_being_dropped_again_and_again_is_an_incident_until_it_is_steady(
    tmp_path, broker, monkeypatch
):
    with subscribed(tmp_path, broker, "5") as lab:
        for _ in range(drops.DROPS):
            assert events(lab, "broker.unsteady") == []
            until(lambda: lab.health.broker, "the subscription")
            back, report = threading.Event(), Subscriber._report_connection
            with monkeypatch.context() as patch:
                patch.setattr(
                    Subscriber,
                    "_report_connection",
                    lambda *given, back=back, report=report: report(*given) or back.set(),
                )
                Link(lab.config.mqtt, None).admitted().close()
                assert back.wait(60)
        assert lab.health.problems == ["the MQTT broker keeps dropping labqc"]
        monkeypatch.setattr(drops, "STEADY_SECONDS", 0)
        until(lambda: not lab.health.problems, "the all-clear")
        assert events(lab, "broker.unsteady") == ["opened", "resolved"]
