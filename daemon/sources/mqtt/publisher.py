"""The loop back to the bench: verdicts from their durable queue, and the states that changed."""

import os
import time
from collections import deque
from contextlib import suppress

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.verdicts import payload, topic
from labqc.daemon.sources.mqtt.link import WINDOW, Link, Publication
from labqc.daemon.sources.mqtt.states import States
from labqc.storage.alerting import publications

_POLL = 1.0  # for the verdicts of other processes, which announce nothing here


class Publisher:
    def __init__(self, lab: Lab, prefix: str) -> None:
        self._lab, self._prefix = lab, prefix
        self._own = f"{prefix}/verdicts/", f"{prefix}/status/"
        self.wake, self._waker = os.pipe()
        os.set_blocking(self.wake, False)
        os.set_blocking(self._waker, False)
        lab.db.watch(publications.TOPIC, self._announce)
        self.states = States(lab, prefix, self._announce)
        self._queue: deque[Publication] = deque()
        self._in_flight = 0
        self._rows: list[int] = []  # in the queue or in flight
        self._next_look = 0.0

    def owns(self, name: str) -> bool:
        return f"{name}/".startswith(self._own)

    def presence(self, state: str) -> Publication:
        record: dict[str, object] = {"state": state, "node": self._lab.config.node}
        return Publication(topic(self._prefix, "status"), payload(record), retain=True)

    def begin(self) -> None:
        """On a new link, what was in flight on the old one is sent again."""
        self._queue = deque([self.presence("online"), *self.states.take(all_again=True)])
        self._in_flight, self._rows, self._next_look = 0, [], 0.0

    def pump(self, link: Link) -> None:
        with suppress(BlockingIOError):
            os.read(self.wake, 65536)
            self._next_look = 0.0
        self._in_flight -= len(link.delivered)
        link.delivered.clear()
        if not self._queue and not self._in_flight:
            self._refill()
        count = min(len(self._queue), link.window - self._in_flight)
        self._in_flight += len(link.publish(self._queue.popleft() for _ in range(count)))

    def _refill(self) -> None:
        db = self._lab.db
        if self._rows:
            with db.write() as tx:
                publications.drop_publications(tx, self._rows)
            self._rows = []
        if time.monotonic() < self._next_look:
            return
        with db.read() as tx:
            rows = publications.waiting_publications(tx, self._lab.config.node, 2 * WINDOW)
        self._next_look = 0.0 if len(rows) == 2 * WINDOW else time.monotonic() + _POLL
        self._rows = [number for number, _, _ in rows]
        self._queue.extend(Publication(name, text, retain=False) for _, name, text in rows)
        self._queue.extend(self.states.take())

    def _announce(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._waker, b"!")
