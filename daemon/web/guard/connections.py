"""Limits on connections. uvicorn has none for a client that says nothing, and enough of those take
every file descriptor: from /healthz, and from the sources too."""

import asyncio
import math
import time

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_CONNECTIONS = 256
# So many are accepted at once, before any can be turned away. All stay well below 1,024 files.
BACKLOG = 128
REQUEST_SECONDS = 30.0  # for a request to arrive, or for an answer to move on
_SLOWEST = 5000  # bytes a second: so much of a request earns it another second
_LOOKS = 10  # within REQUEST_SECONDS


class LimitedConnection(H11Protocol):
    """At the cap, the connection that has kept us waiting longest makes room for the new one."""

    _due: float  # when the client must be done, by `time.monotonic`

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._unsent = 0
        self._begin_waiting()
        self._timer = self.loop.call_later(REQUEST_SECONDS / _LOOKS, self._look)
        if len(self.connections) > MOST_CONNECTIONS:
            ours = (each for each in self.connections if isinstance(each, LimitedConnection))
            min(ours, key=LimitedConnection._deadline)._drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        # No further than a fresh start, or a burst would pay for hours of silence.
        earned = self._due + len(data) / _SLOWEST
        self._due = min(earned, time.monotonic() + REQUEST_SECONDS)
        super().data_received(data)

    def on_response_complete(self) -> None:
        self._begin_waiting()
        super().on_response_complete()

    def _begin_waiting(self) -> None:
        self._due = time.monotonic() + REQUEST_SECONDS

    def _deadline(self) -> float:
        """Infinite while it is the client that waits for us."""
        to_come = self.conn.their_state in (h11.IDLE, h11.SEND_BODY) and not self.flow.read_paused
        return self._due if to_come or self.transport.get_write_buffer_size() else math.inf

    def _look(self) -> None:
        before, self._unsent = self._unsent, self.transport.get_write_buffer_size()
        if self._deadline() == math.inf or self._unsent != before:
            self._begin_waiting()
        if time.monotonic() > self._due:
            self._drop()
        else:
            self._timer = self.loop.call_later(REQUEST_SECONDS / _LOOKS, self._look)

    def _drop(self) -> None:
        self.connections.discard(self)
        self.transport.abort()
