"""Names of controls and analytes, guessed from where they stand in a file.

The reader goes by the config's names. With no config, these stand in for them.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby, islice

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.cells.units import is_unit, without_unit
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.across import sample_rows
from labqc.daemon.reading.mapping.columns import cells_of, counts, holds_values, mostly
from labqc.daemon.reading.mapping.titles import bare_titles, name_and_time, names_field, texts_above
from labqc.daemon.reading.mapping.vocabulary import Vocabulary, squeezed
from labqc.daemon.reading.tables.lines import CLOCK, filled, is_datum
from labqc.daemon.reading.tables.rows import Broken, Header, Row
from labqc.rules.names import folded

LIKE_A_CONTROL = re.compile(
    r"(?<![a-z])(?:[ile]?qc|ctrl|[ck]ontrol\w*|контрол\w*|std|standard|[cs]?rm|ref|check|lcs|[ci]cv"
    r"|amis|oreas|nist)(?![a-z])"
)
_LIKE_A_LEVEL = re.compile(r"(?:level|lvl|l) ?\d|low|mid|high|normal")
_MAX_BLOCKS = 2000
_STATISTICS = hints.SPREAD | hints.MEAN


class Guesses(Vocabulary):
    def __init__(self, catalog: Catalog, mapping: MappingSettings) -> None:
        super().__init__(catalog, mapping)
        self.samples: set[str] = set()
        self._analytes: dict[str, str] = {}

    @cached_property
    def analytes(self) -> dict[str, str]:
        return self._analytes

    def is_control(self, cell: str) -> bool:
        return folded(cell) in self.samples

    def learn(self, rows: Iterable[Row | Broken]) -> None:
        blocks = groupby(row.header for row in rows if isinstance(row, Row))
        headers = [
            h for h in dict.fromkeys(h for h, _ in islice(blocks, _MAX_BLOCKS)) if not h.keyed
        ]
        samples, analytes = set(), set()
        for header in headers:
            with suppress(InputError):
                found = _Block(header, self, headers)
                samples.update(found.samples)
                analytes.update(found.analytes)
        self.samples = {folded(name) for name in samples if name}
        self._analytes.update({squeezed(name): name for name in sorted(analytes) if name})


class _Block:
    def __init__(self, header: Header, words: Vocabulary, headers: list[Header]) -> None:
        self.header, self.words, self.headers = header, words, headers
        self.samples: list[str] = []
        self.analytes: list[str] = []
        self.named = {
            f.field: at for at, n in enumerate(header.names) if (f := names.common_field(n))
        }
        columns = range(len(header.names))
        self.numeric = [at for at in columns if holds_values(header, at)]
        self.results = [
            at for at in self.numeric if not hints.hints_at(header.names[at], hints.NOT_A_RESULT)
        ]
        self.texts = [at for at in columns if self._holds_names(at)]
        sample_at = self._find_samples()
        if "analyte" not in self.named and not words.mapping.analytes:
            self._find_analytes(sample_at)

    def _holds_names(self, at: int) -> bool:
        header, cells = self.header, cells_of(self.header, at)
        aside = hints.hints_at(header.names[at], hints.INCIDENTAL | hints.MARKING)
        if not cells or at in self.numeric or aside:
            return False
        if any(hints.hints_at(cell, _STATISTICS) for cell in cells) and at != self.named.get(
            "control"
        ):
            return False
        unnamed = at not in self.named.values() or at == self.named.get("control")
        return unnamed and not mostly(
            is_time(c) or is_unit(c) or bool(CLOCK.fullmatch(c)) for c in cells
        )

    def _find_samples(self) -> int | None:
        """Returns their column, if they have one."""
        header, mapping = self.header, self.words.mapping
        if "control" in mapping.constants or mapping.across:
            return None
        if stated := mapping.fields.get("control"):
            return names.find_column(header, stated)
        at = self.named.get("control")
        if any(hints.hints_at(n, hints.SAMPLE) and names_field(n, "control") for n in header.names):
            return at
        if at is None and "analyte" in self.named:
            for (_, row), columns in sample_rows(header, self.results):
                cells = [row[c] for c in columns]
                if len(set(cells)) > 1 and not any(map(is_datum, cells)):
                    self.samples = cells
            if self.samples:
                return None
        for said in texts_above(header, self.words):
            if names_field(said.label, "control") and hints.hints_at(said.label, hints.SAMPLE):
                self.samples = [said.text]
        if header.above and at is None and not self.samples:
            first, *rest = name_and_time(" ".join(filled(header.above[-1][1])))
            if rest and not is_datum(first) and ":" not in first and counts(header, 0):
                self.samples = [first]
        if self.samples:
            if at is not None:  # then Name heads something else
                self.analytes = cells_of(header, at)
            return None
        if at is not None:
            return at
        like = [
            c
            for c in self.texts
            if any(LIKE_A_CONTROL.search(folded(t)) for t in cells_of(header, c))
        ]
        like = [
            c for c in self.texts if hints.hints_at(header.names[c], hints.SAMPLE | {"name"})
        ] or like
        if like:
            self.samples = [
                cell for cell in cells_of(header, like[0]) if not names.is_summary(cell)
            ]
            return like[0]
        heads = [without_unit(header.names[c])[0] for c in self.numeric]
        if heads and all(_is_like_a_control(folded(name)) for name in heads):
            self.samples = heads
        return None

    def _find_analytes(self, sample_at: int | None) -> None:
        header = self.header
        results = self.results
        valued = [c for c in results if hints.hints_at(header.names[c], hints.VALUE)]
        by_column = self.samples and all(
            folded(without_unit(header.names[c])[0]) in map(folded, self.samples) for c in results
        )
        if self.analytes or not (valued or by_column or not any(header.names)):
            return
        self.analytes = list(self._labels(valued)) or self._column(sample_at) or self._titles()

    def _labels(self, valued: list[int]) -> Iterator[str]:
        """Those in a further row of the header."""
        header = self.header
        over = [cells for n, cells in header.above if n + 1 == header.number and len(valued) > 1]
        for row in (*header.beneath, *over):
            for at in valued:
                label = next(filter(None, reversed(row[: at + 1])), "") if row in over else row[at]
                if label and not is_unit(label.strip("()[]")) and not is_value(label):
                    yield label

    def _column(self, sample_at: int | None) -> list[str]:
        """The names in a column, if one sample has several of them, or the table has no header."""
        header = self.header
        for at in self.texts:
            if at == sample_at:
                continue
            seen: defaultdict[str, set[str]] = defaultdict(set)
            for row in header.head:
                seen["" if sample_at is None else row[sample_at]].add(row[at])
            own = [{re.sub(r"\d", "", name) for name in found if name} for found in seen.values()]
            shared = len(set(cells_of(header, at))) < len(cells_of(header, at)) or len(seen) == 1
            if shared and (
                all(len(found) > 1 for found in own)
                or (not any(header.names) and len(self.texts) == 2)
            ):
                return cells_of(header, at)
        return []

    def _titles(self) -> list[str]:
        """A title with the analyte's label; else that of the sheet, if the sheets are alike."""
        header = self.header
        for said in texts_above(header, self.words):
            if names_field(said.label, "analyte") or names.plain_name(said.label) == "name":
                return [said.text]
        if title := self._own_bare_title():
            return [title]
        alike = {h.sheet for h in self.headers if h.names == header.names and h.sheet}
        if not header.sheet or len(alike) < 2 or any(map(is_period, alike)):
            return []
        quantity = hints.hints_at(header.sheet, hints.VALUE | _STATISTICS | hints.SIGNAL)
        return [] if quantity else [header.sheet]

    def _own_bare_title(self) -> str | None:
        """Where each block under this header has another, they would otherwise be pooled."""
        alike = [h for h in self.headers if h.names == self.header.names and not h.parent][:100]
        if len(alike) < 2 or self.header not in alike:
            return None
        lasts = [[*bare_titles(h, self.words)][-1:] if h.newly_titled else [] for h in alike]
        found = [title for last in lasts for title in last]
        unlikely = any(is_period(t) or hints.hints_at(t, hints.VALUE | _STATISTICS) for t in found)
        if len(set(found)) < len(alike) or unlikely:
            return None
        return found[alike.index(self.header)]


def is_period(name: str) -> bool:
    """Such as Sheet1, March or 2026."""
    return bool(re.search(r"\d", name) or hints.CALENDAR.search(name))


def _is_like_a_control(name: str) -> bool:
    return bool(LIKE_A_CONTROL.search(name) or _LIKE_A_LEVEL.fullmatch(name))
