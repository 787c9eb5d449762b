"""Keep a channel's URL, token and password out of what is logged, stored and shown."""

import logging
import re
from base64 import b64encode
from collections.abc import Iterable
from urllib.parse import unquote

_HIDDEN = "***"


def redact(text: str, secrets: Iterable[str]) -> str:
    """A server may quote a secret in part or in another encoding, so each word of it is hidden."""
    words = set()
    for secret in secrets:
        login = re.match(r"[^/]*//([^/:]*:([^/]*))@", secret)
        for part in (secret, *(login.groups() if login else ())):
            plain = unquote(part)
            words |= {part, plain, b64encode(plain.encode()).decode().rstrip("=")}
        address = secret.split("://", 1)[-1]
        words.update(re.findall(r"[^\W_]{4,}", f"{address} {unquote(address)}"))
    patterns = [
        # A short word such as "hook" is left alone inside a longer one.
        rf"(?<![a-z]){word}(?![a-z])" if re.fullmatch("[a-z]{1,7}", word) else re.escape(word)
        for word in sorted(filter(None, words), key=len, reverse=True)
    ]
    return re.sub("|".join(patterns), _HIDDEN, text, flags=re.IGNORECASE) if patterns else text


def mute_loggers(*names: str) -> None:
    """For libraries that log the URLs they call."""
    for name in names:
        logger = logging.getLogger(name)
        logger.handlers = [logging.NullHandler()]
        logger.propagate = False
