"""The loop back to the bench: verdicts from their durable queue, and each series' state."""

import os
import threading
import time
from collections import deque
from contextlib import suppress

from labqc.daemon.lab import Lab
from labqc.daemon.pipeline.intake import Taken
from labqc.daemon.pipeline.verdicts import payload, topic
from labqc.daemon.sources.mqtt.link import WINDOW, Link
from labqc.daemon.state.standing import Standing, standings
from labqc.storage.alerting import publications

_STATES_EVERY = 1.0
# A series becomes overdue with nothing stored, and another process's import announces nothing.
_SWEEP_EVERY = 30.0


class Publisher:
    def __init__(self, lab: Lab, prefix: str) -> None:
        self._lab, self._prefix = lab, prefix
        self._own = f"{prefix}/verdicts/", f"{prefix}/status/"
        self.wake, self._waker = os.pipe()
        os.set_blocking(self.wake, False)
        os.set_blocking(self._waker, False)
        self._lock = threading.Lock()
        self._touched: set[int] = set()
        lab.db.watch(publications.TOPIC, self._announce)
        lab.listeners.append(self._note)
        self._queue: deque[tuple[str, str, bool]] = deque()
        self._in_flight = 0
        self._rows: list[int] = []  # in the queue or in flight
        self._states: dict[str, int] = {}  # a hash of what each topic holds
        self._news = True
        self._alert_id: int | None = None
        self._next_states = self._next_sweep = 0.0

    def owns(self, name: str) -> bool:
        return f"{name}/".startswith(self._own)

    def presence(self, state: str) -> tuple[str, str]:
        return topic(self._prefix, "status"), payload(
            {"state": state, "node": self._lab.config.node}
        )

    def begin(self) -> None:
        """On a new link, what was in flight on the old one is sent again."""
        self._queue = deque([(*self.presence("online"), True)])
        self._in_flight, self._rows, self._states = 0, [], {}
        self._next_states = self._next_sweep = 0.0

    def pump(self, link: Link) -> None:
        with suppress(BlockingIOError):
            self._news |= bool(os.read(self.wake, 65536))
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
        states_due = time.monotonic() >= self._next_states
        if self._news or states_due:
            with db.read() as tx:
                rows = publications.waiting_publications(tx, self._lab.config.node, 2 * WINDOW)
            self._news = len(rows) == 2 * WINDOW
            self._rows = [number for number, _, _ in rows]
            self._queue.extend((name, text, False) for _, name, text in rows)
        if states_due:
            self._queue_states()

    def _queue_states(self) -> None:
        lab, started = self._lab, time.monotonic()
        with self._lock:
            touched, self._touched = self._touched, set()
        sweep = started >= self._next_sweep
        with lab.db.read() as tx:
            news, self._alert_id = publications.series_with_news(tx, self._alert_id)
            ids = None if sweep else touched | news
            found = standings(tx, lab.config, lab.clock(), ids) if sweep or ids else []
        texts = {self._state_topic(standing): payload(standing.record()) for standing in found}
        if sweep:
            self._next_sweep = started + _SWEEP_EVERY
            # "No result yet" goes once a control's results turn out to have lots.
            texts |= dict.fromkeys(self._states.keys() - texts.keys(), "")
        for name, text in texts.items():
            if self._states.get(name, hash("")) != hash(text):
                self._states[name] = hash(text)
                self._queue.append((name, text, True))
        # Under load, states give way to results.
        self._next_states = started + max(_STATES_EVERY, 50 * (time.monotonic() - started))

    def _state_topic(self, standing: Standing) -> str:
        control, analyte, lot, instrument = standing.series.names
        further = lot and f"lot={lot}", instrument and f"instrument={instrument}"
        return topic(self._prefix, "status", control, analyte, *further)

    def _announce(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._waker, b"!")

    def _note(self, taken: Taken) -> None:
        with self._lock:
            self._touched.update(change.series.id for change in taken.changes)
