"""Microsoft Teams, by a Workflows webhook that takes an Adaptive Card."""

import json
import re
from typing import ClassVar, Literal

from labqc.alerts.channels.channel import BaseChannelSettings
from labqc.alerts.channels.http import HttpChannel, HttpUrl
from labqc.alerts.channels.message import BREAK, Message, defuse

MAX_BYTES = 24_000  # of 28 KB: the workflow wraps the card in a message of its own
_COLOURS = {"action": "attention", "warning": "warning", "update": "default"}


class TeamsSettings(BaseChannelSettings):
    type: Literal["teams"]
    url: HttpUrl

    pace: ClassVar[float] = 0.25

    def open(self) -> "Teams":
        return Teams(self.url.get_secret_value())


class Teams(HttpChannel):
    def payload(self, message: Message) -> object:
        return _post(message.fitted(lambda cut: len(json.dumps(_post(cut))), MAX_BYTES))


def _post(message: Message) -> object:
    card = {
        "type": "AdaptiveCard",
        "version": "1.2",
        "msteams": {"width": "Full"},
        "body": [
            *(_block(text, weight="bolder") for text in message.summary[:1]),
            *map(_block, message.summary[1:]),
            *(_block(line.text, color=_COLOURS[line.tone]) for line in message.lines),
            *map(_block, message.rest),
        ],
        "actions": [{"type": "Action.OpenUrl", "title": "Open in labqc", "url": message.link}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _block(text: str, **style: str) -> object:
    # A TextRun, unlike a TextBlock, is not Markdown. It still knows {{DATE()}} and <at>.
    plain = re.sub(r"\{(?=\{)|<(?=[/A-Za-z])", rf"\g<0>{BREAK}", defuse(text))
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": plain, **style}]}
