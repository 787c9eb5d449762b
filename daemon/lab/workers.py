"""Threads that live and die together."""

import logging
import threading
import time
from collections.abc import Callable, Mapping

log = logging.getLogger(__name__)

Loop = Callable[[threading.Event], object]
_PATIENCE = 20.0


class DeadWorkerError(Exception):
    """A thread has ended that should not have. Half a daemon would look alive and lose alerts."""


class Workers:
    def __init__(self, loops: Mapping[str, Loop]) -> None:
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._run, args=(name, loop), name=name, daemon=True)
            for name, loop in loops.items()
        ]
        for thread in self._threads:
            thread.start()

    def check(self) -> None:
        for thread in self._threads:
            if not thread.is_alive():
                raise DeadWorkerError(f"the {thread.name} thread died")

    def stop(self) -> None:
        """Let each finish what it has in hand."""
        self._stop.set()
        deadline = time.monotonic() + _PATIENCE
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
            if thread.is_alive():
                log.warning("the %s thread has not stopped in time", thread.name)

    def _run(self, name: str, loop: Loop) -> None:
        try:
            loop(self._stop)
        except Exception:
            log.exception("the %s thread failed", name)
