"""What every channel is: its settings, a way to send a message, and one kind of error."""

from abc import abstractmethod
from typing import ClassVar, Protocol, runtime_checkable
from urllib.parse import SplitResult, urlsplit

from pydantic import SecretStr

from labqc.alerts.channels.message import Message
from labqc.alerts.settings import Settings

STEP_TIMEOUT = 10.0  # for one step on the network; the sender sets a deadline for the whole


class ChannelError(Exception):
    """A message did not get through. Unless `permanent`, try again, but not before `retry_after`
    seconds. With `suspect`, the cause may lie in this message and others may still pass."""

    def __init__(
        self, text: str, *, permanent: bool = False, retry_after: float = 0, suspect: bool = False
    ) -> None:
        super().__init__(text)
        self.permanent = permanent
        self.retry_after = retry_after
        self.suspect = suspect


class Channel(Protocol):
    def send(self, message: Message) -> str:
        """Return the service's answer, or raise `ChannelError`. Either may hold secrets."""

    def close(self) -> None:
        """Hang up. Called from another thread, it breaks off a send."""


@runtime_checkable
class SlowToConfirm(Protocol):
    """A channel whose service may have the message long before it says so."""

    def has_handed_over(self) -> bool:
        """While true, the send is not broken off at the deadline: a retry would be a duplicate."""


class BaseChannelSettings(Settings):
    human: ClassVar[bool] = True  # people get digests; a program gets each alert
    pace: ClassVar[float] = 0.0  # the service's least time between two messages

    @abstractmethod
    def open(self) -> Channel: ...

    def secrets(self) -> list[str]:
        return [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]


def split_url(url: SecretStr, *schemes: str) -> SplitResult:
    """The parts of a URL. The error does not repeat it."""
    text = url.get_secret_value()
    try:
        parts = urlsplit(text)
        host = (parts.hostname or "").encode("idna")
        usable = parts.scheme in schemes and host and parts.port != 0
    except ValueError:
        usable = False
    if not usable or " " in text or not text.isprintable():
        starts = " or ".join(f"{scheme}://" for scheme in schemes)
        raise ValueError(f"must be a URL that starts with {starts}, with a host and no spaces")
    return parts


def is_loopback(host: str | None) -> bool:
    return host in ("localhost", "127.0.0.1", "::1")
