"""Prove that messages get through the broker. It may grant a subscription that its ACL never
delivers to, and acknowledge a message that it drops, so only a message that comes back is proof.

The prover listens itself. But a broker may know a client by its user, and then the prover has the
daemon's own session for a moment. So it never starts clean, acknowledges nothing, and also counts
a probe that the daemon has received and marked.
"""

import os
import re
import time
from collections.abc import Callable, Collection, Mapping

from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.sources.mqtt.link import WINDOW, Link, LinkError, Publication, open_link

WAIT_SECONDS = 5.0
_LEVEL = "labqc-check"  # in the place of a wildcard
_PROBE = re.compile(rb'\{"labqc_check": ([0-9]{1,15})\}')

Marks = Callable[[Collection[str]], Mapping[str, float]]


def probe_number(payload: bytes | bytearray) -> int | None:
    found = _PROBE.fullmatch(payload)
    return int(found[1]) if found else None


def probe_mark(topic: str) -> str:
    return f"mqtt probe {topic[:500]!a}"


def probe_topic(topic_filter: str) -> str:
    return "/".join(_LEVEL if level in ("+", "#") else level for level in topic_filter.split("/"))


def send_probes(settings: MqttSettings, topics: Collection[str], marks: Marks) -> dict[str, str]:
    """The topics that failed, each with its cause. Raises LinkError if there is no connection."""
    number = int.from_bytes(os.urandom(6))
    own = settings.model_copy(update={"client_id": f"check-{number:x}"})
    link = open_link(own, None)
    failed = dict.fromkeys(topics, "a probe did not come back; see the broker's ACL")
    try:
        link.subscribe(list(topics))
        probes = [Publication(name, f'{{"labqc_check": {number}}}', False) for name in topics]
        sent = dict(zip(link.publish(probes), topics, strict=True))
        _listen(link, number, failed, marks)
    finally:
        if not link.session_present:  # it is not the daemon's, and must not go on collecting
            link.unsubscribe(list(topics))
        link.close()
    for message_id, refusal in link.refused.items():
        failed[sent[message_id]] = f"the broker refuses a probe: {refusal.text}"
    return failed


def _listen(link: Link, number: int, missing: dict[str, str], marks: Marks) -> None:
    deadline = time.monotonic() + WAIT_SECONDS
    while missing and time.monotonic() < deadline:
        try:
            link.exchange(0.1, WINDOW, 2**20)
        except LinkError as error:
            if not link.session_present:  # or else the daemon has taken its session back
                missing.update(dict.fromkeys(missing, str(error)))
            time.sleep(0.1)
        for message in link.inbox:
            if probe_number(message.payload) == number:
                missing.pop(message.topic, None)
        link.inbox.clear()
        marked = marks([probe_mark(topic) for topic in missing])
        for topic in list(missing):
            if marked.get(probe_mark(topic)) == number:
                del missing[topic]
