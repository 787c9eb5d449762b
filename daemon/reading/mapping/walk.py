"""One pass over a table: each row with its block's layout, filled down and sifted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.filling import Filler
from labqc.daemon.reading.mapping.finding import find_layout
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.sieve import Drop
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import filled, is_number
from labqc.daemon.reading.tables.rows import Broken, Header, Row

_NOT_RESULTS = hints.SPREAD | {"intensity", "intensities"}


class Step(NamedTuple):
    row: Row  # with its empty cells filled
    layout: Layout | InputError
    written: list[str]  # its cells as the file has them
    drop: Drop | None = None


class Layouts:
    """The layout of each block of a table, and what they show together after one pass."""

    def __init__(
        self, vocabulary: Vocabulary, given: Mapping[str, str], discover: bool = False
    ) -> None:
        self.vocabulary, self._given, self._discover = vocabulary, given, discover
        self.of = lru_cache(256)(self._find)
        self.used: set[str] = set()  # the sheets with a block that can be read
        self._causes: dict[str, InputError] = {}
        self.title_kinds: defaultdict[str, set[str]] = defaultdict(set)  # that gave each field

    @property
    def unused(self) -> dict[str, InputError]:
        """The sheets that hold no results, and why."""
        return {sheet: cause for sheet, cause in self._causes.items() if sheet not in self.used}

    def check(self) -> None:
        """Raises InputError if there were rows, but no block that could be used."""
        if self._causes and not self.used:
            sheet, cause = next(iter(self._causes.items()))
            raise type(cause)(f"sheet {sheet}: {cause}") if sheet else cause

    def walk(self, rows: Iterable[Row | Broken]) -> Iterator[Step | Broken]:
        header, statistics = None, False
        filler = Filler(self.vocabulary)
        for row in rows:
            if isinstance(row, Broken):
                yield row
                continue
            if row.header is not header:
                header, layout = row.header, self.of(row.header)
                statistics = self.statistics(header) is not None
                if isinstance(layout, Layout):
                    filler.enter(header, layout)
            written = row.cells
            if row.aside and isinstance(layout, Layout) and self._is_measured(row, layout):
                row = row._replace(aside=False)
            if row.aside or not isinstance(layout, Layout):
                yield Step(row, layout, written, Drop.STATISTIC if statistics else None)
                continue
            row = filler.filled(row, layout)
            drop = Drop.STATISTIC if statistics else layout.sieve.drop(row.cells)
            yield Step(row, layout, written, drop)

    def _is_measured(self, row: Row, layout: Layout) -> bool:
        """A control's name and value in their columns make a row, however like a title it looks."""
        at = layout.fields.get("control")
        if at is None or not self.vocabulary.is_control(row.cells[at]):
            return False
        return any(is_number(row.cells[column.at]) for column in layout.values)

    def statistics(self, header: Header) -> str | None:
        """The name of a sheet or the title of a block, if it says that these are no results."""
        vocabulary, own = self.vocabulary, header.parent or header
        labels = [filled(cells)[0] for _, cells in own.above[-1:] if len(filled(cells)) == 1]
        if header.sheet or (hints.hints_at(header.sheet_name, frozenset({"rsd", "rsds"}))):
            labels += [] if vocabulary.mapping.sheet else [header.sheet_name]
        for label in labels:
            named = vocabulary.is_control(label) or vocabulary.analyte(label) or ":" in label
            words = hints.words_of(label)
            if not named and words & _NOT_RESULTS and len(words) <= 5 and "and" not in words:
                return label
        return None

    def _find(self, header: Header) -> Layout | InputError:
        if header.parent and self._needs_no_titles(shared := self.of(header.parent)):
            return shared
        try:
            layout = find_layout(header, self.vocabulary, self._given, discover=self._discover)
        except InputError as error:
            if not header.keyed:
                self._causes.setdefault(header.sheet or "", error)
            return error
        self.used.add(header.sheet or "")
        for field, said in layout.titled.items():
            self.title_kinds[field].add(said.kind)
        return layout

    def _needs_no_titles(self, layout: Layout | InputError) -> bool:
        if not isinstance(layout, Layout) or self.vocabulary.mapping.above or layout.sieve.titles:
            return False
        analytes = "analyte" in layout.fields or layout.values[0].analyte
        complete = analytes or not self.vocabulary.analytes
        return bool(complete and layout.sure_of_samples and not layout.titled)
