"""ASTM's records and HL7's segments, which differ only in their marks and in how they count."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from labqc.daemon.config.links import Place, place_of


def decoded(data: bytes, encoding: str | None) -> str:
    """Few senders say which encoding they use, and text that is not UTF-8 seldom passes for it."""
    if encoding is None:
        with suppress(UnicodeDecodeError):
            return data.decode()
    return data.decode(encoding or "cp1252", errors="replace")


@dataclass(frozen=True)
class Marks:
    field: str
    repeat: str
    component: str
    escape: str
    subcomponent: str | None = None
    encoding: str | None = None  # of what an escape gives in hex

    @cached_property
    def _escaped(self) -> re.Pattern[str]:
        mark = re.escape(self.escape)
        codes = r"[FSRETHN]|\.br|X(?:[0-9A-Fa-f]{2})+|Z(?:[0-9A-Fa-f]{4})+"
        return re.compile(f"{mark}({codes}){mark}")

    def unescaped(self, text: str) -> str:
        """An escape mark that begins no sequence is text.

        >>> Marks("|", "~", "^", "\\\\", "&").unescaped(r"10\\S\\9/L \\XC2B5\\g C:\\data")
        '10^9/L µg C:\\\\data'
        """
        return self._escaped.sub(self._meaning, text) if self.escape in text else text

    def _meaning(self, found: re.Match[str]) -> str:
        code = found[1]
        if code[0] == "X":
            return decoded(bytes.fromhex(code[1:]), self.encoding)
        if code[0] == "Z":
            return decoded(bytes.fromhex(code[1:]), "utf-16-be")
        marks = {"F": self.field, "S": self.component, "R": self.repeat, "E": self.escape}
        return (marks | {"T": self.subcomponent or found[0], ".br": " "}).get(code, "")


@dataclass(frozen=True, repr=False)  # no repr, so that no patient gets into a log by it
class Segment:
    kind: str
    fields: list[str]  # as sent, the first at 0
    marks: Marks

    def raw(self, number: int) -> str:
        return self.fields[number - 1] if number <= len(self.fields) else ""

    def texts(self, place: Place) -> list[str]:
        """One for each repeat. Where a place names no component, it means the first."""
        found = []
        for text in self.raw(place.field).split(self.marks.repeat):
            text = _part(text, self.marks.component, place.component)
            if self.marks.subcomponent:
                text = _part(text, self.marks.subcomponent, place.subcomponent)
            found.append(self._plain(text))
        return found

    def components(self, number: int) -> list[str]:
        """Of a field that has one repeat. Further repeats stay in the text."""
        return [self._plain(text) for text in self.raw(number).split(self.marks.component)]

    def _plain(self, text: str) -> str:
        return "" if text == '""' else self.marks.unescaped(text).strip()


def _part(text: str, mark: str, number: int) -> str:
    parts, at = text.split(mark), max(number - 1, 0)
    return parts[at] if at < len(parts) else ""


Segments = dict[str, Segment]  # the first of each kind, under that kind
PADDING = "\0\x1a \t"  # which some senders put before a segment
_COMMENTS = ("C", "NTE")


def note(segments: Segments, segment: Segment) -> None:
    """Further comments are kept too, since a flag may stand in any of them."""
    if segment.kind not in segments:
        segments[segment.kind] = segment
    elif segment.kind in _COMMENTS:
        segments[f"{segment.kind} {len(segments)}"] = segment


@dataclass(repr=False)
class Order:
    """The results of one specimen, with all that stands above them."""

    above: Segments
    rows: list[Segments] = field(default_factory=list)  # an R or OBX, and its comments
    goes_on: bool = False  # more rows are known to follow, in a later part of its message
    cut: bool = False  # its session ended in the middle of it

    @cached_property
    def by_test(self) -> dict[str, Segment]:
        """Its OBX segments by their code, and its R records by the maker's code."""
        found = {}
        for row in reversed(self.rows):
            first = next(iter(row.values()))
            code = place_of("R-3.4" if first.kind == "R" else "OBX-3.1")
            found[first.texts(code)[0]] = first
        return found


@dataclass(frozen=True, repr=False)
class Row:
    """What the places mean for one result. With no segments of its own, it is its order."""

    order: Order
    own: Segments

    def segment(self, place: Place) -> Segment | None:
        if place.test is not None:
            return self.order.by_test.get(place.test)
        return self.own.get(place.segment) or self.order.above.get(place.segment)

    def texts(self, written: str) -> list[str]:
        place = place_of(written)
        segment = self.segment(place)
        return segment.texts(place) if segment else [""]

    def text(self, written: str) -> str:
        return self.texts(written)[0]

    def components(self, written: str) -> list[str]:
        """All of a field, unless the place names one."""
        place = place_of(written)
        segment = self.segment(place)
        if segment is None or place.component:
            return [self.text(written)]
        return segment.components(place.field)

    def spellings(self, written: str) -> Iterator[str]:
        """What a filter may fit: any repeat, or the field as a whole; of any comment."""
        rows = [self]
        if (kind := place_of(written).segment) in _COMMENTS:
            segments = (*self.own.values(), *self.order.above.values())
            rows = [Row(self.order, {kind: each}) for each in segments if each.kind == kind] or rows
        for row in rows:
            yield from row.texts(written)
            yield "^".join(row.components(written))
