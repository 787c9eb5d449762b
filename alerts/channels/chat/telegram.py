"""Telegram, by a bot."""

import re
from typing import ClassVar, Literal

import msgspec
from pydantic import SecretStr, field_validator

from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.channels.http import HttpChannel, HttpUrl
from labqc.alerts.channels.message import Message, defuse

MAX_CHARACTERS = 4096


class TelegramSettings(BaseChannelSettings):
    type: Literal["telegram"]
    token: SecretStr
    chat_id: int | str
    url: HttpUrl = SecretStr("https://api.telegram.org")

    pace: ClassVar[float] = 3.0  # 20 a minute in a group

    @field_validator("token")
    @classmethod
    def _token(cls, token: SecretStr) -> SecretStr:
        if not re.fullmatch(r"[\w:-]+", token.get_secret_value(), re.ASCII):
            raise ValueError('must be the token that BotFather gave, like "123456:ABC-def"')
        return token

    def open(self) -> "Telegram":
        return Telegram(self)


class Telegram(HttpChannel):
    def __init__(self, settings: TelegramSettings) -> None:
        base = settings.url.get_secret_value().rstrip("/")
        super().__init__(f"{base}/bot{settings.token.get_secret_value()}/sendMessage")
        self._chat_id = settings.chat_id

    def payload(self, message: Message) -> object:
        # With no parse_mode there is no markup, but @names and links are still picked out.
        return {
            "chat_id": self._chat_id,
            "text": message.fitted_text(defuse, MAX_CHARACTERS),
            "link_preview_options": {"is_disabled": True},
        }

    def wait_asked_in(self, answer: bytes) -> float:
        try:
            return msgspec.convert(msgspec.json.decode(answer)["parameters"]["retry_after"], float)
        except (msgspec.MsgspecError, LookupError, TypeError, ValueError, RecursionError):
            return 0.0
