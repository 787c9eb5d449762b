"""Printed lines. Only a line end ends one, however long the pause within it."""

import re
from typing import NamedTuple

MAX_LINE = 4096

_END = re.compile(rb"[\r\n]")


class Line(NamedTuple):
    text: bytes
    lacks: str | None = None  # "start" or "end", where it is not known to be whole


class Lines:
    """CR, LF or both end a line, and empty ones are passed over.

    >>> lines = Lines()
    >>> lines.feed(b"S S    100."), lines.feed(b"02 g\\r\\n")
    ([], [Line(text=b'S S    100.02 g', lacks=None)])
    """

    def __init__(self) -> None:
        self._text = b""
        self._lacks: str | None = None

    @property
    def in_line(self) -> bool:
        return bool(self._text.strip(b"\0 \t\f"))

    def feed(self, data: bytes) -> list[Line]:
        *ended, rest = _END.split(data)
        found = []
        for part in ended:
            self._collect(part)
            if self.in_line:
                found.append(Line(self._text, self._lacks))
            self._text, self._lacks = b"", None
        self._collect(rest)
        return found

    def cut(self) -> list[Line]:
        """Give up the line in hand. What comes next may be its rest."""
        found = [Line(self._text, "end")] if self.in_line else []
        self._text, self._lacks = b"", "start"
        return found

    def _collect(self, data: bytes) -> None:
        if len(self._text) + len(data) > MAX_LINE:
            self._lacks = "end"
        self._text += data[: MAX_LINE - len(self._text)]
