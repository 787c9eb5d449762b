"""Each series' state, for its retained topic. Working it out takes too long for the MQTT thread."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.lab.pipeline.verdicts import payload, topic
from labqc.daemon.lab.state.standing import Standing, standings
from labqc.daemon.sources.mqtt.link import Publication
from labqc.storage.alerting.publications import series_with_news
from labqc.storage.errors import UnavailableError

_EVERY = 1.0
# A series becomes overdue with nothing stored, and another process's import announces nothing.
_SWEEP_EVERY = 30.0


class States:
    def __init__(self, lab: Lab, prefix: str, on_change: Callable[[], None]) -> None:
        self._lab, self._prefix, self._on_change = lab, prefix, on_change
        self._lock = threading.Lock()
        self._touched: set[int] = set()
        self._texts: dict[str, str] = {}  # what each topic should hold
        self._unsent: set[str] = set()
        self._alert_id: int | None = None
        lab.listeners.append(self._note)

    def run(self, stop: threading.Event) -> None:
        pause = next_sweep = 0.0
        while not stop.wait(pause):
            started, worked = time.monotonic(), time.thread_time()
            with suppress(UnavailableError):
                self._refresh(sweep=started >= next_sweep)
                if started >= next_sweep:
                    next_sweep = started + _SWEEP_EVERY
            pause = max(_EVERY, 20 * (time.thread_time() - worked))  # results come first

    def take(self, *, all_again: bool = False) -> list[Publication]:
        """The topics that have changed since the last call, each with its payload."""
        with self._lock:
            names = self._texts.keys() if all_again else self._unsent
            self._unsent = set()
            return [Publication(name, self._texts[name], retain=True) for name in names]

    def _refresh(self, sweep: bool) -> None:
        lab = self._lab
        with self._lock:
            touched, self._touched = self._touched, set()
        with lab.db.read() as tx:
            news, self._alert_id = series_with_news(tx, self._alert_id)
            ids = None if sweep else touched | news
            found = standings(tx, lab.config, lab.clock(), ids) if sweep or ids else []
        texts = {self._topic(standing): payload(standing.record()) for standing in found}
        with self._lock:
            if sweep:  # "no result yet" goes once a control's results turn out to have lots
                texts |= dict.fromkeys(self._texts.keys() - texts.keys(), "")
            self._unsent |= {name for name, text in texts.items() if self._texts.get(name) != text}
            self._texts |= texts
        if texts:
            self._on_change()

    def _topic(self, standing: Standing) -> str:
        control, analyte, lot, instrument = standing.series.names
        further = lot and f"lot={lot}", instrument and f"instrument={instrument}"
        return topic(self._prefix, "status", control, analyte, *further)

    def _note(self, outcome: BatchOutcome) -> None:
        with self._lock:
            self._touched.update(change.series.id for change in outcome.changes)
