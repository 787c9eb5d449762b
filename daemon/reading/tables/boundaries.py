"""Where each block of a sheet begins.

Lines of text wait until a row of numbers follows, for only that shows what they were: a header
with its titles, titles alone, or rows of the block that merely lack their values.
"""

from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.tables.header_rows import Context, Start, block_start, header_merit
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
        number, cells = self._waiting[at]
        gap = number > (self._waiting[at - 1][0] if at else self._last) + 1
        context = Context(self._names, columns, self._begun, gap, self._is_title(cells))
        return header_merit(cells, context, self._words)

    def _settle(self, header_at: int | None, columns: list[int]) -> Iterator[Event]:
        """Give out the waiting lines, now that a row with numbers in `columns` has come."""
        lines, self._waiting = self._waiting, []
        if header_at is not None:
            before, header, lines = lines[:header_at], lines[header_at], lines[header_at + 1 :]
            titles = yield from self._end_block(before, header)
            start, asides = block_start(titles, header, lines, columns, self._stated, self._words)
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
        valued = any(is_blank(cell) or is_value(cell) for cell in texts[1:])
        code = len(cells) == 1 and len(cells[0]) > 3 and cells[0].isdecimal()  # of a sample
        return code or (not valued and not is_number(texts[0]))

    def _is_row(self, cells: list[str]) -> bool:
        return self._is_wide(cells) and bool(number_columns(cells))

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
            elif not title and len(line[1]) > 2 and self._is_row(line[1]):
                continue
            elif apart or len(filled(line[1])) <= 2 or line[0] + 1 == header[0]:
                titles.append(line)
        return titles
