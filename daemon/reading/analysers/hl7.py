"""HL7 v2 messages: their orders, and their acknowledgements."""

import re
from datetime import UTC, datetime
from typing import Literal

from labqc.daemon.reading.analysers.segments import (
    PADDING,
    Marks,
    Order,
    Segment,
    Segments,
    decoded,
    note,
)

Outcome = Literal["A", "E", "R"]  # stored; faulty; not now

_HEADER = re.compile(rb"MSH([^\w\s\x80-\xff])([^\w\s\x80-\xff]{2,5}?)\1")
_START = re.compile(rb"(?<![^\r\n])[\0 \t]*+(?=MSH[^\w\s])")
_LINE_END = re.compile(r"[\r\n]+")
_CHARACTER_SETS = {f"8859/{part}": f"iso8859-{part}" for part in (*range(2, 10), 15)}
_CHARACTER_SETS |= {"GB 18030-2000": "gb18030", "BIG-5": "big5", "KS X 1001": "euc-kr"}
_ABOUT_A_ROW = ("NTE", "TCD", "SID")
_ABOUT_A_SPECIMEN = ("SPM", "SAC")


def split_messages(data: bytes) -> list[bytes]:
    """A batch holds several. What stands before the first, such as FHS, is passed over."""
    return _START.split(data.lstrip(b"\xef\xbb\xbf\0 \t"))[1:]


class Message:
    def __init__(self, data: bytes, encoding: str | None) -> None:
        """Raises ValueError, which quotes nothing."""
        found = _HEADER.match(data)
        if found is None:
            raise ValueError("a message does not begin with an MSH segment")
        self._field, self._others = found[1].decode(), found[2].decode()
        # Latin-1 keeps every byte, for those fields that the answer echoes.
        line = _LINE_END.split(data[:4096].decode("latin-1"), maxsplit=1)[0]
        self._header: dict[int, str] = dict(enumerate(line.split(self._field), 1))
        encoding = encoding or _CHARACTER_SETS.get(self._sent(18).upper())
        marks = self._others + "^~\\&"[len(self._others) :]  # some leave the last ones out
        self._marks = Marks(
            field=self._field,
            component=marks[0],
            repeat=marks[1],
            escape=marks[2],
            subcomponent=marks[3],
            encoding=encoding,
        )
        self._data = data

    def orders(self) -> list[Order]:
        """In an OUL a specimen stands before its orders; in an ORU, after its order's results."""
        segments = self._segments()
        kinds = [each.kind for each in segments if each.kind in ("OBR", *_ABOUT_A_SPECIMEN)]
        grouping = _Grouping(specimen_first=kinds[:1] != ["OBR"])
        for segment in segments:
            grouping.add(segment)
        return grouping.orders

    def answers(self, outcome: Outcome, cause: str, now: float) -> list[bytes]:
        """MSH-15 asks for a commit acknowledgement, and MSH-16 for one of the application."""
        if self._sent(9).startswith("ACK"):
            return []
        asking = ("AL", "SU" if outcome == "A" else "ER")
        codes = [f"C{outcome}"] if self._sent(15) in asking else []
        # One that asks for neither is answered too: a sender that waits in vain would stall.
        if not codes or (outcome == "A" and self._sent(16) in asking):
            codes.append(f"A{outcome}")
        return [self._answer(code, cause, now) for code in codes]

    def _answer(self, code: str, cause: str, now: float) -> bytes:
        sent, component = self._sent, self._marks.component
        _, event, *_ = *sent(9).split(component), ""
        moment = datetime.fromtimestamp(now, UTC)
        header = {
            2: self._others,
            3: sent(5) or "labqc",
            4: sent(6),
            5: sent(3),
            6: sent(4),
            7: f"{moment:%Y%m%d%H%M%S}+0000",
            9: f"ACK{component}{event}" if event else "ACK",
            10: f"{code[0]}{moment:%y%m%d%H%M%S%f}",
            11: sent(11),
            12: sent(12),
            16: sent(16) if sent(16).isdecimal() else "",  # Mindray's kind of sample
            18: sent(18),
        }
        segments = (
            ["MSH", *(header.get(n, "") for n in range(2, 19))],
            ["MSA", code, sent(10), cause],
        )
        lines = (self._field.join(fields).rstrip(self._field) + "\r" for fields in segments)
        return "".join(lines).encode("latin-1")

    def _sent(self, number: int) -> str:
        return self._header.get(number, "")

    def _segments(self) -> list[Segment]:
        found = []
        for line in _LINE_END.split(decoded(self._data, self._marks.encoding)):
            kind, *fields = line.lstrip(PADDING).split(self._field)
            # MSH-1 is the mark itself.
            found.append(
                Segment(kind, [self._field, *fields] if kind == "MSH" else fields, self._marks)
            )
        return found


class _Grouping:
    def __init__(self, specimen_first: bool) -> None:
        self.orders: list[Order] = []
        self._specimen_first = specimen_first
        self._above: Segments = {}
        self._open: Order | None = None  # the one that takes the next OBX

    def add(self, segment: Segment) -> None:
        kind = segment.kind
        if kind == "OBX":
            (self._open or self._begin_order()).rows.append({kind: segment})
        elif kind in ("MSH", "PID"):
            self._begin_group(segment, "MSH")
        elif kind == "OBR":
            self._begin_group(segment, *(("SPM", "SAC", "INV") if self._specimen_first else ()))
            self._begin_order()
        elif kind in _ABOUT_A_SPECIMEN:
            self._specimen(segment)
        elif kind == "INV":
            if segment.components(3)[0] == "CO":  # any other is a reagent
                self._note(segment)
        elif kind in _ABOUT_A_ROW and self._open and self._open.rows:
            note(self._open.rows[-1], segment)
        else:
            self._note(segment)

    def _specimen(self, segment: Segment) -> None:
        another = segment.kind in self._above
        if not self._specimen_first and not another:
            self._note(segment)
            return
        kept = ["SPM"] if segment.kind == "SAC" else []
        self._begin_group(segment, *kept, *(() if self._specimen_first else ("OBR",)))

    def _begin_group(self, segment: Segment, *kept: str) -> None:
        kinds = ("MSH", "PID", *kept)
        self._above = {kind: self._above[kind] for kind in kinds if kind in self._above}
        self._above[segment.kind], self._open = segment, None

    def _note(self, segment: Segment) -> None:
        """The open order shares `_above`, so it learns of what follows its results."""
        note(self._above, segment)

    def _begin_order(self) -> Order:
        self._open = Order(self._above)
        self.orders.append(self._open)
        return self._open
