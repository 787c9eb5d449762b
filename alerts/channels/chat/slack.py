"""Slack, by an incoming webhook."""

from html import escape
from typing import ClassVar, Literal

from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.channels.http import HttpChannel, HttpUrl
from labqc.alerts.channels.message import Message, defuse

MAX_CHARACTERS = 3999


class SlackSettings(BaseChannelSettings):
    type: Literal["slack"]
    url: HttpUrl

    pace: ClassVar[float] = 1.0

    def open(self) -> "Slack":
        return Slack(self.url.get_secret_value())


class Slack(HttpChannel):
    def payload(self, message: Message) -> object:
        # Slack has no escape for * _ ~ and `, so its markup is switched off.
        text = message.fitted_text(lambda line: escape(defuse(line), quote=False), MAX_CHARACTERS)
        return {"text": text, "mrkdwn": False, "unfurl_links": False}
