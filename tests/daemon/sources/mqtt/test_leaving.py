"""What is stored is acknowledged before labqc leaves the broker, and does not come again."""

import signal
import threading

import pytest
import trustme

from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.lab.health import Health
from labqc.daemon.sources.mqtt.inbox import Inbox
from labqc.daemon.sources.mqtt.link import WINDOW, Link, LinkError
from labqc.daemon.sources.mqtt.subscriber import Subscriber
from labqc.storage.errors import UnavailableError
from tests.support.labs import LocalLab
from tests.support.process import Instrument
from tests.support.servers import HOST, Mosquitto, free_port, until


def subscribed(settings):
    link = Link(settings, None)
    link.subscribe(settings.topics)
    until(lambda: link.exchange(0.1, WINDOW, 2**20) or link.subscribed or link.inbox, "an answer")
    return link


def first_to_come(settings):
    """The payload that the broker sends first to the next connection."""
    link = subscribed(settings)
    until(lambda: link.exchange(0.1, 1, 2**20) or link.inbox, "a message")
    payload = link.inbox[0].payload
    link.close()
    return payload


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
@pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
def test_a_slow_broker_reads_every_acknowledgement_before_the_link_closes(tmp_path, tls, protocol):
    authority, port = trustme.CA(), free_port()
    ca_file, pem = tmp_path / "ca.pem", tmp_path / "server.pem"
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(pem)
    listener = f"listener {port} {HOST}", f"certfile {pem}", f"keyfile {pem}"
    with Mosquitto(tmp_path, *listener) as broker:
        settings = MqttSettings(url=broker.url, protocol=protocol)
        if tls:
            settings = MqttSettings(url=f"mqtts://{HOST}:{port}", protocol=protocol)
            settings = settings.model_copy(update={"ca_file": ca_file})
        link = subscribed(settings)
        with Instrument(broker) as bench:  # more than may be in flight, so a backlog waits
            bench.send(range(WINDOW + 200))
        until(lambda: link.exchange(0.1, 100, 2**20) or len(link.inbox) >= 100, "the messages")

        broker.process.send_signal(signal.SIGSTOP)
        link.acknowledge(message.mid for message in link.inbox[:100])
        closing = threading.Thread(target=link.close)
        closing.start()
        closing.join(0.2)  # a link that does not wait for the broker is gone by now
        broker.process.send_signal(signal.SIGCONT)
        closing.join()

        assert first_to_come(settings) == b"100"


class Intake:
    """A subscriber in this process, with a session at the broker."""

    def __init__(self, folder, broker):
        tables = f'[mqtt]\nurl = "{broker.url}"\n[controls.ash]'
        self.lab = LocalLab(tables, f"sqlite:///{folder}/labqc.db")
        self.settings, self.health = self.lab.config.mqtt, Health(active=True)
        self._broker, self._stop = broker, threading.Event()
        self.on_stored = lambda: None
        subscriber = Subscriber(self.lab, self.settings, self.health, lambda _: self.on_stored())
        self._thread = threading.Thread(target=subscriber.run, args=(self._stop,), daemon=True)
        self._thread.start()
        until(lambda: self.health.broker, "the subscription")

    def send(self, value):
        with Instrument(self._broker) as bench:
            bench.send([{"control": "ash", "value": value}])

    def stop(self):
        self._stop.set()
        self._thread.join()

    def values(self):
        return [result["value"] for result in self.lab.export("results")]


@pytest.fixture
def intake(tmp_path, broker):
    running = Intake(tmp_path, broker)
    yield running
    running.stop()
    running.lab.db.close()


def test_a_stop_acknowledges_what_was_stored_before_the_database_went_again(intake, monkeypatch):
    database, write = intake.lab.db, intake.lab.db.write
    read, add = [], Inbox.add

    def refuse(*_, **__):
        raise UnavailableError("the database is away")

    def add_and_count(inbox, messages):
        number = add(inbox, messages)
        read.extend(messages)
        return number

    monkeypatch.setattr(Inbox, "add", add_and_count)
    database.write = refuse
    for value in (1, 2):
        intake.send(value)
        until(lambda: len(read) == value, "the message")  # noqa: B023
    intake.on_stored = lambda: setattr(database, "write", refuse)
    database.write = write
    until(intake.values, "the first result")
    intake.stop()

    assert intake.values() == ["1"]
    assert first_to_come(intake.settings) == b'{"control": "ash", "value": 2}'


def test_what_was_read_with_a_refusal_is_stored_once(intake, monkeypatch):
    exchange, refusals = Link.exchange, ["the broker does not grant QoS 1"]

    def refuse_once(link, *arguments):
        exchange(link, *arguments)
        if link.inbox and refusals:
            raise LinkError(refusals.pop())

    monkeypatch.setattr(Link, "exchange", refuse_once)
    for value in (1, 2, 3):  # an exchange that is under way may still read the first
        intake.send(value)
        until(lambda: str(value) in intake.values(), "the result")  # noqa: B023
    assert not refusals
    assert intake.values() == ["1", "2", "3"]
