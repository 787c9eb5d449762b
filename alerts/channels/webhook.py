"""A webhook for programs: every alert as JSON, signed by the Standard Webhooks scheme."""

import hmac
import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import ClassVar, Literal

from pydantic import SecretStr, field_validator

from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.channels.http import HttpChannel, HttpUrl
from labqc.alerts.channels.message import Message


class WebhookSettings(BaseChannelSettings):
    type: Literal["webhook"]
    url: HttpUrl
    secret: SecretStr | None = None
    token: SecretStr | None = None

    human: ClassVar[bool] = False

    @field_validator("secret")
    @classmethod
    def _secret(cls, secret: SecretStr) -> SecretStr:
        if not _key(secret.get_secret_value()):
            raise ValueError("is empty; leave it out to send unsigned")
        return secret

    @field_validator("token")
    @classmethod
    def _token(cls, token: SecretStr) -> SecretStr:
        if not re.fullmatch("[!-~]+", token.get_secret_value()):
            raise ValueError("must be ASCII, with no spaces")
        return token

    def open(self) -> "Webhook":
        return Webhook(self)


class Webhook(HttpChannel):
    def __init__(self, settings: WebhookSettings) -> None:
        super().__init__(settings.url.get_secret_value())
        self._settings = settings

    def payload(self, message: Message) -> object:
        alert = message.lines[0].alert
        return {
            "id": alert.id,
            "event": alert.event,
            "time": _iso(alert.time),
            "incident": alert.incident,
            "control": alert.control,
            "analyte": alert.analyte,
            "lot": alert.lot,
            "instrument": alert.instrument,
            "set": alert.set,
            "severity": alert.severity,
            "signals": alert.signals,
            "text": alert.text,
            "last_good": None if alert.last_good is None else _iso(alert.last_good),
            "recall": alert.recall,
            "url": message.link,
        }

    def headers(self, message: Message, body: bytes) -> Mapping[str, str]:
        time = int(message.time)
        headers = {"webhook-id": message.id, "webhook-timestamp": str(time)}
        if secret := self._settings.secret:
            headers["webhook-signature"] = sign(secret.get_secret_value(), message.id, time, body)
        if token := self._settings.token:
            headers["Authorization"] = f"Bearer {token.get_secret_value()}"
        return headers


def sign(secret: str, message_id: str, time: int, body: bytes) -> str:
    signed = f"{message_id}.{time}.".encode() + body
    return f"v1,{b64encode(hmac.digest(_key(secret), signed, 'sha256')).decode()}"


def _key(secret: str) -> bytes:
    if not secret.startswith("whsec_"):
        return secret.encode()
    encoded = secret.removeprefix("whsec_").rstrip("=")
    try:
        return b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        raise ValueError("must be Base64 after whsec_") from None


def _iso(time: float) -> datetime:
    return datetime.fromtimestamp(time, UTC)
