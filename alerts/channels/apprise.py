"""Any other service, through Apprise. It hides why a send failed, so every failure is retried."""

import os
import re
import ssl
from typing import Any, Literal

from pydantic import SecretStr, field_validator

from labqc.alerts.channels.channel import BaseChannelSettings, ChannelError
from labqc.alerts.channels.message import BREAK, Message, defuse
from labqc.alerts.channels.secrets import mute_loggers

_KINDS = {"action": "failure", "warning": "warning", "update": "info"}


class AppriseSettings(BaseChannelSettings):
    type: Literal["apprise"]
    url: SecretStr

    @field_validator("url")
    @classmethod
    def _url(cls, url: SecretStr) -> SecretStr:
        _service(url)
        return url

    def open(self) -> "Apprise":
        return Apprise(self.url)


class Apprise:
    def __init__(self, url: SecretStr) -> None:
        self._apprise = _service(url)
        # Its HTTP library has authorities of its own, and knows nothing of SSL_CERT_FILE.
        system = ssl.get_default_verify_paths()
        if authorities := system.cafile or system.capath:
            os.environ.setdefault("REQUESTS_CA_BUNDLE", authorities)

    def send(self, message: Message) -> str:
        service = self._apprise[0]
        body = message.fitted_text(_plain, min(service.body_maxlen, 4000))
        kind = _KINDS[message.lines[0].tone]
        if not self._apprise.notify(body, notify_type=kind, body_format="text"):
            raise ChannelError(f"Apprise could not send to {service.service_name}")
        return f"Apprise sent it to {service.service_name}"

    def close(self) -> None:
        """Apprise keeps no connection."""


def _service(url: SecretStr) -> Any:
    try:
        import apprise
    except ImportError:
        raise ValueError("needs labqc's `apprise` extra; install it") from None
    mute_loggers("apprise", "urllib3", "requests_oauthlib", "oauthlib")
    asset = apprise.AppriseAsset(app_id="labqc", async_mode=False)
    asset.http_redirects = False
    services = apprise.Apprise(asset=asset)
    # With two in one channel, a failure of one would repeat the message on the other.
    if not services.add(url.get_secret_value()) or len(services) != 1:
        raise ValueError("must be one URL that Apprise knows, such as ntfys://host/topic")
    return services


def _plain(line: str) -> str:
    """The service is unknown, so break what any of them reads as a mention, tag or link."""
    return re.sub(r"<(?=[!#/A-Za-z])|\](?=\()", rf"\g<0>{BREAK}", defuse(line))
