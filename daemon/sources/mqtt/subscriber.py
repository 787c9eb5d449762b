"""The MQTT thread: read what has come, commit it, and only then acknowledge it."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from labqc.alerts import faults
from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH
from labqc.daemon.lab.workers import Loop
from labqc.daemon.reading.messages import mqtt_topics
from labqc.daemon.sources.mqtt.drops import Drops
from labqc.daemon.sources.mqtt.inbox import Inbox
from labqc.daemon.sources.mqtt.link import Link, LinkError, open_link
from labqc.daemon.sources.mqtt.publisher import Publisher
from labqc.rules.signals import Severity
from labqc.storage.admin.marks import marks, marks_under, set_marks
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

# While the database is away, reading stops at these amounts and the broker keeps the rest.
_MOST_ITEMS = 10 * BATCH
_MOST_BYTES = 8 * 2**20
# Messages may each hold many results, so a batch is also cut by its size.
_BATCH_BYTES = 2**19
_IDLE = 0.25
_LONGEST_PAUSE = 3.0

# The ids to acknowledge on one link, by the number of their read, in the order of arrival.
_Owed = dict[int, list[int]]


class Subscriber:
    def __init__(
        self, lab: Lab, settings: MqttSettings, health: Health, on_delay: Callable[[float], None]
    ) -> None:
        self._lab, self._settings, self._health = lab, settings, health
        self._name = "{}:{}".format(*settings.address)
        self._topics: list[str] = []
        self._publisher = Publisher(lab, settings.publish) if settings.publish else None
        ignored = self._publisher.owns if self._publisher else lambda _: False
        self._new_inbox = partial(Inbox, lab, ignored, on_delay)
        self._inbox = self._new_inbox()
        self._running = threading.Lock()  # the thread of the last term may be slow to end
        self._session_lost = False
        self._drops = Drops(lab, health, settings.client_id)
        health.broker = False

    @property
    def loops(self) -> dict[str, Loop]:
        loops: dict[str, Loop] = {"mqtt": self.run}
        if self._publisher:
            loops["states"] = self._publisher.states.run
        return loops

    def run(self, stop: threading.Event) -> None:
        with self._running:
            self._keep_connected(stop)
            # What is not stored by now is the broker's to send again, perhaps to another daemon.
            self._inbox, self._health.holding = self._new_inbox(), False

    def _keep_connected(self, stop: threading.Event) -> None:
        lost, pause, said = time.monotonic(), 0.0, None
        while not stop.wait(pause):
            self._health.beat("mqtt")
            try:
                # This also proves that we are still the active daemon, before we take its session.
                if self._store(probe=True):
                    self._connect(stop)
            except LinkError as error:
                if self._health.broker:
                    lost, pause, said = time.monotonic(), 0.0, None
                if said != str(error):
                    log.warning("waiting for the broker at %s: %s", self._name, error)
                said = str(error)
                if time.monotonic() - lost >= self._settings.alert_after:
                    self._report_loss(said)
            self._health.broker = False
            pause = min(2 * pause + 0.1, _LONGEST_PAUSE)

    def _connect(self, stop: threading.Event) -> None:
        publisher = self._publisher
        offline = publisher.presence("offline") if publisher else None
        self._topics = mqtt_topics(self._lab.config)
        link = open_link(self._settings, offline)
        owed: _Owed = {}
        farewell = None
        try:
            link.subscribe(self._topics)
            self._session_lost |= not link.session_present
            if publisher:
                publisher.begin()
            self._serve(link, owed, stop)
            farewell = offline
        except LinkError as error:
            if self._health.broker:
                self._drops.note_drop(str(error))
            if publisher:
                publisher.note_loss(link)
            # After a refused subscription the broker still hears acknowledgements.
            self._collect(link, owed)
            if not self._health.holding:
                self._store()
            raise
        finally:
            with suppress(LinkError):
                self._acknowledge_stored(link, owed)
            link.close(farewell)

    def _serve(self, link: Link, owed: _Owed, stop: threading.Event) -> None:
        inbox, publisher = self._inbox, self._publisher
        since = time.monotonic()
        while not stop.is_set():
            self._health.beat("mqtt")
            full = inbox.items >= _MOST_ITEMS or inbox.size >= _MOST_BYTES
            wake = publisher.wake if publisher and not self._health.holding else None
            link.exchange(_IDLE, 0 if full else BATCH, _BATCH_BYTES, wake)
            self._collect(link, owed)
            all_stored = self._store()
            self._acknowledge_stored(link, owed)
            if not all_stored:
                continue
            with suppress(UnavailableError):
                if link.subscribed and not self._health.broker:
                    self._report_connection(link)
                self._drops.note_connected(since)
                if publisher:
                    publisher.pump(link)

    def _collect(self, link: Link, owed: _Owed) -> None:
        if link.inbox:
            read = self._inbox.add(link.inbox)
            owed[read] = [message.mid for message in link.inbox if message.qos]
            link.inbox.clear()

    def _acknowledge_stored(self, link: Link, owed: _Owed) -> None:
        for read in list(owed):
            if not self._inbox.is_stored(read):
                break
            link.acknowledge(owed.pop(read))

    def _store(self, probe: bool = False) -> bool:
        try:
            self._inbox.store()
            if probe:
                with self._lab.db.write():
                    pass
        except UnavailableError as error:
            if not self._health.holding:
                log.warning("results wait, unacknowledged, for the database: %s", error)
            self._health.holding = True
            return False
        if self._health.holding:
            log.info("the database takes results again")
        self._health.holding = False
        return True

    def _report_connection(self, link: Link) -> None:
        node = self._lab.config.node
        session = f"mqtt session {self._settings.client_id} at {self._name}"
        with self._lab.ledger() as ledger:
            faults.clear_fault(ledger, faults.BROKER_LOST, node, "the MQTT broker is back.")
            if self._session_lost and marks(ledger.tx, [session]):
                text = (
                    f"the broker at {self._name} has lost labqc's session, and with it any results "
                    "sent meanwhile. Send recent results again; repeats are ignored."
                )
                log.error("%s", text)
                faults.raise_fault(
                    ledger, faults.SESSION_LOST, node, text, severity=Severity.ACTION
                )
            # The session remembers every filter that it ever had, and so do we.
            prefix = f"{session}, filter "
            dropped = [
                topic for topic in marks_under(ledger.tx, prefix) if topic not in self._topics
            ]
            names = session, *(prefix + topic for topic in self._topics)
            set_marks(ledger.tx, dict.fromkeys(names, ledger.now))
        link.unsubscribe(dropped)
        self._session_lost, self._health.broker = False, True
        log.info("subscribed to %s at %s", ", ".join(self._topics) or "nothing", self._name)
        if self._publisher and not link.retains:
            log.warning("the broker retains no messages, so a bench hears only changes of state")

    def _report_loss(self, cause: str) -> None:
        text = f"no results come from the MQTT broker at {self._name}: {cause}."
        with suppress(UnavailableError), self._lab.ledger() as ledger:
            faults.raise_fault(ledger, faults.BROKER_LOST, self._lab.config.node, text)
