"""Empty cells that continue the name or the date above them."""

from itertools import pairwise

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.mapping.decoration import is_decoration
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.names import is_summary
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import CLOCK
from labqc.daemon.reading.tables.rows import Header, Row

_MAX_GROUP = 10_000


class Filler:
    """Unless `fill` says so, a cell is filled only where it cannot just have been forgotten.

    A sample continues while its rows name new analytes or replicates and give no time of their
    own. A date continues where the table never writes a date twice, and while no series repeats.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._stated = vocabulary.mapping.fill
        self._block: Header | None = None
        self._columns: list[int] = []
        self._when: list[int] = []
        self._dated_once = False
        self._last: Row | None = None
        self._group: set[tuple[str, ...]] = set()  # what was measured since the cells were written

    def enter(self, header: Header, layout: Layout) -> None:
        if (block := header.parent or header) is self._block and not layout.titled:
            return
        fields = layout.fields
        self._block, self._last = block, None
        self._when = [fields[name] for name in ("date", "time") if name in fields]
        wanted = ("control", "date", "time") if self._stated is None else self._stated
        if {"date", "time"} & set(wanted) and len(self._when) == 1:
            wanted = (*wanted, "date", "time")  # a lone column of either name is both
        self._columns = [at for name, at in fields.items() if name in wanted and not header.keyed]
        if self._when:
            days = [row[self._when[0]] for row in header.head]
            once = not any(a and a == b for a, b in pairwise(days))
            self._dated_once = once and not any(CLOCK.search(day) for day in days)

    def filled(self, row: Row, layout: Layout) -> Row:
        cells, last = row.cells, self._last
        empty = [at for at in self._columns if not cells[at]] if "" in cells else None
        if not empty:
            self._last = row
            if self._group:
                self._group = set()
            return row
        sample = layout.cell("control", cells)
        analyte = cells[layout.fields["analyte"]] if "analyte" in layout.fields else ""
        if not analyte and not any(is_value(cells[column.at]) for column in layout.values):
            if len(empty) < len(self._columns):
                self._last = row
            return row
        if is_summary(analyte, surely=True):
            return row
        if not analyte and is_decoration(row, layout, known=bool(sample)):
            return row
        if last is not None:
            whole = list(cells)
            for at in empty:
                whole[at] = last.cells[at]
            if self._stated is not None or self._continues(row, whole, empty, last, layout):
                row = row._replace(cells=whole)
            else:
                self._group = set()
        self._last = row
        return row

    def _continues(
        self, row: Row, whole: list[str], empty: list[int], last: Row, layout: Layout
    ) -> bool:
        if layout.fields.get("control") in empty:
            plausible = row.number == last.number + 1 and all(at in empty for at in self._when)
        else:
            plausible = self._dated_once and self._when[0] in empty
            if len(self._when) > 1:  # then the clock time must be there, and must not step back
                clock = self._when[1]
                return plausible and clock not in empty and _later(whole[clock], last.cells[clock])
        self._group.add(_measured(last.cells, layout))
        new = _measured(whole, layout) not in self._group
        return plausible and new and len(self._group) < _MAX_GROUP


def _measured(cells: list[str], layout: Layout) -> tuple[str, ...]:
    return tuple(layout.cell(field, cells) for field in ("control", "analyte", "replicate"))


def _later(clock: str, before: str) -> bool:
    return clock.partition(":")[0].zfill(2) >= before.partition(":")[0].zfill(2)
