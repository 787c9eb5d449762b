"""Each series' state, for its retained topic. Working it out takes too long for the MQTT thread."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.verdicts import payload, topic
from labqc.daemon.lab.state.in_use import lotless_key
from labqc.daemon.lab.state.standing import Standing, State, standings_of
from labqc.daemon.lab.state.tracker import Slot, Tracker
from labqc.daemon.sources.mqtt.link import Publication
from labqc.storage.errors import UnavailableError

_EVERY = 1.0
_AT_LEAST_EVERY = 30.0
_AT_A_TIME = 50  # a verdict waits for the states that were taken before it


class States:
    def __init__(self, lab: Lab, prefix: str, on_change: Callable[[], None]) -> None:
        self._lab, self._prefix, self._on_change = lab, prefix, on_change
        self._tracker = Tracker()
        self._topics: dict[Slot, list[str]] = {}
        self._lock = threading.Lock()
        self._texts: dict[str, str] = {}  # what each topic should hold
        self._unsent: dict[str, None] = {}  # a set, with the longest waiting first

    def run(self, stop: threading.Event) -> None:
        pause = 0.0
        while not stop.wait(pause):
            worked = time.thread_time()
            with suppress(UnavailableError):
                self.refresh()
            rest = 20 * (time.thread_time() - worked)  # results come first
            pause = min(max(_EVERY, rest), _AT_LEAST_EVERY)

    def take(self, *, all_again: bool = False) -> list[Publication]:
        """Some topics that have changed since they were last taken, each with its payload."""
        with self._lock:
            names = list(self._texts if all_again else islice(self._unsent, _AT_A_TIME))
            for name in names:
                self._unsent.pop(name, None)
            if self._unsent:
                self._on_change()
            return [Publication(name, self._texts[name], retain=True) for name in names]

    def refresh(self) -> None:
        lab = self._lab
        with lab.db.read() as tx:
            config, now = lab.config, lab.clock()
            for slots, part in self._tracker.changed(tx, config, now):
                self._replace(slots, standings_of(tx, config, now, part), now)

    def _replace(self, slots: list[Slot], found: list[Standing], now: float) -> None:
        # Empty unless filled below: "no result yet" goes once its results turn out to have lots.
        texts = {name: "" for slot in slots for name in self._topics.pop(slot, ())}
        for standing in found:
            slot, name = lotless_key(standing.series.key), self._topic(standing)
            self._topics.setdefault(slot, []).append(name)
            texts[name] = payload(standing.record())
            if standing.state is State.OVERDUE and standing.latest:  # its text says for how long
                pause = max(_AT_LEAST_EVERY, (now - standing.latest.time) / 100)
                self._tracker.look_again(slot, now + pause)
        with self._lock:
            news = [name for name, text in texts.items() if self._texts.get(name) != text]
            self._unsent |= dict.fromkeys(news)
            self._texts |= texts
        if news:
            self._on_change()

    def _topic(self, standing: Standing) -> str:
        control, analyte, lot, instrument = standing.series.names
        further = lot and f"lot={lot}", instrument and f"instrument={instrument}"
        return topic(self._prefix, "status", control, analyte, *further)
