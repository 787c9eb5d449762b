"""Rows that are never results: filtered out, marked as excluded, or statistics of other rows."""

from collections import defaultdict
from enum import Enum
from functools import partial

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.columns import cells_of, holds_values, label
from labqc.daemon.reading.mapping.row_filter import is_wanted
from labqc.daemon.reading.tables.lines import filled, labelled
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded

_YES = frozenset({"1", "true", "yes", "y", "x", "*", "ja", "wahr", "oui", "да", "✓"})
_NO = frozenset({"0", "false", "no", "n", "nein", "falsch", "non", "нет"})
_FILLERS = frozenset({"is", "from", "in", "qc", "result", "flag", "data", "point", "calc"})
_EXCLUDED = frozenset({"excluded", "omitted", "discarded", "deleted", "ignored"})

_CANCELLED = frozenset({"cancelled", "canceled", "void", "voided", "retracted"})
_STATUS = frozenset({"status", "state"})


class Drop(Enum):
    FILTERED = "filtered out"
    EXCLUDED = "excluded"
    STATISTIC = "statistics"
    DOUBTED = "marked"  # as rejected, which may be the very failure that QC is to see


class Sieve:
    def __init__(
        self, header: Header, mapping: MappingSettings, unused: list[int], sample_at: int | None
    ) -> None:
        """`unused` are the columns that may mark a row. Raises InputError."""
        self._mapping = mapping
        places = (*mapping.only, *mapping.skip)
        self.titles = {p: text for p in places if (text := _title(header, p)) is not None}
        self._places = {p: None if p in self.titles else _column(header, p) for p in places}
        self.marks: list[tuple[int, frozenset[str], Drop]] = []
        self._kinds: list[tuple[int, frozenset[str]]] = []
        self.unused = [at for at in unused if at not in self._places.values()]
        for at in self.unused:
            words = hints.words_of(header.names[at]) - _FILLERS
            if words and words <= hints.EXCLUDING:
                self.marks.append((at, _YES | _EXCLUDED, Drop.EXCLUDED))
            elif words and words <= hints.INCLUDING:
                self.marks.append((at, _NO, Drop.EXCLUDED))
            elif words and words <= hints.DOUBTING:
                self.marks.append((at, _YES, Drop.DOUBTED))
            elif words and words <= hints.VALIDATING:
                self.marks.append((at, _NO, Drop.DOUBTED))
            elif not holds_values(header, at):
                marks = _EXCLUDED | _CANCELLED if words & _STATUS else _EXCLUDED
                self.marks.append((at, marks, Drop.EXCLUDED))
                if statistics := _statistics(header, at, sample_at):
                    self._kinds.append((at, statistics))

    def drop(self, cells: list[str]) -> Drop | None:
        if self._places and not is_wanted(self._mapping, partial(self._cell, cells)):
            return Drop.FILTERED
        for at, marks, drop in self.marks:
            if cells[at].lower() in marks:
                return drop
        for at, words in self._kinds:
            if hints.hints_at(cells[at], words):
                return Drop.STATISTIC
        return None

    def doubt(self, header: Header, cells: list[str]) -> str:
        at = next(at for at, marks, _ in self.marks if cells[at].lower() in marks)
        column = label(header, at)
        return (
            f"column {column} marks a control's result, which may be void or may have failed; set "
            f"skip = {{ {column} = {cells[at]!r} }} or ignore = [{column}] for its source"
        )

    def _cell(self, cells: list[str], place: str) -> str:
        at = self._places[place]
        return self.titles.get(place, "") if at is None else cells[at]


def _title(header: Header, place: str) -> str | None:
    """Where no column has this name: the text after such a label above the block, or for "title"
    the whole line nearest to it."""
    if header.keyed or names.find_column(header, place) is not None:
        return None
    for _, cells in reversed(header.above):
        for name, text in labelled(cells):
            if folded(name) == folded(place):
                return text
    if folded(place) != "title":
        return None
    return " ".join(filled(header.above[-1][1])) if header.above else ""


def _column(header: Header, place: str) -> int | None:
    """A key of TOML is text, even where it is a position."""
    at = names.find_column(header, place)
    if at is None and place.isdecimal() and int(place):
        at = names.find_column(header, int(place))
    if at is None and not header.keyed:
        raise names.missing_column(header, place)
    return at


def _statistics(header: Header, at: int, sample_at: int | None) -> frozenset[str]:
    """The words that mark statistics in a column, if it is one that gives each row's kind.

    SD alone may be somebody's initials. A mean is the result where its sample has no other.
    """
    cells = set(cells_of(header, at))
    if hints.hints_at(header.names[at], hints.INCIDENTAL):
        return frozenset()
    if not any(hints.hints_at(cell, hints.MEAN | {"rsd", "stdev", "stddev"}) for cell in cells):
        return frozenset()
    spread = hints.SPREAD | {"min", "max", "minimum", "maximum"}
    means: defaultdict[str, set[bool]] = defaultdict(set)
    for row in header.head:
        if not hints.hints_at(row[at], spread):
            sample = "" if sample_at is None else folded(row[sample_at])
            means[sample].add(hints.hints_at(row[at], hints.MEAN))
    beside_singles = any(len(kinds) > 1 for kinds in means.values())
    return spread | hints.MEAN if beside_singles else spread
