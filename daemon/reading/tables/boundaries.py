"""Where each block of a sheet begins.

Lines of text wait until a row of numbers follows, for only that shows what they were: a header
with its titles, titles alone, or rows of the block that merely lack their values.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.tables.headers import is_unit_row, joined_names
from labqc.daemon.reading.tables.lines import (
    PLAIN_NUMBER,
    Words,
    filled,
    is_blank,
    is_datum,
    is_number,
    number_columns,
)
from labqc.daemon.reading.tables.rows import Header, Line
from labqc.daemon.reading.tables.templates import has_label, template_fields

_MAX_WAITING = 120
_MAX_BENEATH = 4


@dataclass
class Start:
    """A block begins. One with no `header` goes on under the header before it."""

    titles: list[Line]
    header: Line | None = None
    beneath: list[list[str]] = field(default_factory=list)


class Aside(NamedTuple):
    """A line that holds no result."""

    line: Line


Event = Start | Aside | Line


class Boundaries:
    def __init__(self, main: Header, mapping: MappingSettings, words: Words) -> None:
        """`main` is the sheet's likeliest header, which is taken without further proof."""
        self._main, self._stated, self._words = main, mapping.header, words
        self._templates = list(filter(has_label, mapping.above))
        self._names = list(main.names)
        self._begun = not main.number
        self._waiting: list[Line] = []
        self._last = 0  # the number of the last line that was given out
        self._labels: dict[str, int] = {}  # the first cell of each title, and its count of cells

    def events(self, lines: Iterable[Line]) -> Iterator[Event]:
        if self._begun:
            yield Start([], (0, self._names))
        probe, header_at = -1, None
        for line in lines:
            number, cells = line
            if number == self._main.number:
                header_at = len(self._waiting)
            elif self._is_title(cells):
                pass
            elif not self._waiting and self._goes_on(line, probe):
                self._last = number
                yield line
                continue
            elif columns := number_columns(cells):
                if header_at is None:
                    header_at = self._find_header(number, columns)
                wide = self._is_wide(cells)
                if header_at is not None or (self._begun and (wide or probe in columns)):
                    after_gap = number > (self._waiting[-1][0] if self._waiting else self._last) + 1
                    yield from self._settle(header_at, columns)
                    doubtful = after_gap and header_at is None  # it may yet prove to be a title
                    probe, header_at = columns[-1], None
                    if not doubtful:
                        self._last = number
                        yield line
                        continue
            self._waiting.append(line)
            if len(self._waiting) > _MAX_WAITING and not self._begun and header_at is None:
                del self._waiting[0]
            elif len(self._waiting) > _MAX_WAITING:
                yield from self._settle(header_at, [])
                header_at = None
        yield from self._settle(header_at, [])

    def _goes_on(self, line: Line, probe: int) -> bool:
        """The quick test that most rows pass: a number where the row before had its last."""
        number, cells = line
        near = number == self._last + 1 and 0 <= probe < len(cells)
        return near and PLAIN_NUMBER.fullmatch(cells[probe]) is not None

    def _is_title(self, cells: list[str]) -> bool:
        if cells[0].endswith(":"):
            return True
        if cells[0] in self._labels and len(filled(cells)) <= self._labels[cells[0]]:
            return True
        return bool(self._templates) and any(template_fields(t, cells) for t in self._templates)

    def _find_header(self, number: int, columns: list[int]) -> int | None:
        """Which waiting line heads the numbers in `columns`, if any."""
        if self._stated == 0 or (self._stated and number < self._main.number):
            return None
        merits = [(self._merit(at, columns), at) for at in range(len(self._waiting))[-12:]]
        merit, at = max(merits, default=(0, 0))
        return at if merit else None

    def _merit(self, at: int, columns: list[int]) -> int:
        """0 for a line that is no header. A row with words for values must not pass for one."""
        number, cells = self._waiting[at]
        words, texts = self._words, filled(cells)
        over = {cells[c] for c in columns if c < len(cells) and not is_blank(cells[c])}
        beside = [cell for c, cell in enumerate(cells) if cell and c not in columns]
        if not over or len(texts) < 2 or any(map(is_datum, texts)) or is_unit_row(cells):
            return 0
        same = sum(bool(a) and a == b for a, b in zip(cells, self._names, strict=False))
        fields, known = sum(map(words.is_field, texts)), sum(map(words.is_column, texts))
        if same < len(texts) and fields < 2:
            if any(map(words.is_control, beside)) or all(map(is_value, over)):
                return 0
            if self._is_title(cells) or (not same and any(map(words.analyte, beside))):
                return 0
        likely = same > 0 or fields > 1
        if self._begun:
            gap = number > (self._waiting[at - 1][0] if at else self._last) + 1
            likely |= known > 1 and (len(texts) > 2 or not fields)
            likely |= len(over) >= max(2, len(columns) - 1) or (gap and len(texts) > 2)
            likely |= all(words.analyte(cell) for cell in over)
        else:
            likely &= 2 * same >= len(texts)
        return 2 * (same + known) + len(set(texts)) if likely else 0

    def _settle(self, header_at: int | None, columns: list[int]) -> Iterator[Event]:
        """Give out the waiting lines, now that a row with numbers in `columns` has come."""
        lines, self._waiting = self._waiting, []
        if header_at is not None:
            before, header, lines = lines[:header_at], lines[header_at], lines[header_at + 1 :]
            titles = yield from self._end_block(before, header)
            start, asides = self._start(titles, header, lines, columns)
            if header[0] != self._main.number and self._begun:
                yield Aside(header)
            self._begun, self._names = True, (start.header or header)[1]
            self._labels = {}
            self._note_labels(start.titles)
            yield start
            yield from map(Aside, lines[:asides])
            lines = lines[asides:]
        if not self._begun:
            return
        titles = []
        for line in lines:
            self._last, cells = line
            title = self._is_title(cells)
            yield Aside(line) if title else line
            if title or self._may_be_title(cells):
                titles.append(line)
        if titles and columns:
            if header_at is not None:  # the first titles may stand beneath the header
                self._note_labels(titles)
            yield Start(titles)

    def _may_be_title(self, cells: list[str]) -> bool:
        """Whether it has neither a value nor a mark for one that is missing."""
        texts = filled(cells)
        if len(texts) > 1 and self._words.analyte(texts[0]):
            return False
        return not any(is_blank(cell) or is_value(cell) for cell in texts[1:]) and not is_number(
            texts[0]
        )

    def _is_wide(self, cells: list[str]) -> bool:
        return 2 * len(filled(cells)) > len(filled(self._names))

    def _note_labels(self, titles: list[Line]) -> None:
        words = self._words
        for _, cells in titles:
            first, count = cells[0], len(filled(cells))
            named = is_datum(first) or words.is_control(first) or words.analyte(first)
            if first and count > 1 and not named and len(self._labels) < _MAX_WAITING:
                self._labels[first] = count

    def _end_block(self, lines: list[Line], header: Line) -> Generator[Event, None, list[Line]]:
        """Gives out the lines before a header, and returns those that are its titles."""
        if not self._begun:
            return lines
        titles: list[Line] = []
        apart = False
        for line in lines:
            title = self._is_title(line[1])
            apart |= title or line[0] > self._last + 1
            self._last = line[0]
            yield Aside(line) if title or (apart and not self._is_wide(line[1])) else line
            if line[1] == header[1]:  # a block with no numbers ends the titles before it
                titles, apart = [], False
            elif apart or len(filled(line[1])) <= 2 or line[0] + 1 == header[0]:
                titles.append(line)
        return titles

    def _start(
        self, titles: list[Line], header: Line, after: list[Line], columns: list[int]
    ) -> tuple[Start, int]:
        """A block's start, and how many of the lines after its header belong to that."""
        used = 0
        if isinstance(self._stated, tuple):
            upper = [cells for n, cells in titles if 0 < header[0] - n < len(self._stated)]
            titles = titles[: len(titles) - len(upper)]
            header = header[0], joined_names([*upper, header[1]])
        elif after and not self._stated and self._is_lower_row(header[1], after[0][1]):
            titles, header, used = [*titles, header], after[0], 1
        start = Start(titles, header)
        for _, cells in after[used : used + _MAX_BENEATH]:
            # A row of data would name its sample or number, and mostly in its first cells.
            lead = cells[:1] if columns == [1] else cells[:2]
            labels = not any(lead) and not any(map(self._words.is_control, cells))
            if not (is_unit_row(cells) or labels or self._names_analytes(cells, columns)):
                break
            start.beneath.append(cells)
            used += 1
        return start, used

    def _names_analytes(self, cells: list[str], columns: list[int]) -> bool:
        return any(self._words.analyte(cells[at]) for at in columns if at < len(cells))

    def _is_lower_row(self, upper: list[str], lower: list[str]) -> bool:
        """Whether the columns' own names stand beneath a title, or a row that only groups them."""
        words, over, texts = self._words, filled(upper), filled(lower)
        if len(texts) < len(over) or any(map(is_datum, texts)) or is_unit_row(lower):
            return False
        if any(map(words.is_control, texts)) or any(map(words.analyte, texts)):
            return False
        names = [cell for cell in texts if not is_blank(cell) and not is_value(cell)]
        fields = any(map(words.is_field, names))
        if len(texts) > len(over) and (fields or len(set(names)) < len(names)):
            return True
        # As in "Sample: | QC 1" or "Compound | Zinc". A row of units is no row of names.
        title = any(map(words.is_control, over)) or sum(map(words.is_field, over)) < 2
        named = any(words.is_control(cell) or words.analyte(cell) for cell in over)
        plain = len(names) == len(texts) and not any(map(is_unit, names))
        return title and plain and (named or over[0].endswith(":"))
