"""The limit on failed logins."""

import math
import threading
from collections import deque

from labqc.daemon.config.catalog import folded

WINDOW = 300.0
# One address that guesses at a name is stopped long before the name's owner is locked out.
PER_PAIR, PER_ADDRESS, PER_NAME = 5, 30, 30


class Throttle:
    """An attempt counts as failed from its start, so guesses sent at once gain nothing."""

    def __init__(self) -> None:
        self._attempts: deque[tuple[float, str, str]] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def attempt(self, name: str, address: str, now: float) -> int:
        """0 if it may go ahead, or else the seconds to wait."""
        name = _account(name)
        with self._lock:
            while self._attempts and self._attempts[0][0] <= now - WINDOW:
                self._attempts.popleft()
            counted = (
                (PER_PAIR, [t for t, n, a in self._attempts if (n, a) == (name, address)]),
                (PER_ADDRESS, [t for t, _, a in self._attempts if a == address]),
                (PER_NAME, [t for t, n, _ in self._attempts if n == name]),
            )
            if full := [times[-most] for most, times in counted if len(times) >= most]:
                return math.ceil(max(full) + WINDOW - now)
            self._attempts.append((now, name, address))
            return 0

    def succeeded(self, name: str, address: str) -> None:
        pair = _account(name), address
        with self._lock:
            others = [each for each in self._attempts if each[1:] != pair]
            self._attempts.clear()
            self._attempts.extend(others)


def _account(name: str) -> str:
    """Folded before it is cut, as the login folds it: padding must not make it another name."""
    return folded(name)[:200]
