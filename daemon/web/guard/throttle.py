"""The limit on failed logins."""

import math
import threading
from collections import deque
from typing import NamedTuple

from labqc.rules.names import folded

WINDOW = 300.0
# One address that guesses at a name is stopped long before the name's owner is locked out.
PER_PAIR, PER_ADDRESS, PER_NAME = 5, 30, 30


class _Attempt(NamedTuple):
    time: float
    name: str
    address: str


class Throttle:
    """An attempt counts as failed from its start, so guesses sent at once gain nothing."""

    def __init__(self) -> None:
        self._attempts: deque[_Attempt] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def attempt(self, name: str, address: str, now: float) -> int:
        """0 if it may go ahead, or else the seconds to wait."""
        name = _account(name)
        with self._lock:
            while self._attempts and self._attempts[0].time <= now - WINDOW:
                self._attempts.popleft()
            for_name = [each for each in self._attempts if each.name == name]
            from_address = [each for each in self._attempts if each.address == address]
            for_pair = [each for each in for_name if each.address == address]
            counted = ((PER_PAIR, for_pair), (PER_ADDRESS, from_address), (PER_NAME, for_name))
            # A limit that is reached lifts when the oldest attempt that fills it leaves the window.
            if oldest := [made[-most].time for most, made in counted if len(made) >= most]:
                return math.ceil(max(oldest) + WINDOW - now)
            self._attempts.append(_Attempt(now, name, address))
            return 0

    def succeeded(self, name: str, address: str) -> None:
        pair = _account(name), address
        with self._lock:
            others = [each for each in self._attempts if (each.name, each.address) != pair]
            self._attempts.clear()
            self._attempts.extend(others)


def _account(name: str) -> str:
    """Folded before it is cut, as the login folds it: padding must not make it another name."""
    return folded(name)[:200]
