"""One series must not get several values at one time that the file itself tells apart.

Replicates also share a time, and may differ in a cup or a file's name. So a difference counts
only if it is one of words, or comes back with values that lie far apart.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from msgspec import Struct

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import read_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.columns import counts, holds, holds_values, label
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import filled, is_page_line, labelled, title_kind
from labqc.daemon.reading.tables.rows import Header, Row
from labqc.rules.names import folded

_KEPT = 5000  # the first of a table are kept to its end, and as many of the latest
_FAR = 1.5


class _Seen(Struct, gc=False):
    row: Row
    layout: Layout
    value: object
    analyte: object
    before: object = None  # the value that it took the place of


class _Difference(NamedTuple):
    what: str
    first: str
    second: str
    setting: str
    sure: bool = False  # whatever the values are
    weak: bool = False  # whatever the words are


class Clashes:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._seen: dict[object, _Seen] = {}
        self._history: dict[_Difference, bool] = {}  # whether its values always lay far apart
        self._telling = lru_cache(256)(_telling_columns)

    def see(self, record: Record, row: Row, layout: Layout, has_analytes: bool) -> None:
        """Raises InputError."""
        key = (
            record.control,
            record.analyte if has_analytes else None,
            record.time,
            record.set,
            record.replicate,
            record.lot,
            record.instrument,
            record.operator,
            record.calibration,
            None if layout.fields.get("run") in layout.sieve.unused else record.run,
        )
        seen = _Seen(row, layout, record.value or record.values, record.analyte)
        first = self._seen.setdefault(key, seen)
        if first is seen:
            if len(self._seen) > 2 * _KEPT:
                self._seen = dict(islice(self._seen.items(), _KEPT))
        elif first.value != seen.value and first.row is not row:
            clock = ":" in (record.time or "") and not record.time.endswith("00:00:00")
            differences = list(self._differences(first, seen, clock, dated=bool(record.time)))
            for found in differences:
                earlier = (first.value, first.before or first.value)
                far = all(_far_apart(value, seen.value) for value in earlier)
                if self._tells_apart(found, far, clock):
                    raise InputError(_message(record, first, seen, found))
            if not differences:
                seen.before = first.value  # so that one outlier is not the measure of all
                self._seen[key] = seen

    def _tells_apart(self, found: _Difference, far: bool, clock: bool) -> bool:
        if len(self._history) > 2 * _KEPT:
            self._history.clear()
        again, always_far = found in self._history, far and self._history.get(found, True)
        self._history[found] = always_far
        if not found.weak and _letters(found.first) != _letters(found.second):
            return found.sure or far or clock or again
        return found.sure or (always_far and (clock or again))

    def _differences(
        self, first: _Seen, second: _Seen, clock: bool, dated: bool
    ) -> Iterator[_Difference]:
        one, other = first.row.header, second.row.header
        if first.analyte and second.analyte and first.analyte != second.analyte:
            a, b = str(first.analyte), str(second.analyte)
            setting = "list the control's analytes in the config"
            yield _Difference("the analyte", a, b, setting, sure=folded(a) != folded(b), weak=True)
        if one.sheet != other.sheet:
            a, b = one.sheet or "", other.sheet or ""
            setting = 'set sheet, or sheet_name = "{analyte}" or another field, for its source'
            if clock or not (hints.CALENDAR.search(a) or is_time(a)):
                yield _Difference("the sheet", a, b, setting, sure=clock)
        elif one is not other:
            yield from self._between_blocks(first, second, clock, dated)
        if one.names == other.names:
            for at in self._telling(one, first.layout):
                a, b = first.row.cells[at], second.row.cells[at]
                reference = _is_reference(a) != _is_reference(b)
                if not reference and (
                    (not (a and b) and folded(a + b) != "sd")
                    or folded(a) == folded(b)
                    or (a.isdecimal() and counts(one, at) and b.isdecimal())
                ):
                    continue
                column = label(one, at)
                setting = f"set fields.analyte, only, skip or ignore = [{column}] for its source"
                sure = reference or (clock and hints.hints_at(one.names[at], hints.IDENTIFYING))
                yield _Difference(f"column {column}", a, b, setting, sure=sure)

    def _between_blocks(
        self, first: _Seen, second: _Seen, clock: bool, dated: bool
    ) -> Iterator[_Difference]:
        one, other = first.row.header, second.row.header
        a, b = one.names[first.layout.values[0].at], other.names[second.layout.values[0].at]
        if not first.layout.wide and folded(a) != folded(b):
            yield _Difference("the header", a, b, "set fields.value for its source", sure=True)
        subheadings = (one.parent or one) is (other.parent or other)
        # A remark between rows looks like a subheading, and holds until the next.
        weak = any(h.parent or _is_far_below_titles(h) for h in (one, other))
        titles, others = self._titles(one), self._titles(other)
        if hints.hints_at(" ".join(others.get("", [])), hints.SPREAD | hints.SIGNAL):
            titles.setdefault("", ["none"])
        for kind in titles.keys() & others.keys():
            a, b = " ".join(titles[kind]), " ".join(others[kind])
            if a != b and not hints.hints_at(kind, hints.INCIDENTAL):
                timed = not dated and any(map(is_time, set(titles[kind]) - set(others[kind])))
                field = "time" if timed else "analyte"
                start = f"{titles[kind][0]} " if kind and len(titles[kind]) > 1 else ""
                setting = f'set above = "{start}{{{field}}}", or another field, for its source'
                if not timed:
                    setting += f"; to read only the first, {_only(titles[kind], kind)}"
                yield _Difference("a title", a, b, setting, sure=timed, weak=weak)
        if not subheadings:
            a, b = (f"{label(h, 0)} in row {h.number}" for h in (one, other))
            setting = "set above, header or fields for its source"
            if clock or one.offset != other.offset:
                yield _Difference("the block", a, b, setting, weak=True)

    def _titles(self, header: Header) -> dict[str, list[str]]:
        """The last of each kind. Further rows of the header count as one."""
        lines = [line[1] for line in header.above if not is_page_line(line)]
        if header.parent:  # there a row with words for values may pass for a title
            lines = [cells for cells in lines if len(cells) <= 2 or cells[0].endswith(":")]
        titles = {title_kind(cells, self._vocabulary): filled(cells) for cells in lines}
        if header.beneath:
            titles["\0beneath"] = sorted({cell for row in header.beneath for cell in filled(row)})
        return titles


def _message(record: Record, first: _Seen, second: _Seen, found: _Difference) -> str:
    series = " ".join(filter(None, (record.control, record.analyte)))
    when = f"at {record.time}" if record.time else "with no time"
    return (
        f"{series} has both {first.value} (row {first.row.number}) and {second.value} "
        f"(row {second.row.number}) {when}, and {found.what} tells them apart "
        f"({found.first[:50]!r}, {found.second[:50]!r}); {found.setting}"
    )


def _only(title: list[str], kind: str) -> str:
    pairs = [pair for pair in labelled(title) if folded(pair[0]) == kind != ""]
    name, text = pairs[0] if pairs else ("title", " ".join(title))
    return f"only = {{ {name!r} = {text!r} }}"


def _is_far_below_titles(header: Header) -> bool:
    if not header.above:
        return False
    return not header.newly_titled or header.number - header.above[-1][0] > 3


def _is_reference(cell: str) -> bool:
    """Whether it labels a target or a statistic. SD may be somebody's initials."""
    words = hints.words_of(cell) - {"value"}
    return bool(words) and words <= hints.REFERENCE | {"rsd", "stdev", "stddev", "mean", "average"}


def _telling_columns(header: Header, layout: Layout) -> list[int]:
    def telling(at: int) -> bool:
        name = header.names[at]
        if hints.hints_at(name, hints.IDENTIFYING):
            return True
        if hints.hints_at(name, hints.INCIDENTAL):
            return False
        if holds_values(header, at):
            # A word may stand in place of a number.
            return counts(header, at) or holds(header, at, _is_reference)
        return not any(is_time(row[at]) for row in header.head)

    return list(filter(telling, layout.sieve.unused))


def _letters(text: str) -> str:
    """Not that of a position such as B or B7."""
    return re.sub(r"^[a-z](?=\d*$)|[\d\s_.,:/-]", "", folded(text))


def _far_apart(*given: object) -> bool:
    try:
        cells = (value[0] if isinstance(value, list) else value for value in given)
        low, high = sorted(abs(float(read_value(str(cell), ".")[0])) for cell in cells)
    except ValueError:
        return False
    return high > _FAR * low
