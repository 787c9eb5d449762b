"""Text that a person puts on record."""

import re

from labqc.daemon.config.errors import UsageError

MAX_LENGTH = 2000
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


class FieldError(UsageError):
    """One of several entries is at fault. A form puts the focus there."""

    def __init__(self, field: str, text: str) -> None:
        super().__init__(text)
        self.field = field


def stated(text: str | None, what: str, field: str = "") -> str:
    """The text, which the record cannot do without."""
    text = (text or "").strip()
    if not text:
        raise FieldError(field, f"give {what}: it goes on record")
    if len(text) > MAX_LENGTH or _UNSTORABLE.search(text):
        raise FieldError(field, f"{what} must be plain text of at most {MAX_LENGTH} characters")
    return text
