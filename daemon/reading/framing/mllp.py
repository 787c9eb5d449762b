"""HL7's minimal lower layer protocol: a block is 0B, a message, 1C 0D."""

import re
from typing import NamedTuple

START, END = b"\x0b", b"\x1c"
MAX_MESSAGE = 2**20

_SIGNAL = re.compile(rb"[\x0b\x1c]")


class Block(NamedTuple):
    message: bytes
    oversized: bool = False  # then it is only the start


def block(message: bytes) -> bytes:
    return START + message + END + b"\r"


class Blocks:
    """What comes between blocks, such as NULs, is passed over.

    >>> blocks = Blocks()
    >>> blocks.feed(b"\\0\\x0bMSH|1\\x1c\\r\\x0bMS"), blocks.feed(b"H|2\\x1c\\r")[0].message
    ([Block(message=b'MSH|1', oversized=False)], b'MSH|2')
    """

    def __init__(self) -> None:
        self._message: bytearray | None = None
        self.abandoned = 0  # blocks that were begun and never ended

    @property
    def in_block(self) -> bool:
        return self._message is not None

    def feed(self, data: bytes) -> list[Block]:
        found, at = [], 0
        for signal in _SIGNAL.finditer(data):
            self._collect(data[at : signal.start()])
            at = signal.end()
            if signal[0] == START:
                self.abandon()
                self._message = bytearray()
            elif self._message is not None:  # it does not wait for the CR, which some leave out
                message, self._message = bytes(self._message), None
                found.append(Block(message[:MAX_MESSAGE], len(message) > MAX_MESSAGE))
        self._collect(data[at:])
        return found

    def abandon(self) -> None:
        if self._message:
            self.abandoned += 1
        self._message = None

    def _collect(self, data: bytes) -> None:
        if self._message is not None:
            self._message += data[: MAX_MESSAGE + 1 - len(self._message)]
