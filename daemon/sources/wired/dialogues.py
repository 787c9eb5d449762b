"""What labqc says on one connection. It says yes only when the inbox has stored all that came."""

import logging
from collections.abc import Iterable, Iterator
from typing import Protocol

from labqc.daemon.config.sources import AnalyserSource, AstmSource, LinesSource, WiredSource
from labqc.daemon.reading.analysers import astm, hl7
from labqc.daemon.reading.analysers.printed import LineReader
from labqc.daemon.reading.analysers.results import OrderReader, refusal
from labqc.daemon.reading.analysers.segments import Order
from labqc.daemon.reading.framing import e1381, mllp
from labqc.daemon.reading.framing.lines import Line, Lines
from labqc.daemon.sources.wired.inbox import Inbox
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

_TRIES = 6  # of one frame, after which an ASTM sender gives up


class Dialogue(Protocol):
    @property
    def in_message(self) -> bool:
        """Whether more has to come. Between messages a sender may be silent for ever."""

    def receive(self, data: bytes) -> Iterator[bytes]:
        """The answers, each for one write."""

    def give_up(self) -> None:
        """The rest of the message in hand will not come."""


def new_dialogue(source: WiredSource, inbox: Inbox) -> Dialogue:
    if isinstance(source, LinesSource):
        return LinesDialogue(source, inbox)
    assert isinstance(source, AnalyserSource)
    kind = AstmDialogue if isinstance(source, AstmSource) else Hl7Dialogue
    return kind(source, inbox)


class _AnalyserDialogue:
    def __init__(self, source: AnalyserSource, inbox: Inbox) -> None:
        self._source, self._inbox = source, inbox
        self._reader = OrderReader(source, source.link, inbox.recall)

    def _add(self, orders: Iterable[Order]) -> bool:
        """Whether the inbox now has their results."""
        lab, reader = self._inbox.lab, self._reader
        config, now = lab.config, lab.clock()
        try:
            items = [item for order in orders for item in reader.read(config, order, now)]
        except UnavailableError:
            return False
        leads, reader.leads = reader.leads, {}
        return self._inbox.add(items, leads)

    def _refuse(self, cause: str, orders: Iterable[Order] = ()) -> None:
        """It will never be read, so the controls that it is known to have are held."""
        controls = self._reader.controls(self._inbox.lab.config, orders)
        self._inbox.add([refusal(cause, self._source.link, each) for each in controls or [""]])
        self._inbox.store()


class AstmDialogue(_AnalyserDialogue):
    def __init__(self, source: AnalyserSource, inbox: Inbox) -> None:
        super().__init__(source, inbox)
        self._link = e1381.Receiver()
        self._records = astm.Records(source.encoding)
        self._broken = False  # a frame was not kept, so no more of this session is acknowledged
        self._unstored = False  # the last frame's results wait for the database
        self._faulty = 0  # frames in a row
        self._fault = ""  # of the first of them

    @property
    def in_message(self) -> bool:
        return self._link.in_session

    def receive(self, data: bytes) -> Iterator[bytes]:
        for event in self._link.feed(data):
            if isinstance(event, e1381.End):
                self.give_up()
            else:
                yield e1381.ACK if self._accepts(event) else e1381.NAK

    def give_up(self) -> None:
        self._link.end()
        if self._faulty and not self._broken:
            self._refuse(f"{self._fault}, and it was not sent again", self._records.in_hand())
        if orders := self._records.rest():
            self._add(orders)
            self._inbox.store()
        self._records = astm.Records(self._source.encoding)
        self._broken, self._unstored, self._faulty = False, False, 0

    def _accepts(self, event: e1381.Event) -> bool:
        if isinstance(event, e1381.Enquiry):
            self._faulty = 0
            # A sender that is told "busy" asks again; one whose frame is refused gives up.
            ready = self._inbox.store(probe=True)
            if not ready:
                self._link.end()
            return ready
        if isinstance(event, e1381.Faulty):
            self._fault = self._fault if self._faulty else event.cause
            self._faulty += 1
            if self._faulty == _TRIES and not self._broken:
                # If its sender goes on regardless, the digits come round to the awaited one, and
                # rows would be taken for those of an order that has long ended.
                self._broken = True
                self._refuse(f"{self._fault}, {_TRIES} times over", self._records.in_hand())
            return False
        self._faulty = 0
        if isinstance(event, e1381.Frame) and not self._broken:
            self._take(event)
        if self._unstored:
            self._unstored = not self._inbox.store(probe=True)
        return not (self._broken or self._unstored)

    def _take(self, frame: e1381.Frame) -> None:
        if saved := self._records.feed(frame.text, frame.more):
            self._broken, self._unstored = not self._add(saved), True
        if self._records.fault:
            self._broken = True
            self._refuse(self._records.fault, self._records.in_hand())
            self._records.rest()


class Hl7Dialogue(_AnalyserDialogue):
    def __init__(self, source: AnalyserSource, inbox: Inbox) -> None:
        super().__init__(source, inbox)
        self._blocks = mllp.Blocks()

    @property
    def in_message(self) -> bool:
        return self._blocks.in_block

    def receive(self, data: bytes) -> Iterator[bytes]:
        for block in self._blocks.feed(data):
            for text in hl7.split_messages(block.message) or [block.message]:
                yield from map(mllp.block, self._answers(text, block.oversized))
        self._note_abandoned()

    def give_up(self) -> None:
        self._blocks.abandon()
        self._note_abandoned()

    def _answers(self, text: bytes, oversized: bool) -> list[bytes]:
        clock = self._inbox.lab.clock
        if not text.strip(b"\0\x02\r\n "):  # some keep the connection alive so
            return []
        try:
            message = hl7.Message(text, self._source.encoding)
        except ValueError as error:
            self._refuse(str(error))
            return hl7.Message(b"MSH|^~\\&|", None).answers("E", str(error), clock())
        if oversized:
            cause = f"a message has over {mllp.MAX_MESSAGE >> 20} MB"
            self._refuse(cause, message.orders())
            return message.answers("E", cause, clock())
        kept = self._add(message.orders())
        if self._inbox.store(probe=True) and kept:
            return message.answers("A", "", clock())
        return message.answers("R", "the database is away; send it again", clock())

    def _note_abandoned(self) -> None:
        if self._blocks.abandoned:
            log.warning("source %s: a message was cut off, and not acknowledged", self._inbox.name)
            self._blocks.abandoned = 0


class LinesDialogue:
    def __init__(self, source: LinesSource, inbox: Inbox) -> None:
        self._inbox = inbox
        self._lines = Lines()
        self._reader = LineReader(source, source.link)

    @property
    def in_message(self) -> bool:
        return self._lines.in_line

    def receive(self, data: bytes) -> Iterator[bytes]:
        if self._inbox.mid_line and not self._lines.in_line:
            self._lines.cut()  # this may be the rest of a line that an earlier connection began
        lines = self._lines.feed(data)
        self._inbox.mid_line = self._lines.in_line
        self._add(lines)
        return iter(())

    def give_up(self) -> None:
        self._add(self._lines.cut())

    def _add(self, lines: list[Line]) -> None:
        lab = self._inbox.lab
        config, now = lab.config, lab.clock()
        self._inbox.add([item for line in lines for item in self._reader.read(config, line, now)])
        self._inbox.store()
