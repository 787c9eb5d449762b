"""What a broker will not take from us, as far as it has said or shown.

MQTT 5 gives a reason for each message. Under 3.1.1 a broker can only hang up, so a message that
was in flight then is a suspect and is sent alone; if the broker hangs up on it again and again, it
is the cause.
"""

import time
from collections import Counter
from collections.abc import Collection

from labqc.daemon.sources.mqtt.link import Publication

RETRY_SECONDS = 30.0  # for a topic that was refused
_STRIKES = 3
_MEMORY_SECONDS = 600.0  # then the broker may have been given another limit


class Obstacles:
    def __init__(self) -> None:
        self.refused: dict[str, str] = {}  # the broker's reason, for each topic that it refuses
        self._retry_at = 0.0
        self._suspects: Counter[Publication] = Counter()  # how often each ended a link alone
        self._too_large: dict[str, tuple[int, float]] = {}  # by topic: from this size, until when

    def note_hang_up(self, in_flight: Collection[Publication]) -> None:
        for message in in_flight:
            self._suspects.setdefault(message, 0)
            if len(in_flight) == 1:
                self._suspects[message] += 1
            if self._suspects[message] >= _STRIKES:
                self._too_large[message.topic] = message.size, time.monotonic() + _MEMORY_SECONDS

    def note_refusal(self, topic: str, reason: str) -> None:
        self.refused[topic] = reason
        if self._retry_at <= time.monotonic():  # or steady refusals would put it off for ever
            self._retry_at = time.monotonic() + RETRY_SECONDS

    def note_answer(self, message: Publication) -> None:
        if self._suspects:
            self._suspects.pop(message, None)

    def is_suspect(self, message: Publication) -> bool:
        return bool(self._suspects) and message in self._suspects

    def cannot_pass(self, message: Publication, largest_packet: int | None) -> str | None:
        """Why it would only end the connection."""
        if largest_packet is not None and message.size > largest_packet:
            return f"it has {message.size} bytes, and the broker takes {largest_packet}"
        if known := self._too_large.get(message.topic):
            size, until = known
            if message.size >= size and time.monotonic() < until:
                return f"the broker hangs up on {size} bytes there; see its limits and its ACL"
        return None

    def held_topics(self) -> Collection[str]:
        """Those whose verdicts wait, while others pass them."""
        return self.refused.keys() if time.monotonic() < self._retry_at else ()

    def retry_now(self) -> None:
        self._retry_at = 0.0
