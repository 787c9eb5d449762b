"""What an instrument has sent, until it is stored.

It stays here while the database is away, although it was not acknowledged: some senders never try
again, and for those that do, a repeat adds nothing.
"""

import json
import logging
import threading
from functools import partial
from weakref import WeakKeyDictionary

from labqc.daemon.config.sources import WiredSource
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH, take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.reading.analysers.results import Lead, refusal
from labqc.daemon.reading.items import Item
from labqc.storage.admin.marks import marks, marks_under, set_marks
from labqc.storage.database import Database
from labqc.storage.errors import StorageError, UnavailableError

log = logging.getLogger(__name__)

MOST_WAITING = 50_000  # results
_LEAD_SECONDS = 7 * 86400.0


class Waiting:
    """It outlasts a source's thread, which ends when PostgreSQL goes away."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.leads: dict[str, Lead] = {}
        self.overflowed = False
        self.mid_line = False  # the last bytes from a printing instrument ended no line
        self.lock = threading.Lock()  # the thread of the last term may be slow to end


_WAITING: WeakKeyDictionary[Database, dict[str, Waiting]] = WeakKeyDictionary()


class Inbox:
    def __init__(self, lab: Lab, name: str, source: WiredSource) -> None:
        self.lab, self.name, self._source = lab, name, source
        self._waiting = _WAITING.setdefault(lab.db, {}).setdefault(name, Waiting())
        self._refused = False

    def __len__(self) -> int:
        return len(self._waiting.items)

    @property
    def mid_line(self) -> bool:
        return self._waiting.mid_line

    @mid_line.setter
    def mid_line(self, value: bool) -> None:
        self._waiting.mid_line = value

    def add(self, items: list[Item], leads: dict[str, Lead] | None = None) -> bool:
        """False if there is no room. Then they must not be acknowledged."""
        waiting = self._waiting
        with waiting.lock:
            if items and len(waiting.items) >= MOST_WAITING:
                if not waiting.overflowed:
                    cause = f"over {MOST_WAITING:,} results waited for the database; more were lost"
                    waiting.items.append(refusal(cause, self.name))
                waiting.overflowed = True
                return False
            waiting.items += items
            waiting.leads |= leads or {}
        return True

    def store(self, probe: bool = False) -> bool:
        """Whether all is on disk. With `probe`, the database must take a write even if none is
        due."""
        waiting = self._waiting
        try:
            with waiting.lock:
                if probe and not (waiting.items or waiting.leads):
                    with self.lab.db.write():
                        pass
                elif not (waiting.items or waiting.leads):
                    return True
                while waiting.items or waiting.leads:
                    self._store_batch(waiting)
        except UnavailableError as error:
            if not self._refused:
                log.warning(
                    "source %s waits, unacknowledged, for the database: %s", self.name, error
                )
            self._refused = True
            return False
        if self._refused:
            log.info("the database takes the results of source %s again", self.name)
        self._refused = waiting.overflowed = False
        return True

    def recall(self, order: str) -> Lead | None:
        """The latest lead that was kept for an order. Raises UnavailableError."""
        if lead := self._waiting.leads.get(order):
            return lead
        prefix = self._prefix(order)
        with self.lab.db.read() as tx:
            kept = marks(tx, [prefix + text for text in marks_under(tx, prefix)])
        latest = max(kept, key=lambda name: kept[name], default=None)
        if latest is None or self.lab.clock() - kept[latest] > _LEAD_SECONDS:
            return None
        return dict(json.loads(latest.removeprefix(prefix)))

    def _store_batch(self, waiting: Waiting) -> None:
        lab = self.lab
        names = [self._prefix(order) + json.dumps(lead) for order, lead in waiting.leads.items()]
        also = partial(set_marks, times=dict.fromkeys(names, lab.clock())) if names else None
        items = waiting.items[:BATCH]
        try:
            items = matched(lab, self._source, items)
        except (UnavailableError, StorageError):
            raise
        except Exception:  # left here, they would hold up all that comes after them
            log.exception("source %s: results are stored without being matched", self.name)
        take(lab, items, self.name, also=also)
        del waiting.items[:BATCH]
        waiting.leads.clear()

    def _prefix(self, order: str) -> str:
        return f"source {self.name}, {order}: "
