"""The delivery of one channel's alerts, a round at a time.

A round reads what is pending, sends it with no transaction open, and only then records it. A crash
in between sends those alerts again, under the same ids.
"""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import msgspec
from sqlalchemy import Connection

from labqc.alerts.alert import Alert
from labqc.alerts.channels.channel import BaseChannelSettings, ChannelError
from labqc.alerts.channels.message import Message
from labqc.alerts.delivery import timing
from labqc.alerts.delivery.digest import compose
from labqc.alerts.delivery.health import CHANNEL_FAILING, failing_for_long, save_health
from labqc.alerts.delivery.sender import DEADLINE, Sender
from labqc.alerts.ledger import open_ledger
from labqc.alerts.routing import Policy
from labqc.storage.alerting import outbox
from labqc.storage.alerting.attachments import alerts_with_files, attachment_of
from labqc.storage.alerting.channels import ChannelState, channel_state, save_channel_state
from labqc.storage.database import Database
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

LEASE = 60.0
MAX_DIGEST = 50_000
# A webhook's alerts share one commit, up to so many or so long. A crash repeats no more than that.
MAX_BATCH, BATCH_SECONDS = 200, 0.5
_LEASE_NEEDED = DEADLINE + BATCH_SECONDS + 14  # for a round, and for clocks that differ
_ATTEMPTS_BEFORE_SET_ASIDE = 3

_decode = msgspec.json.Decoder(Alert).decode


@dataclass(frozen=True, eq=False)
class Setup:
    """What a reload can change."""

    channels: Mapping[str, BaseChannelSettings]
    policy: Policy
    link_base: str


@dataclass(frozen=True)
class WorkerContext:
    """What the workers of one daemon share."""

    db: Database
    clock: Callable[[], float]
    node: str
    on_outcome: Callable[[str, str], None]
    picture: Callable[[Alert], bytes | None]


@dataclass(frozen=True)
class _Pause:
    """A time without sends. It has a start so that a clock that is set back ends it."""

    since: float
    until: float


_NO_PAUSE = _Pause(0.0, 0.0)


@dataclass
class _Batch:
    """Sends that are not yet recorded."""

    sent: list[outbox.Queued] = field(default_factory=list)
    unsent: list[outbox.Queued] = field(default_factory=list)
    error: ChannelError | None = None
    fault_at_once: bool = False
    closes: float = 0.0  # by `time.monotonic`

    def is_due(self) -> bool:
        return bool(self.error) or len(self.sent) >= MAX_BATCH or time.monotonic() >= self.closes


