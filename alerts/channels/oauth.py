"""Access tokens by OAuth2's client credentials (RFC 6749, 4.4), as Microsoft 365 wants for SMTP."""

import time
from contextlib import closing

import msgspec

from labqc.alerts.channels.channel import ChannelError
from labqc.alerts.channels.http_client import open_client

_MARGIN = 120.0  # before its end, a token is no longer used


class _Answer(msgspec.Struct):
    access_token: str = ""
    expires_in: float = 0.0
    error: str = ""
    error_description: str = ""


class Tokens:
    def __init__(self, url: str, client_id: str, client_secret: str, scope: str) -> None:
        self._url = url
        self._form = {
            "grant_type": "client_credentials",
            "client_id": client_id,
            "client_secret": client_secret,
            "scope": scope,
        }
        self._token = ""
        self.reused = False  # whether the token had been given out before
        self._good_until = 0.0

    def current(self) -> str:
        """Raises ChannelError, to be retried: alerts wait while an expired secret is renewed."""
        self.reused = time.monotonic() < self._good_until
        if not self.reused:
            asked, answer = time.monotonic(), self._ask()
            self._token, self._good_until = answer.access_token, asked + answer.expires_in - _MARGIN
        return self._token

    def forget(self) -> None:
        self._good_until = 0.0

    def _ask(self) -> _Answer:
        import httpx

        try:
            with closing(open_client(self._url)) as client:
                response = client.post(self._url, data=self._form)
        except httpx.HTTPError as error:
            raise ChannelError(f"no OAuth2 token: {str(error) or type(error).__name__}") from None
        try:
            answer = msgspec.json.decode(response.content, type=_Answer, strict=False)
        except msgspec.MsgspecError:
            answer = _Answer(error="the answer is not a token")
        if not (response.is_success and answer.access_token):
            said = f"HTTP {response.status_code} {answer.error} {answer.error_description}"
            raise ChannelError(f"no OAuth2 token: {said}")
        return answer
