"""The first pass over a table: what its cells say about each other."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.conventions import DateEvidence, DecimalEvidence
from labqc.daemon.reading.cells.numbers import ambiguous_number
from labqc.daemon.reading.cells.times import ambiguous_date, read_time
from labqc.daemon.reading.mapping.decoration import is_decoration
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.mapping.walk import Layouts
from labqc.daemon.reading.tables.rows import Broken, Header, Row


@dataclass
class Survey:
    rows: int = 0
    decimal: str | None = None
    dates: str | None = None
    newest_first: bool = False
    doubts: dict[str, str] = field(default_factory=dict)  # by the setting that would end each


def survey(
    rows: Iterable[Row | Broken],
    mapping: MappingSettings,
    layouts: Layouts,
    samples: Samples,
    semicolons: bool,
) -> Survey:
    found = Survey()
    numbers, dates = DecimalEvidence(semicolons), DateEvidence()
    # For each kind of doubt (".", "," or "dates"), the first row and cell of a control that has it.
    doubted: dict[str, tuple[int, str]] = {}
    header: Header | None = None
    first_time = last_time = ""
    for step in layouts.walk(rows):
        found.rows += 1
        if isinstance(step, Broken) or not isinstance(layout := step.layout, Layout):
            continue
        row = step.row
        if row.aside:
            continue
        if row.header is not header:
            header = row.header
            _see_other_columns(header, layout, numbers)
            for column in layout.values:
                if column.time and dates.see(column.time):
                    doubted.setdefault("dates", (header.number, column.time))
        cells = row.cells
        sample = layout.cell("control", cells)
        samples.note(sample)
        open_cells = [(numbers.see(cells[c.at]), cells[c.at]) for c in layout.values]
        time = layout.time(cells)
        if time and not time.isalpha():
            first_time = first_time or time
            last_time = time
        if time and dates.see(time):
            open_cells.append(("dates", time))
        for kind, cell in open_cells:
            if not kind or kind in doubted or step.drop or not samples.wanted(layout, sample):
                continue
            if not is_decoration(row, layout, samples.is_control(sample)):
                doubted[kind] = row.number, cell
    layouts.check()
    found.decimal = mapping.decimal or numbers.mark()
    found.dates = mapping.dates or dates.order()
    for kind, (number, cell) in doubted.items():
        if kind == "dates" and not found.dates:
            found.doubts["dates"] = f"row {number}: {ambiguous_date(cell)}"
        elif kind != "dates" and not found.decimal and numbers.leaves_open(kind):
            found.doubts.setdefault("decimal", f"row {number}: {ambiguous_number(cell)}")
    with suppress(ValueError, TypeError):  # not times, or only one of them has an offset
        found.newest_first = read_time(first_time, found.dates) > read_time(last_time, found.dates)
    return found


def _see_other_columns(header: Header, layout: Layout, numbers: DecimalEvidence) -> None:
    used = {*layout.fields.values(), *(column.at for column in layout.values)}
    for cells in header.head:
        for at, cell in enumerate(cells):
            if at not in used:
                numbers.see_other(cell)