class Worker:
    """For one thread at a time."""

    def __init__(self, context: WorkerContext, name: str, setup: Setup) -> None:
        self._context, self._name, self._setup = context, name, setup
        self._sender: Sender | None = None
        self._held_until = 0.0
        # The back-off is in memory alone, so that a restarted daemon tries at once.
        self._failures = 0
        self._pause = _NO_PAUSE
        self._set_aside: set[int] = set()  # incidents whose alerts let the others go first
        self._batch = _Batch()

    def deliver(self, setup: Setup, stopped: Callable[[], bool]) -> float | None:
        """Do one round. Returns the seconds until the next, or None if nothing is pending."""
        try:
            self._record_if_due()
            wait = self._deliver(setup, stopped)
            self._record_if_due()
        except UnavailableError:
            self._held_until, self._batch.closes = 0.0, 0.0
            raise
        return BATCH_SECONDS if wait is None and self._batch.sent else wait

    def record(self) -> None:
        """Store what came of the sends. While the database is away, nothing more is sent."""
        batch, error = self._batch, self._batch.error
        if not batch.sent and not error:
            return
        now = self._context.clock()
        batch.closes = 0.0  # if this write fails, the batch is due at the next round
        with self._context.db.write() as tx, open_ledger(tx, self._setup.policy, now) as ledger:
            state = channel_state(tx, self._name)
            if batch.sent:
                outbox.mark_sent(tx, self._name, batch.sent, now)
                state = timing.after_attempt(state, now, None)
            if error:
                status: outbox.Status = "failed" if error.permanent else "pending"
                outbox.mark_unsent(tx, self._name, batch.unsent, status, str(error))
                state = timing.after_attempt(state, now, error)
            save_health(ledger, state, refused=batch.fault_at_once)
        self._batch = _Batch()
        self._after_recording(batch, now)

    def finish(self) -> None:
        """Hang up, and let another daemon have the channel at once."""
        if self._sender is not None:
            self._sender.close()
        self._pause = _NO_PAUSE
        with suppress(UnavailableError):
            self.record()
            if self._held_until > self._context.clock():
                self._held_until = 0.0
                with self._context.db.write() as tx:
                    state = channel_state(tx, self._name)
                    if state.holder == self._context.node:
                        save_channel_state(tx, replace(state, holder=None, held_until=0.0))

    def _deliver(self, setup: Setup, stopped: Callable[[], bool]) -> float | None:
        sender = self._apply_setup(setup)
        now, human = self._context.clock(), sender.settings.human
        if self._pause.since <= now < self._pause.until:
            return self._pause.until - now
        if not self._hold_lease(now):
            return None
        with self._context.db.read() as tx:
            wait = 0.0
            if not self._batch.sent:  # or else this was settled a moment ago
                state = channel_state(tx, self._name)
                if state.holder != self._context.node:
                    self._held_until = 0.0
                    return None
                gap = max(setup.policy.settings.group_interval, sender.settings.pace)
                wait = timing.time_to_wait(state, now, gap if human else 0)
            rows = [] if wait else self._pending(tx, human)
        if wait:
            return self._pause_for(state, now, wait)
        if not rows:
            return None
        self._send(sender, rows, stopped)
        return 0.0

    def _record_if_due(self) -> None:
        if self._batch.is_due():
            self.record()

    def _apply_setup(self, setup: Setup) -> Sender:
        settings = setup.channels[self._name]
        if self._sender is None or self._sender.settings != settings:
            if self._sender is not None:
                self._sender.close()
            self._sender = Sender(settings)
            # Now, so that the first alert waits for no import. A send will report what goes wrong.
            with suppress(Exception):
                self._sender.open()
        if setup is not self._setup:
            self.record()
            self._setup = setup
            self._failures = 0
            self._pause = _NO_PAUSE
        return self._sender

    def _hold_lease(self, now: float) -> bool:
        """An idle channel takes no lease, and so costs no write."""
        if _LEASE_NEEDED <= self._held_until - now <= LEASE + 1:
            return True

        def free(state: ChannelState) -> bool:
            return state.holder in (None, self._context.node) or state.held_until <= now

        with self._context.db.read() as tx:
            if not outbox.pending(tx, self._name, 1) or not free(channel_state(tx, self._name)):
                return False
        with self._context.db.write() as tx:
            if not free(state := channel_state(tx, self._name)):
                return False
            until = self._context.clock() + LEASE
            save_channel_state(tx, replace(state, holder=self._context.node, held_until=until))
        self._held_until = until
        return True

    def _may_wait(self, stopped: Callable[[], bool]) -> bool:
        """For a slow send. The lease is kept up, so that no other daemon sends the same."""
        with suppress(UnavailableError):
            self._hold_lease(self._context.clock())
        return not stopped()

    def _pending(self, tx: Connection, human: bool) -> list[outbox.Queued]:
        if human:
            rows = outbox.pending(tx, self._name, MAX_DIGEST)
            # A file goes last and alone: a server that refuses its size must not refuse an alarm.
            with_files = alerts_with_files(tx, rows[0].alert_id) if rows else set()
            return [row for row in rows if row.alert_id not in with_files] or rows[:1]
        sent = self._batch.sent
        after = sent[-1].alert_id if sent else 0
        rows = outbox.pending(tx, self._name, MAX_BATCH - len(sent), after, self._set_aside)
        if not rows and not sent and self._set_aside:
            self._set_aside.clear()
            return self._pending(tx, human)
        return rows

    def _pause_for(self, state: ChannelState, now: float, wait: float) -> float:
        if not state.faulted and state.not_before > now and failing_for_long(state, now):
            with self._context.db.write() as tx, open_ledger(tx, self._setup.policy, now) as ledger:
                save_health(ledger, channel_state(tx, self._name))
        self._pause = _Pause(now, now + min(wait, timing.MAX_BACK_OFF))
        return self._pause.until - now

    def _send(self, sender: Sender, rows: list[outbox.Queued], stopped: Callable[[], bool]) -> None:
        batch, setup, context = self._batch, self._setup, self._context
        human = sender.settings.human
        if not batch.sent:
            batch.closes = 0.0 if human else time.monotonic() + BATCH_SECONDS
        rows_by_message = [rows] if human else [[row] for row in rows]
        for together in rows_by_message:
            alerts = []
            for row in together:
                try:
                    alerts.append(_decode(row.body))
                except msgspec.DecodeError as error:
                    batch.unsent = [row]
                    batch.error = ChannelError(f"the alert is damaged: {error}", permanent=True)
                    return
            zone, now = setup.policy.zone, context.clock()
            try:
                message = compose(alerts, now, setup.link_base, zone, context.picture)
                if alerts[0].event == "report":
                    message = self._with_file(message, together[0].alert_id)
                sender.send(message, partial(self._may_wait, stopped))
            except ChannelError as error:
                batch.unsent, batch.error = together, error
                # Two channels that refuse the news of each other's recovery must not loop.
                about_other_channels = all(
                    CHANNEL_FAILING in a.signals and a.event != "opened" for a in alerts
                )
                batch.fault_at_once = error.permanent and not about_other_channels
                return
            batch.sent += together
            if stopped() or batch.is_due():
                return

    def _with_file(self, message: Message, alert_id: int) -> Message:
        with self._context.db.read() as tx:
            file = attachment_of(tx, alert_id)
        return replace(message, attachment=file, link=self._setup.link_base.rstrip("/") + file.page)

    def _after_recording(self, batch: _Batch, now: float) -> None:
        """Log and count the outcomes, and back off after a failure."""
        error = batch.error
        outcomes = ["sent"] * len(batch.sent)
        if batch.sent and self._failures:
            log.info("channel %s works again", self._name)
            self._failures = 0
        if error and error.permanent:
            outcomes += ["failed"] * len(batch.unsent)
            log.error("channel %s refused %d alert(s): %s", self._name, len(batch.unsent), error)
        elif error:
            outcomes.append("retried")
            self._failures += 1
            self._pause = _Pause(now, now + timing.back_off(self._failures))
            # One alert that a receiver chokes on must not keep back those of other incidents.
            if error.suspect and batch.unsent[0].attempts + 1 >= _ATTEMPTS_BEFORE_SET_ASIDE:
                self._set_aside.add(batch.unsent[0].incident_id)
            # At the 1st, 2nd, 4th, 8th… failure, so that a long outage does not fill the log.
            level = logging.WARNING if self._failures.bit_count() == 1 else logging.DEBUG
            log.log(level, "channel %s: %s; trying again", self._name, error)
        for outcome in outcomes:
            self._context.on_outcome(self._name, outcome)
