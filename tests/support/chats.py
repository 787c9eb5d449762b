"""Local stand-ins for the chat services. Each turns away what the real one is documented to, and
keeps in `shown` the text that a reader would see and in `live` what it would have acted on."""

import html
import json
import re

from markdown_it import MarkdownIt

from tests.support.receivers import Hook

TOKEN = "Zq8xK2mWv7Lp4RtY9bNc"
_MENTION = r"@\w+"
_SLACK_COMMAND = r"<[^\s<>][^<>]*>"


class Chat(Hook):
    """While `limited` is a number of seconds, it answers 429 in the service's own way."""

    path = f"/hooks/{TOKEN}"
    accepted = 200

    def __init__(self):
        super().__init__(self.path)
        self.limited = None
        self.shown, self.live = [], []

    @property
    def settings(self):
        return {"type": type(self).__name__.lower(), "url": self.url}

    def answer(self, request):
        if self.status != 200:
            return self.status, {}, f"Cannot POST {request.path}".encode()
        if self.limited is not None:
            return self.too_many()
        try:
            assert request.path == self.path
            assert request.headers["Content-Type"] == "application/json"
            shown, live = self.read(json.loads(request.raw), request.raw)
        except (AssertionError, LookupError, TypeError, ValueError) as error:
            return 400, {}, f"invalid_payload {error!r}".encode()
        self.shown.append(shown.replace("\u200b", ""))
        self.live += live
        return self.accepted, {}, b"ok"

    def too_many(self):
        return 429, {"Retry-After": self.limited}, b"rate_limited"


class Slack(Chat):
    def read(self, body, raw):
        text = body["text"]
        assert 0 < len(text) < 4000
        live = re.findall(f"{_SLACK_COMMAND}|{_MENTION}", text)
        if body.get("mrkdwn", True):
            live += re.findall(r"([*_~`]).+?\1", text)
        return html.unescape(text), live


class Mattermost(Chat):
    def read(self, body, raw):
        assert 0 < len(body["text"]) <= 4000
        tokens = MarkdownIt("js-default").parse(body["text"])
        parts = [part for token in tokens for part in token.children or [token]]
        plain = ("paragraph_open", "paragraph_close", "text", "softbreak")
        shown = "".join("\n" if part.type == "softbreak" else part.content for part in parts)
        live = [part.type for part in parts if part.type not in plain]
        return shown, live + re.findall(_MENTION, shown) + re.findall(_SLACK_COMMAND, body["text"])


class Teams(Chat):
    accepted = 202

    def read(self, body, raw):
        assert len(raw) <= 28_000
        assert body["type"] == "message"
        [attachment] = body["attachments"]
        assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        card = attachment["content"]
        assert (card["type"], card["version"]) == ("AdaptiveCard", "1.2")
        assert {block["type"] for block in card["body"]} == {"RichTextBlock"}
        lines = ["".join(run["text"] for run in block["inlines"]) for block in card["body"]]
        shown = "\n".join([*lines, *(action["url"] for action in card["actions"])])
        return shown, re.findall(r"\{\{|<at>", shown)


class Telegram(Chat):
    path = f"/bot4711:{TOKEN}/sendMessage"

    @property
    def settings(self):
        return {"type": "telegram", "url": self.base, "token": f"4711:{TOKEN}", "chat_id": -100}

    def read(self, body, raw):
        assert body["chat_id"] == -100
        assert "parse_mode" not in body
        assert 0 < len(body["text"].encode("utf-16-le")) // 2 <= 4096
        return body["text"], re.findall(_MENTION, body["text"])

    def too_many(self):
        answer = {"ok": False, "error_code": 429, "parameters": {"retry_after": self.limited}}
        return 429, {}, json.dumps(answer).encode()


CHATS = (Slack, Mattermost, Teams, Telegram)


def accounted(text):
    """How many alerts a message stands for, once its counts are seen to agree with each other."""
    lines = text.splitlines()
    headline = re.fullmatch(r"(\d+) alerts: (.*)", lines[0])
    if not headline:
        return 1
    total = int(headline[1])
    assert sum(map(int, re.findall(r"\d+", headline[2]))) == total
    assert sum(map(int, re.findall(r"\((\d+)\)(?:,|$)", lines[1]))) == total
    rest = re.fullmatch(r"… and (\d+) more, counted above\.", lines[-2])
    assert len(lines) - 3 + (int(rest[1]) - 1 if rest else 0) == total
    return total
