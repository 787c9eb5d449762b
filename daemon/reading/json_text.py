"""JSON within limits, with the digits of its numbers kept, and arrays taken apart undecoded."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import msgspec

from labqc.daemon.reading.cells.numbers import Exact
from labqc.daemon.reading.items import MAX_PAYLOAD

MAX_DEPTH = 32

T = TypeVar("T")
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[{]+|[\]}]+|,', re.DOTALL)
_NOT_FINITE = re.compile(rb"[:,\[]\s*[-+]?(?:nan|inf)", re.IGNORECASE)
_ELEMENTS = msgspec.json.Decoder(list[msgspec.Raw])
ANYTHING: msgspec.json.Decoder[Any] = msgspec.json.Decoder(float_hook=Exact)
# An Exact goes back into JSON as the number that it was.
encode = msgspec.json.Encoder(enc_hook=lambda exact: msgspec.Raw(exact.encode())).encode


def decode(decoder: msgspec.json.Decoder[T], text: bytes) -> T:
    """Raises ValueError, with a cause for the sender."""
    if text.count(b"{") + text.count(b"[") > MAX_DEPTH and _too_deep(text):
        raise ValueError(f"the JSON is nested more than {MAX_DEPTH} deep")
    try:
        if not text.isascii():
            text.decode()  # the decoder does not look at the text of keys that it ignores
        return decoder.decode(text)
    except UnicodeDecodeError as error:
        raise ValueError(f"not UTF-8, at byte {error.start}") from None
    except msgspec.ValidationError as error:
        raise ValueError(f"not a result: {error}") from None
    except msgspec.DecodeError as error:
        if _NOT_FINITE.search(text):
            raise ValueError("not JSON: NaN and infinity are not numbers") from None
        if re.search(rb"\\u[dD][89a-fA-F]", text) and re.search(
            "surrogate|escape|trunc", str(error)
        ):
            raise ValueError("not JSON: a text holds a lone surrogate") from None
        raise ValueError(f"not JSON: {str(error).removeprefix('JSON is malformed: ')}") from None


def elements(array: bytes) -> list[bytes]:
    """The text of each element, also where some are not JSON. Raises ValueError."""
    try:
        return [bytes(element) for element in _ELEMENTS.decode(array)]
    except (ValueError, RecursionError):
        return list(stream_elements([array]))


def stream_elements(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same for an array that comes in pieces."""
    rest = b""  # from the bracket or comma before the element that is not yet whole
    source = iter(chunks)
    for chunk in source:
        text, depth, start = (rest + chunk).lstrip(), 1, 1
        for token in _TOKEN.finditer(text, 1):
            depth += _step(token[0])
            if depth <= 0 or (depth == 1 and token[0] == b","):
                if element := text[start : token.end() - 1].strip():
                    yield element
                start = token.end()
            if depth <= 0:
                if depth or text[start - 1 :].strip() != b"]" or any(map(bytes.strip, source)):
                    raise ValueError("not JSON: there is more after the end of the array")
                return
        rest = text[start - 1 :]
        if len(rest) > MAX_PAYLOAD:
            raise ValueError("an element of the array is larger than 1 MB")
    raise ValueError("not JSON: the array does not end")


def _step(token: bytes) -> int:
    """How much deeper a token leads: 2 for `[{`, -1 for `}`, 0 for a text or a comma."""
    if token[0] in b"[{":
        return len(token)
    if token[0] in b"]}":
        return -len(token)
    return 0


def _too_deep(text: bytes) -> bool:
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += _step(token[0])
        if depth > MAX_DEPTH:
            return True
    return False
