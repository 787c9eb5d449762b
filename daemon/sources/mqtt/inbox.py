"""Messages that are read but not yet stored."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.messages import read_mqtt
from labqc.daemon.sources.mqtt.probes import probe_mark, probe_number
from labqc.storage.admin.marks import set_marks

log = logging.getLogger(__name__)


class _Batch(NamedTuple):
    source: str
    items: list[Item]
    received: float
    since: float  # on the monotonic clock
    read: int  # which call of `add` brought it


class Inbox:
    """It outlives a connection: what was read is stored even if the broker forgets it."""

    def __init__(
        self, lab: Lab, ignored: Callable[[str], bool], on_delay: Callable[[float], None]
    ) -> None:
        self._lab, self._ignored, self._on_delay = lab, ignored, on_delay
        self._batches: deque[_Batch] = deque()
        self._arrived = 0.0
        self._reads = 0
        self._probes: dict[str, float] = {}
        self.items = self.size = 0

    def add(self, messages: list[MQTTMessage]) -> int:
        """Returns the number of this read, for `is_stored`."""
        self._reads += 1
        config, now = self._lab.config, self._lab.clock()
        by_source: dict[str, list[Item]] = {}
        for message in messages:
            try:
                topic = message.topic
            except UnicodeDecodeError:
                topic = "(a topic that is not UTF-8)"
            if (number := probe_number(message.payload)) is not None:
                self._probes[probe_mark(topic)] = number
                continue
            if self._ignored(topic):
                continue
            source, items = read_mqtt(config, topic, bytes(message.payload), now)
            self._stamp(items, now)
            for item in items:
                item.redelivered = bool(message.dup or message.retain)
            by_source.setdefault(source, []).extend(_unretained(items) if message.retain else items)
            self.items += len(items)
            self.size += len(message.payload)
        for source, items in by_source.items():
            since = messages[0].timestamp
            self._batches.append(_Batch(source, items, received=now, since=since, read=self._reads))
        return self._reads

    def is_stored(self, read: int) -> bool:
        """Whether that read and all before it are on disk."""
        return not self._batches or self._batches[0].read > read

    def _stamp(self, items: list[Item], now: float) -> None:
        """Messages with no time keep their order. With one time for the batch, they would be
        charted by replicate instead: 1, 1, 2, 2."""
        later = self._arrived + 1e-6
        self._arrived = round(later if 0 <= later - now < 1 else now, 6)
        for item in items:
            if isinstance(item, Result) and item.time is None:
                item.arrived = self._arrived

    def store(self) -> None:
        """Returns when all is on disk; after an `UnavailableError`, call it again."""
        while self._batches:
            batch = self._batches[0]
            take(self._lab, batch.items, batch.source, received=batch.received)
            self._batches.popleft()
            self._on_delay(time.monotonic() - batch.since)
        if self._probes:
            with self._lab.db.write() as tx:
                set_marks(tx, self._probes)
            self._probes = {}
        self.items = self.size = 0


def _unretained(items: list[Item]) -> list[Item]:
    """A retained message comes again with every subscription. One with neither a time nor an id
    of its own would be charted each time, as if it had just been measured."""
    kept: list[Item] = []
    for item in items:
        if isinstance(item, Reject):
            kept.append(Reject(item.cause, item.raw, item.where, redelivered=True))
        elif item.time is not None or (item.id and not item.series.restarts_numbering):
            kept.append(item)
        else:
            log.info("passed over a retained result with no id and no time on %s", item.where)
    return kept
