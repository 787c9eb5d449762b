"""What is wrong with a row as a row. Its fields are checked later."""

from labqc.daemon.reading.mapping.columns import holds
from labqc.daemon.reading.mapping.decoration import is_decoration
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.tables.lines import is_number, padded
from labqc.daemon.reading.tables.rows import Row

_DITTO = frozenset({'"', "''", "〃", "”", "„", '-"-', "-//-", "ditto", "dito", "do."})
_SPLIT = "the row has more cells than the header; is a decimal comma not in quotes?"


class Faults:
    def __init__(self, samples: Samples, commas: bool) -> None:
        """`commas`: they part the cells, and the mapping does not say that none is a decimal."""
        self._samples, self._commas = samples, commas
        self._after_control = False

    def of(self, row: Row, layout: Layout, records: list[Record]) -> str | None:
        """Give it the rows in order."""
        cells, header = row.cells, row.header
        if not records:
            return self._skipped(row, layout)
        self._after_control = True
        if len(cells) > len(header.names) and not _trails(row, layout):
            return _SPLIT
        if self._commas and row.written > header.written > 0 and split_at(row, layout) is not None:
            return f'{_SPLIT} Set decimal = "," or "." for its source'
        if records[0].time is None and not header.keyed:
            when = [layout.fields[name] for name in ("date", "time") if name in layout.fields]
            if when and (not layout.strict or any(holds(header, at, bool) for at in when)):
                return (
                    'the time is missing; if it is that above, set fill = ["time"] for its source'
                )
        return None

    def _skipped(self, row: Row, layout: Layout) -> str | None:
        cells = row.cells
        if self._samples.lacks_analytes(row, layout):
            return "its control has no analytes; list them in the config, and import it again"
        if layout.strict or row.header.keyed or not self._after_control:
            return None
        measured = any(is_number(cells[column.at]) for column in layout.values)
        sample = layout.cell("control", cells)
        if measured and sample.lower() in _DITTO:
            return "the row has a ditto mark for its sample; write the control's name there"
        if sample or layout.values[0].control:
            self._after_control = self._samples.is_control(sample)
        elif (measured or layout.time(cells)) and not is_decoration(row, layout, known=False):
            return (
                "the row names no sample; if it belongs to the control above, name that, "
                'or set fill = ["control"] for its source'
            )
        return None


def mended(row: Row, layout: Layout) -> Row:
    """With the halves of its value joined, where it has one value and just one cell too many."""
    at = split_at(row, layout) if row.written == row.header.written + 1 else None
    if at is None or len(layout.values) > 1:
        return row
    cells = [*row.cells[:at], ",".join(row.cells[at : at + 2]), *row.cells[at + 2 :]]
    return row._replace(cells=padded(cells, len(row.header.names)), written=row.header.written)


def split_at(row: Row, layout: Layout) -> int | None:
    """The column of a value that may be the first half of one with a decimal comma."""
    for column in layout.values:
        whole, fraction = [*row.cells[column.at : column.at + 2], ""][:2]
        halves = whole.lstrip("<>-").isdecimal() and fraction.isdecimal()
        if halves and not holds(row.header, column.at, lambda cell: "." in cell):
            return column.at
    return None


def _trails(row: Row, layout: Layout) -> bool:
    """Whether further cells follow the named ones by design, and have shifted none of them."""
    header = row.header
    usual = 2 * sum(len(cells) > len(header.names) for cells in header.head) > len(header.head)
    if not usual:
        return False
    last = len(header.names) - 1
    pointed = all(holds(header, c.at, lambda cell: "." in cell) for c in layout.values)
    return pointed and last not in (column.at for column in layout.values)
