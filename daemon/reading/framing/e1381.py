"""The receiving end of an ASTM E1381 (LIS01) link.

    ENQ, then frames of  STX digit text (ETB | ETX) checksum CR LF,  then EOT

The sender waits for one answer to each `Enquiry`, `Frame`, `Repeat` and `Faulty`, and for no other.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

STX, ETX, EOT, ENQ, ACK, NAK, ETB = b"\x02", b"\x03", b"\x04", b"\x05", b"\x06", b"\x15", b"\x17"
MAX_FRAME = 64_000  # bytes of text, as LIS01-A2 has it; the older 240 is a special case

_SIGNAL = re.compile(rb"[\x02\x04\x05]")
_END_OF_TEXT = re.compile(rb"[\x03\x17]")
_HEADER = re.compile(rb"1[Hh][^\w\s]{4}")
_TRAILER = 4  # ETB or ETX, the checksum, and CR. Not every sender adds the LF.


@dataclass(frozen=True)
class Enquiry:
    """A session begins, unless the answer is NAK: then call `end`."""


@dataclass(frozen=True)
class Frame:
    text: bytes
    more: bool  # its last record goes on in the next frame


@dataclass(frozen=True)
class Repeat:
    """The last frame again: its answer was NAK, or was lost."""


@dataclass(frozen=True)
class Faulty:
    cause: str  # it quotes nothing


@dataclass(frozen=True)
class End:
    """The session is over."""


Event = Enquiry | Frame | Repeat | Faulty | End


def checksum(body: bytes) -> bytes:
    """Of a frame from its digit through ETB or ETX.

    >>> checksum(b"1L|1\\r\\x03")
    b'3A'
    """
    return b"%02X" % (sum(body) % 256)


class Receiver:
    def __init__(self) -> None:
        self.in_session = False
        self._body: bytearray | None = None  # of the frame in hand, up to the end of its text
        self._trailer = b""
        self._last = b""  # the body of the last sound frame
        self._owed: bytes | None = None  # the text of a frame that came out of turn

    def feed(self, data: bytes) -> Iterator[Event]:
        """Lazily, so that `end` takes effect between two events."""
        at = 0
        for signal in _SIGNAL.finditer(data):
            yield from self._collect(data[at : signal.start()])
            yield from self._obey(signal[0])
            at = signal.end()
        yield from self._collect(data[at:])

    def end(self) -> None:
        """As after EOT."""
        self.in_session, self._body, self._trailer, self._last = False, None, b"", b""
        self._owed = None

    def _obey(self, signal: bytes) -> Iterator[Event]:
        if signal == STX:
            if self.in_session:
                self._body, self._trailer = bytearray(), b""
            return
        in_frame = self._body is not None
        if self.in_session:
            self.end()
            yield End()
        if signal == ENQ and in_frame:
            # It may be noise in a frame, whose sender would take an ACK for the frame's.
            yield Faulty("a frame was cut short")
        elif signal == ENQ:
            self.in_session = True
            yield Enquiry()

    def _collect(self, data: bytes) -> Iterator[Event]:
        """What comes between frames is passed over."""
        if self._body is None:
            return
        if not self._trailer:
            end = _END_OF_TEXT.search(data)
            text = data[: end.start()] if end else data
            self._body += text[: MAX_FRAME + 2 - len(self._body)]
            data = data[len(text) :]
        self._trailer += data[: _TRAILER - len(self._trailer)]
        if len(self._trailer) == _TRAILER:
            body, trailer = bytes(self._body) + self._trailer[:1], self._trailer
            self._body, self._trailer = None, b""
            yield self._judge(body, trailer[1:3])

    def _judge(self, body: bytes, stated: bytes) -> Event:
        text = body[1:-1]
        if len(text) > MAX_FRAME:
            return Faulty(f"a frame has over {MAX_FRAME:,} bytes")
        if stated.upper() != checksum(body):
            return Faulty("a frame's checksum is wrong")
        if body == self._last:
            return Repeat()
        # The last digit over another text is no repeat: to acknowledge it would lose that text.
        # Some senders start again at 1 with each message of a session.
        following = b"%d" % ((int(self._last[:1] or b"0") + 1) % 8)
        in_turn = body[:1] == following or _HEADER.match(body)
        # If a sender goes on without sending a refused text again, its digits soon fit once more.
        if not in_turn or self._owed not in (None, text):
            self._owed = text if self._owed is None else self._owed
            return Faulty("a frame is out of turn")
        self._last, self._owed = body, None
        return Frame(text, more=body.endswith(ETB))
