"""A message: one alert or a digest of many, and how it is cut to a service's size."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal

from labqc.alerts.alert import Alert
from labqc.storage.alerting.attachments import Attachment

Tone = Literal["action", "warning", "update"]

# It has no width, and a service that looks for "@all" or "{{" does not find it with this inside.
BREAK = "\u200b"
# Control characters, line breaks, the marks that reverse writing, and halves of characters.
_UNSAFE = re.compile("[\x00-\x20\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")


@dataclass(frozen=True, slots=True)
class Line:
    alert: Alert
    tone: Tone
    text: str
    link: str


@dataclass(frozen=True)
class Message:
    """Every text in it is a single line, and may hold users' words."""

    id: str  # the same on every retry
    time: float
    zone: tzinfo
    lines: tuple[Line, ...]  # worst first
    link: str
    picture: Callable[[], bytes | None]  # of the first line's chart
    summary: tuple[str, ...] = ()  # a digest's counts, which take in the lines left out
    left_out: int = 0
    attachment: Attachment | None = None  # a PDF, which only email carries

    @property
    def rest(self) -> tuple[str, ...]:
        return (f"… and {self.left_out} more, counted above.",) if self.left_out else ()

    def first(self, count: int) -> "Message":
        lines = self.lines[:count]
        return replace(self, lines=lines, left_out=self.left_out + len(self.lines) - len(lines))

    def fitted(self, size: Callable[["Message"], int], limit: int) -> "Message":
        """A digest loses its last lines and a single alert its last words, until it fits."""
        most = self.first(limit // 8)  # no line takes less, and a backlog can be huge
        if size(most) <= limit:
            return most
        if self.summary:
            cut: Callable[[int], Message] = self.first
            too_many = len(most.lines)
        else:
            cut = self._clipped
            too_many = len(self.lines[0].text)
        # The size grows with the number of lines or characters that are kept.
        most_that_fit = bisect_right(range(1, too_many), limit, key=lambda kept: size(cut(kept)))
        return cut(most_that_fit)

    def text(self, escape: Callable[[str], str] = str) -> str:
        bullet = "• " if self.summary else ""
        lines = (*self.summary, *(bullet + line.text for line in self.lines), *self.rest)
        return "\n".join((*map(escape, lines), self.link))

    def fitted_text(self, escape: Callable[[str], str], limit: int) -> str:
        # Services count in UTF-16, where an emoji is two.
        fitted = self.fitted(lambda cut: len(cut.text(escape).encode("utf-16-le")) // 2, limit)
        return fitted.text(escape)

    def _clipped(self, length: int) -> "Message":
        line = self.lines[0]
        shorter = replace(line, text=clip(line.text, length))
        return replace(self, lines=(shorter,))


def one_line(text: str) -> str:
    return _UNSAFE.sub(" ", text).strip()


def clip(text: str, length: int) -> str:
    return text if len(text) <= length else text[: max(length - 1, 0)] + "…"


def defuse(text: str) -> str:
    """Keep a chat service from finding a mention, a link or an emoji's name in the text."""
    return re.sub(r"@|:(?=//|[\w+-]*[a-z][\w+-]*:)|\bwww(?=\.)", rf"\g<0>{BREAK}", text)
