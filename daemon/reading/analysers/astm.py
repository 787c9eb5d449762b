"""ASTM E1394 (LIS02) records, sorted into orders as their sender comes to count them as saved.

Records have levels: H and L 0, P 1, O 2, R 3, and a comment one below its parent. When the level
drops, the sender counts all earlier records as saved, and after a failure sends only the rest,
under H, P and O again. So that is when they are given out, to be stored before the frame is
acknowledged.
"""

import re

from labqc.daemon.reading.analysers.segments import (
    PADDING,
    Marks,
    Order,
    Segment,
    Segments,
    decoded,
    note,
)

MAX_UNSAVED = 2**20  # bytes
MAX_RECORDS = 10_000  # that are unsaved

_LEVELS = {"H": 0, "L": 0, "P": 1, "Q": 1, "O": 2, "R": 3}
_LINE_END = re.compile(rb"[\r\n]")
_HEADER = re.compile(r"[Hh]([^\w\s])([^\w\s])([^\w\s])([^\w\s])")
_USUAL_MARKS = "\\^&"


class Records:
    """For one session. Once there is a `fault`, it takes nothing more."""

    def __init__(self, encoding: str | None) -> None:
        self.fault: str | None = None  # it quotes nothing
        self._encoding = encoding
        self._marks: Marks | None = None
        self._record = bytearray()  # the one in hand
        self._unended = False  # its frame was a last one, but had no CR
        self._level = self._parent = 0  # of that record, and of the last that is no comment
        self._above: Segments = {}
        self._open: Order | None = None  # the one that takes the next R
        self._unsaved: list[Order] = []
        self._size = self._count = 0

    def feed(self, text: bytes, more: bool) -> list[Order]:
        """The text of a frame. It may hold many records, or a part of one."""
        saved: list[Order] = []
        if self._unended and self._begins_record(text):
            self._finish_record()
        *ended, rest = _LINE_END.split(text)
        for part in ended:
            saved += self._collect(part)
            self._finish_record()
        saved += self._collect(rest)
        # Some senders leave out the CR, and others end every frame as a last one, even within a
        # number. Only the next frame tells which.
        self._unended = bool(self._record) and not more
        if self._unended and self._marks is None:
            self._finish_record()
        return saved

    def _begins_record(self, text: bytes) -> bool:
        start = text.decode("latin-1").lstrip(PADDING)
        parted = self._marks is not None and start[1:2] in ("", self._marks.field)
        return (start[:1].isalpha() and parted) or bool(_HEADER.match(start))

    def rest(self) -> list[Order]:
        """When a session ends with no L. Its sender may send these again, or may never."""
        if self._unended:
            self._finish_record()
        if self._open:
            self._open.cut = True
        return self._give_out()

    def _give_out(self) -> list[Order]:
        orders, self._unsaved, self._open = self._unsaved, [], None
        self._size = self._count = 0
        return orders

    def in_hand(self) -> list[Order]:
        """The orders that were being sent."""
        if self._unended:
            self._finish_record()
        return self._unsaved or [Order(self._above)]

    def _collect(self, part: bytes) -> list[Order]:
        if not self._record:
            part = part.lstrip(PADDING.encode())
        if self.fault or not part:
            return []
        saved = [] if self._record else self._begin_record(chr(part[0]).upper())
        self._size += len(part)
        if self._size > MAX_UNSAVED or self._count >= MAX_RECORDS:
            self.fault = f"an order has over {MAX_UNSAVED >> 20} MB or {MAX_RECORDS:,} records"
        else:
            self._record += part
        return saved

    def _begin_record(self, kind: str) -> list[Order]:
        """Its first letter tells its level, even if the rest is in a later frame."""
        before, self._level = self._level, _LEVELS.get(kind, self._parent + 1)
        self._parent = _LEVELS.get(kind, self._parent)
        if self._level >= before:
            return []
        if self._open and kind == "R":
            self._open.goes_on = True
        return self._give_out()

    def _finish_record(self) -> None:
        text, self._record = decoded(bytes(self._record), self._encoding), bytearray()
        self._unended = False
        if self.fault or not text:
            return
        if header := _HEADER.match(text):
            field, repeat, component, escape = header.groups()
            stated = text.split(field)[1]
            if len(stated) != len(_USUAL_MARKS) and set(stated) <= set(_USUAL_MARKS):
                repeat, component, escape = tuple(_USUAL_MARKS)  # a backslash is doubled, or lost
            self._marks = Marks(field, repeat, component, escape, encoding=self._encoding)
        if self._marks is None:
            self.fault = "a message does not begin with an H record"
            return
        self._count += 1
        fields = text.split(self._marks.field)
        self._place(Segment(fields[0].upper(), fields, self._marks))

    def _place(self, record: Segment) -> None:
        kind = record.kind
        if kind == "R":
            (self._open or self._begin_order()).rows.append({kind: record})
        elif kind in _LEVELS:
            higher = (each for each in self._above if _LEVELS.get(each, 3) < _LEVELS[kind])
            kept = ("H",) if kind == "L" else higher
            self._above = {each: self._above[each] for each in kept} | {kind: record}
            self._open = None
            if kind == "O":
                self._begin_order()
        elif self._open:
            note(self._open.rows[-1] if self._open.rows else self._above, record)

    def _begin_order(self) -> Order:
        """The parts of an order share `_above`, and so its comments."""
        self._open = Order(self._above)
        self._unsaved.append(self._open)
        return self._open
