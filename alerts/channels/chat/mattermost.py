"""Mattermost, by an incoming webhook."""

import re
from html import escape
from typing import Literal

from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.channels.http import HttpChannel, HttpUrl
from labqc.alerts.channels.message import Message, defuse

MAX_CHARACTERS = 4000  # older servers split a longer post


class MattermostSettings(BaseChannelSettings):
    type: Literal["mattermost"]
    url: HttpUrl

    def open(self) -> "Mattermost":
        return Mattermost(self.url.get_secret_value())


class Mattermost(HttpChannel):
    def payload(self, message: Message) -> object:
        return {"text": message.fitted_text(_plain, MAX_CHARACTERS)}


def _plain(line: str) -> str:
    """Markdown and mentions cannot be switched off, and Slack's <!channel> works here too."""
    return re.sub(r"[\\`*_~\[\]|#]", r"\\\g<0>", escape(defuse(line), quote=False))
