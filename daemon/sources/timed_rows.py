"""Rows from a driver that may hang. Each driver has its own time-outs, or none, so the rows are
fetched in a thread that can be left behind."""

import queue
import threading
import time
from collections.abc import Generator
from contextlib import closing, suppress
from itertools import islice
from typing import TypeVar

from labqc.alerts.settings import duration_text
from labqc.daemon.sources.polling import SourceLostError

_CHUNK = 500
_LOOK_SECONDS = 0.2
# One that never ends must not bar a new try, nor may they pile up on a LIMS that is in trouble.
_MOST_HANGING = 3

T = TypeVar("T")


class TimedRows:
    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._threads: list[threading.Thread] = []

    def fetch(self, rows: Generator[T, None, None], seconds: float) -> Generator[T, None, None]:
        """Ends early on a stop. Raises SourceLostError if no more come for so long."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if len(self._threads) >= _MOST_HANGING:
            raise SourceLostError(f"its last {_MOST_HANGING} queries still hang")
        chunks: queue.Queue[list[T] | Exception] = queue.Queue(2)
        given_up = threading.Event()
        thread = threading.Thread(
            target=_produce, args=(rows, chunks, given_up), name="LIMS query", daemon=True
        )
        self._threads.append(thread)
        thread.start()
        try:
            while chunk := self._next(chunks, seconds):
                yield from chunk
        finally:
            given_up.set()
            thread.join(_LOOK_SECONDS)

    def _next(self, chunks: queue.Queue[list[T] | Exception], seconds: float) -> list[T]:
        deadline = time.monotonic() + seconds
        while not self._stop.is_set():
            try:
                chunk = chunks.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                if time.monotonic() > deadline:
                    waited = duration_text(seconds)
                    raise SourceLostError(f"its query gave no answer within {waited}") from None
                continue
            if isinstance(chunk, Exception):
                raise chunk
            return chunk
        return []


def _produce(
    rows: Generator[T, None, None],
    chunks: queue.Queue[list[T] | Exception],
    given_up: threading.Event,
) -> None:
    def hand_over(chunk: list[T] | Exception) -> None:
        while not given_up.is_set():
            with suppress(queue.Full):
                chunks.put(chunk, timeout=_LOOK_SECONDS)
                return

    try:
        with closing(rows):
            while not given_up.is_set() and (chunk := list(islice(rows, _CHUNK))):
                hand_over(chunk)
        hand_over([])
    except Exception as error:
        hand_over(error)
