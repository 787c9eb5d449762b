"""What the channels that post JSON share."""

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Annotated

import msgspec
from pydantic import AfterValidator, SecretStr

from labqc.alerts.channels.channel import STEP_TIMEOUT, ChannelError, split_url
from labqc.alerts.channels.http_client import open_client
from labqc.alerts.channels.message import Message

if TYPE_CHECKING:
    import httpx

MAX_ANSWER = 4096  # bytes
_ANSWER_SECONDS = 2.0
_TRY_AGAIN = (408, 423, 425, 429)  # and every 5xx


def _http_url(url: SecretStr) -> SecretStr:
    split_url(url, "https", "http")
    return url


HttpUrl = Annotated[SecretStr, AfterValidator(_http_url)]


class HttpChannel(ABC):
    """Posts on a connection that is kept alive. A redirect is an error."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._client = open_client(url)
        self._client.headers["Content-Type"] = "application/json"

    @abstractmethod
    def payload(self, message: Message) -> object: ...

    def headers(self, message: Message, body: bytes) -> Mapping[str, str]:
        return {}

    def wait_asked_in(self, answer: bytes) -> float:
        """For a service that puts it in the body and not in Retry-After."""
        return 0.0

    def send(self, message: Message) -> str:
        import httpx

        body = msgspec.json.encode(self.payload(message))
        headers = self.headers(message, body)
        try:
            with self._client.stream("POST", self._url, content=body, headers=headers) as response:
                answer = _start_of(response)
        except httpx.TimeoutException:
            raise ChannelError(f"no answer within {STEP_TIMEOUT:.0f} s") from None
        except httpx.HTTPError as error:
            raise ChannelError(f"no connection: {error or type(error).__name__}") from None
        status = response.status_code
        said = f"HTTP {status} {answer.decode(errors='replace') or response.reason_phrase}"
        if response.is_success:
            return said
        if response.is_redirect:
            said = f"HTTP {status}: redirects are not followed; put the final URL in the config"
        asked = retry_after(response.headers.get("Retry-After", ""), message.time)
        raise ChannelError(
            said,
            permanent=status < 500 and status not in _TRY_AGAIN,
            retry_after=max(asked, self.wait_asked_in(answer)),
            suspect=status == 500,
        )

    def close(self) -> None:
        self._client.close()


def retry_after(header: str, now: float) -> float:
    """Seconds to wait, from a number or a date. 0 if it is neither."""
    try:
        seconds = float(header)
    except ValueError:
        try:
            date = parsedate_to_datetime(header)
            seconds = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - now
        except (ValueError, OverflowError):
            return 0.0
    return max(seconds, 0.0) if math.isfinite(seconds) else 0.0


def _start_of(response: "httpx.Response") -> bytes:
    """The status has settled the outcome, so a body that is endless, slow or cut off is let go."""
    import httpx

    answer, deadline = b"", time.monotonic() + _ANSWER_SECONDS
    with contextlib.suppress(httpx.HTTPError):
        for chunk in response.iter_raw():
            answer += chunk
            if len(answer) > MAX_ANSWER or time.monotonic() > deadline:
                break
    return answer[:MAX_ANSWER]
