"""Keep a channel's URL, token and password out of what is logged, stored and shown."""

import logging
import re
from base64 import b64encode
from collections.abc import Iterable
from urllib.parse import unquote

_HIDDEN = "***"


def redact(text: str, secrets: Iterable[str]) -> str:
    """A server may quote a secret in part or in another encoding, so each word of it is hidden."""
    words: set[str] = set()
    for secret in secrets:
        words |= _spellings(secret)
    words.discard("")
    if not words:
        return text
    patterns = [_pattern(word) for word in sorted(words, key=len, reverse=True)]
    return re.sub("|".join(patterns), _HIDDEN, text, flags=re.IGNORECASE)


def _spellings(secret: str) -> set[str]:
    """The secret and a URL's login, as given, unquoted and in Base64, and each word of it."""
    parts = [secret]
    if login := re.match(r"[^/]*//([^/:]*:([^/]*))@", secret):
        parts.extend(login.groups())  # "user:password", and "password"
    spellings = set()
    for part in parts:
        plain = unquote(part)
        spellings |= {part, plain, b64encode(plain.encode()).decode().rstrip("=")}
    address = secret.split("://", 1)[-1]
    spellings.update(re.findall(r"[^\W_]{4,}", f"{address} {unquote(address)}"))
    return spellings


def _pattern(word: str) -> str:
    # A short word such as "hook" is left alone inside a longer one.
    if re.fullmatch("[a-z]{1,7}", word):
        return rf"(?<![a-z]){word}(?![a-z])"
    return re.escape(word)


def mute_loggers(*names: str) -> None:
    """For libraries that log the URLs they call."""
    for name in names:
        logger = logging.getLogger(name)
        logger.handlers = [logging.NullHandler()]
        logger.propagate = False
