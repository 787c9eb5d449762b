"""A test alert, sent the way that real ones are."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from labqc.alerts.alert import Alert
from labqc.alerts.channels.channel import BaseChannelSettings, ChannelError
from labqc.alerts.delivery.digest import compose
from labqc.alerts.delivery.sender import Sender
from labqc.rules.signals import Severity


@dataclass(frozen=True)
class ChannelReply:
    channel: str
    outcome: Literal["sent", "unavailable", "refused"]  # the daemon would retry "unavailable"
    answer: str


def try_channels(
    channels: Mapping[str, BaseChannelSettings], now: float, link_base: str, zone: tzinfo
) -> list[ChannelReply]:
    """All at once, so that one that hangs keeps no other waiting."""

    def attempt(name: str) -> ChannelReply:
        alert = Alert(
            id=os.urandom(12).hex(),
            event="test",
            time=now,
            incident=None,
            severity=Severity.WARNING,
            signals=(),
            text=f"TEST labqc: alerts reach channel {name}. There is nothing to do.",
        )
        with closing(Sender(channels[name])) as sender:
            try:
                answer = sender.send(compose([alert], now, link_base, zone, lambda _: None))
            except ChannelError as error:
                return ChannelReply(
                    name, "refused" if error.permanent else "unavailable", str(error)
                )
        return ChannelReply(name, "sent", answer)

    with ThreadPoolExecutor(len(channels) or 1) as pool:
        return list(pool.map(attempt, channels))
