"""JSON within limits, with the digits of its numbers kept, and arrays taken apart undecoded."""

import re
from typing import Any, TypeVar

import msgspec

from labqc.daemon.reading.cells.numbers import Exact

MAX_DEPTH = 32

T = TypeVar("T")
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[{]+|[\]}]+|,', re.DOTALL)
_NOT_FINITE = re.compile(rb"[:,\[]\s*[-+]?(?:nan|inf)", re.IGNORECASE)
_ELEMENTS = msgspec.json.Decoder(list[msgspec.Raw])
ANYTHING: msgspec.json.Decoder[Any] = msgspec.json.Decoder(float_hook=Exact)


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
        pass
    found, depth, start = [], 0, array.index(b"[") + 1
    for token in _TOKEN.finditer(array):
        depth += _step(token[0])
        if depth == 1 and token[0] == b",":
            found.append(array[start : token.start()].strip())
            start = token.end()
        elif depth <= 0:
            if depth < 0 or array[token.end() - 1 :].strip() != b"]":
                break
            return list(filter(None, [*found, array[start : token.end() - 1].strip()]))
    raise ValueError("not JSON: the brackets of the array do not match")


def _step(token: bytes) -> int:
    return len(token) if token[0] in b"[{" else -len(token) if token[0] in b"]}" else 0


def _too_deep(text: bytes) -> bool:
    depth = 0
    return any((depth := depth + _step(token[0])) > MAX_DEPTH for token in _TOKEN.finditer(text))
