"""The loop back to the bench: verdicts from their durable queue, and the states that changed.

A verdict leaves the queue when the broker has taken it. One that is refused stays, with the later
ones of its topic, so that they come in order. One that can never pass is given up, in an incident.
"""

import logging
import os
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.verdicts import payload, topic
from labqc.daemon.sources.mqtt.link import WINDOW, Link, Publication, Refusal
from labqc.daemon.sources.mqtt.obstacles import Obstacles
from labqc.daemon.sources.mqtt.states import States
from labqc.storage.alerting import publications

log = logging.getLogger(__name__)

PUBLISH_REFUSED = "publish.refused"
_POLL = 1.0  # for the verdicts of other processes, which announce nothing here
_PACKET_TOO_LARGE = 0x95


class _Outgoing(NamedTuple):
    message: Publication
    row: int | None = None  # of a verdict


class Publisher:
    def __init__(self, lab: Lab, prefix: str) -> None:
        self._lab, self._prefix = lab, prefix
        self._own = f"{prefix}/verdicts/", f"{prefix}/status/"
        self.wake, self._waker = os.pipe()
        os.set_blocking(self.wake, False)
        os.set_blocking(self._waker, False)
        lab.db.watch(publications.TOPIC, self._announce)
        self.states = States(lab, prefix, self._announce)
        self._obstacles = Obstacles()
        self._queue: deque[_Outgoing] = deque()
        self._in_flight: dict[int, _Outgoing] = {}
        self._next_look = 0.0
        # What has come of a round, until it is stored.
        self._done: list[int] = []
        self._given_up: list[str] = []
        self._refused_now: set[str] = set()
        self._refusing: bool | None = None  # unknown: an earlier run may have raised the fault

    def owns(self, name: str) -> bool:
        return f"{name}/".startswith(self._own)

    def presence(self, state: str) -> Publication:
        record: dict[str, object] = {"state": state, "node": self._lab.config.node}
        return Publication(topic(self._prefix, "status"), payload(record), retain=True)

    def begin(self) -> None:
        """On a new link, what was in flight on the old one is sent again."""
        first = self.presence("online"), *self.states.take(all_again=True)
        self._queue = deque(map(_Outgoing, first))
        self._in_flight, self._next_look = {}, 0.0
        self._obstacles.retry_now()

    def note_loss(self, link: Link) -> None:
        self._read_answers(link)
        self._obstacles.note_hang_up([each.message for each in self._in_flight.values()])
        self._in_flight = {}

    def pump(self, link: Link) -> None:
        with suppress(BlockingIOError):
            os.read(self.wake, 65536)
            self._next_look = 0.0
        self._read_answers(link)
        if not self._queue and not self._in_flight:
            self._record()
            self._refill()
        leaving = self._next_to_send(link)
        ids = link.publish(each.message for each in leaving)
        self._in_flight.update(zip(ids, leaving, strict=True))

    def _next_to_send(self, link: Link) -> list[_Outgoing]:
        obstacles = self._obstacles
        leaving: list[_Outgoing] = []
        if len(self._in_flight) == 1:
            [only] = self._in_flight.values()
            if obstacles.is_suspect(only.message):
                return []
        while self._queue and len(leaving) + len(self._in_flight) < link.window:
            suspect = obstacles.is_suspect(self._queue[0].message)
            if suspect and (leaving or self._in_flight):
                break
            outgoing = self._queue.popleft()
            if cause := obstacles.cannot_pass(outgoing.message, link.largest_packet):
                self._give_up(outgoing, cause)
                continue
            leaving.append(outgoing)
            if suspect:
                break
        return leaving

    def _read_answers(self, link: Link) -> None:
        if not (link.delivered or link.refused):
            return
        answers: dict[int, Refusal | None] = {**dict.fromkeys(link.delivered), **link.refused}
        link.delivered.clear()
        link.refused.clear()
        for message_id in [each for each in self._in_flight if each in answers]:  # as sent
            outgoing, refusal = self._in_flight.pop(message_id), answers[message_id]
            name = outgoing.message.topic
            self._obstacles.note_answer(outgoing.message)
            if refusal is not None and refusal.code == _PACKET_TOO_LARGE:
                self._give_up(outgoing, f"its {outgoing.message.size} bytes are too many")
            elif refusal is not None:
                self._refused_now.add(name)
                self._obstacles.note_refusal(name, refusal.text)
            elif name not in self._refused_now:
                self._obstacles.refused.pop(name, None)
                if outgoing.row is not None:
                    self._done.append(outgoing.row)

    def _give_up(self, outgoing: _Outgoing, cause: str) -> None:
        self._obstacles.note_answer(outgoing.message)
        self._obstacles.refused.pop(outgoing.message.topic, None)
        self._given_up.append(f"a message to {outgoing.message.topic} was not published: {cause}")
        log.error("%s", self._given_up[-1])
        if outgoing.row is not None:
            self._done.append(outgoing.row)

    def _record(self) -> None:
        refusing = bool(self._obstacles.refused)
        # After a start, only a verdict that has passed shows that the refusals are over.
        news = refusing != self._refusing and (refusing or self._refusing or bool(self._done))
        if news or self._given_up:
            with self._lab.ledger() as ledger:
                self._report(ledger, news)
                publications.drop_publications(ledger.tx, self._done)
        elif self._done:
            with self._lab.db.write() as tx:
                publications.drop_publications(tx, self._done)
        if news:
            self._refusing = refusing
        self._done, self._given_up, self._refused_now = [], [], set()

    def _report(self, ledger: Ledger, refusals_changed: bool) -> None:
        node = self._lab.config.node
        if self._given_up:
            text = f"{self._given_up[0]}. The bench has not heard it, and the log names each one."
            faults.raise_fault(ledger, faults.PUBLISH_DROPPED, node, text)
        if not refusals_changed:
            return
        if self._obstacles.refused:
            name, reason = next(iter(self._obstacles.refused.items()))
            text = f"the broker refuses messages to {name}: {reason}. Verdicts wait; see its ACL."
            log.warning("%s", text)
            faults.raise_fault(ledger, PUBLISH_REFUSED, node, text)
        else:
            faults.clear_fault(ledger, PUBLISH_REFUSED, node, "the broker takes verdicts again.")

    def _refill(self) -> None:
        if time.monotonic() < self._next_look:
            return
        held, node = self._obstacles.held_topics(), self._lab.config.node
        with self._lab.db.read() as tx:
            rows = publications.waiting_publications(tx, node, 2 * WINDOW, but=held)
        self._next_look = 0.0 if len(rows) == 2 * WINDOW else time.monotonic() + _POLL
        for number, name, text in rows:
            self._queue.append(_Outgoing(Publication(name, text, retain=False), number))
        retrying = bool(self._obstacles.refused) and not held
        if retrying:  # each that is still refused shows again in this round
            self._obstacles.refused.clear()
            self._queue.append(_Outgoing(self.presence("online")))
        self._queue.extend(map(_Outgoing, self.states.take(all_again=retrying)))

    def _announce(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._waker, b"!")
