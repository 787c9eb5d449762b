"""Takes alerts from the outbox to their channels, each channel in a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from labqc.alerts.alert import Alert
from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.delivery.health import save_health
from labqc.alerts.delivery.worker import Setup, Worker, WorkerContext
from labqc.alerts.ledger import open_ledger
from labqc.alerts.routing import Policy
from labqc.storage.alerting import channels as known
from labqc.storage.alerting import outbox
from labqc.storage.database import Database
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

POLL = 1.0  # for the rows of other processes, and for a database that is away
SWEEP_EVERY = 30.0
# A daemon may queue for a new channel a moment before it has declared it.
ORPHAN_AFTER = 10.0
# A node that has been away so long no longer keeps its channels' alerts waiting.
NODE_GONE_AFTER = 7 * 86400.0
_DECLARE_EVERY = 3600.0
_STOP_SECONDS = 1.0


class Courier:
    def __init__(
        self,
        db: Database,
        clock: Callable[[], float],
        node: str,
        on_outcome: Callable[[str, str], None],
        picture: Callable[[Alert], bytes | None],
    ) -> None:
        """`on_outcome(channel, outcome)` hears "sent" or "failed" once for each alert, and
        "retried" once for each attempt that will be repeated."""
        self._context = WorkerContext(
            db=db, clock=clock, node=node, on_outcome=on_outcome, picture=picture
        )
        self._setup: Setup  # from `configure`
        self._workers: dict[str, Worker] = {}
        self._wake_events: dict[str, threading.Event] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._declared_setup: Setup | None = None
        self._declared_at = 0.0
        db.watch(outbox.TOPIC, self._wake_workers)

    def configure(
        self, channels: Mapping[str, BaseChannelSettings], policy: Policy, link_base: str
    ) -> None:
        """At start and on reload. The policy gives the group interval and the time zone, and
        says who is told of a failing channel."""
        setup = Setup(dict(channels), policy, link_base)
        for name in channels:
            self._workers.setdefault(name, Worker(self._context, name, setup))
            self._wake_events.setdefault(name, threading.Event())
        self._setup = setup
        self._wake_workers()

    def run(self, stop: threading.Event) -> None:
        """Deliver until told to stop. Raises what a channel's thread has died of."""
        ending = threading.Event()
        crashes: list[BaseException] = []
        swept, next_sweep = None, 0.0
        try:
            while not crashes and not stop.is_set():
                setup = self._setup
                for name in setup.channels:
                    if name not in self._threads or not self._threads[name].is_alive():
                        self._start(name, ending, crashes)
                if setup is not swept or time.monotonic() >= next_sweep:
                    swept, next_sweep = setup, time.monotonic() + POLL
                    with suppress(UnavailableError):
                        self.sweep()
                        next_sweep = time.monotonic() + SWEEP_EVERY
                stop.wait(0.2)
        finally:
            ending.set()
            self._wake_workers()
            deadline = time.monotonic() + _STOP_SECONDS
            for thread in self._threads.values():
                thread.join(max(deadline - time.monotonic(), 0))
        if crashes:
            raise crashes[0]

    def deliver_due(self, channel: str | None = None) -> None:
        """Send all that is due now, to one channel or to each, in this thread. Not beside `run`."""
        setup = self._setup
        for name in setup.channels if channel is None else [channel]:
            worker = self._workers[name]
            while worker.deliver(setup, lambda: False) == 0:
                worker.record()

    def sweep(self) -> None:
        """Fail the alerts, and end the fault, of each channel that no daemon has any longer."""
        db, setup, now = self._context.db, self._setup, self._context.clock()
        if setup is not self._declared_setup or abs(now - self._declared_at) > _DECLARE_EVERY:
            with db.write() as tx:
                known.declare_channels(tx, self._context.node, setup.channels, now)
            self._declared_setup, self._declared_at = setup, now
        with db.read() as tx:
            waiting = {
                name
                for name, backlog in outbox.backlog(tx).items()
                if backlog.oldest is not None and now - backlog.oldest >= ORPHAN_AFTER
            }
            gone = waiting | known.faulted_channels(tx)
            gone -= known.declared_channels(tx, now - NODE_GONE_AFTER)
        for name in sorted(gone):
            with db.write() as tx, open_ledger(tx, setup.policy, now) as ledger:
                failed = outbox.fail_pending(tx, name, "the channel has left the config")
                state = replace(known.channel_state(tx, name), failing_since=None)
                save_health(ledger, state, over="has left the config")
            if failed:
                log.error("channel %s has left the config with %d alert(s) unsent", name, failed)
            for _ in range(failed):
                self._context.on_outcome(name, "failed")

    def _wake_workers(self) -> None:
        for wake in tuple(self._wake_events.values()):
            wake.set()

    def _start(self, name: str, ending: threading.Event, crashes: list[BaseException]) -> None:
        def work() -> None:
            try:
                self._work(name, ending)
            except BaseException as error:
                error.add_note(f"in the thread of channel {name}")
                crashes.append(error)

        self._threads[name] = threading.Thread(target=work, name=f"channel {name}", daemon=True)
        self._threads[name].start()

    def _work(self, name: str, ending: threading.Event) -> None:
        worker, wake = self._workers[name], self._wake_events[name]
        while True:
            wake.clear()  # before looking, so that what comes in the meantime wakes it again
            setup = self._setup
            if ending.is_set() or name not in setup.channels:
                break
            try:
                wait = worker.deliver(setup, ending.is_set)
            except UnavailableError as error:
                log.debug("channel %s waits for the database: %s", name, error)
                wait = None
            wake.wait(POLL if wait is None else min(wait, POLL))
        worker.finish()
