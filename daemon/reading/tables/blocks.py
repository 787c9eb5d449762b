"""A sheet as blocks, one beneath or beside another, each with its own header and titles."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.tables.boundaries import Aside, Boundaries, Event
from labqc.daemon.reading.tables.header_rows import Start
from labqc.daemon.reading.tables.headers import HEAD_ROWS, built_header
from labqc.daemon.reading.tables.lines import Words, filled, is_page_line, padded, title_kind
from labqc.daemon.reading.tables.rows import Header, Line, Row, written_width

_MAX_TITLES = 120


def block_rows(
    lines: Iterable[Line], main: Header, last: int, mapping: MappingSettings, words: Words
) -> Iterator[Row]:
    """Every line from the first header on, less that header's units and its repeats.

    `main` is the sheet's likeliest header, and `last` the last of its rows.
    """
    repeat = list(main.names)
    while repeat and not repeat[-1]:
        repeat.pop()
    columns = (*mapping.fields.values(), *mapping.analytes.values(), *mapping.replicates)
    by_position = any(type(column) is int for column in columns)
    roots = panels = [main]
    titles: list[Line] = []
    for event, head in _with_heads(Boundaries(main, mapping, words).events(lines)):
        if isinstance(event, Start):
            titles = _in_force(titles, event, words)
            if event.header is None:
                panels = [replace(root, parent=root) for root in roots]
            else:
                header = (
                    built_header(event.header, event.beneath, head) if event.header[0] else main
                )
                header = replace(header, sheet=main.sheet, sheet_name=main.sheet_name)
                panels = [header] if by_position else _side_by_side(header, words)
            alone, new = len(panels) == 1, bool(event.titles)
            panels = [_titled(panel, titles, alone, new) for panel in panels]
            if event.header is not None:
                roots = panels
            continue
        aside = isinstance(event, Aside)
        number, cells = event.line if isinstance(event, Aside) else event
        if cells == repeat or main.number < number <= last:
            continue
        if aside or len(panels) == 1:
            header, width = panels[0], len(panels[0].names)
            whole = cells if len(cells) >= width else padded(cells, width)
            yield Row(number, header, whole, aside, written_width(cells))
            continue
        for panel in panels:
            if any(own := _within(cells, panel)):
                yield Row(number, panel, own)


def _with_heads(events: Iterator[Event]) -> Iterator[tuple[Event, list[list[str]]]]:
    """Each event, with the first rows beneath its header.

    Repeats of a header share those rows, so that a page with no control is read like the others.
    """
    names: list[str] | None = None
    held: list[Event] = []
    head: list[list[str]] = []
    for event in events:
        if isinstance(event, Start) and event.header and event.header[1] != names:
            yield from ((one, head) for one in held)
            names, held, head = event.header[1], [event], []
        elif not held:
            yield event, head
        else:
            held.append(event)
            if not isinstance(event, Start | Aside):
                head.append(event[1])
            if len(head) >= HEAD_ROWS or len(held) > 8 * HEAD_ROWS:
                yield from ((one, head) for one in held)
                held = []
    yield from ((one, head) for one in held)


def _in_force(earlier: list[Line], start: Start, words: Words) -> list[Line]:
    """A title holds until one of its kind replaces it, or one of a new kind casts doubt on it."""
    own = [line for line in start.titles if not is_page_line(line) or len(filled(line[1])) > 1]
    kinds = {title_kind(cells, words) for _, cells in own}
    known = {title_kind(cells, words) for _, cells in earlier}
    if start.header is None:
        known.add("")  # a mere subheading
    if not kinds <= known:
        return own
    kept = [line for line in earlier if title_kind(line[1], words) not in kinds]
    return [*kept, *own][-_MAX_TITLES:]


def _titled(panel: Header, titles: list[Line], alone: bool, new: bool) -> Header:
    if not alone:
        titles = [(n, own) for n, cells in titles if any(own := _within(cells, panel))]
    return replace(panel, above=tuple(titles), newly_titled=new)


def _within(cells: list[str], panel: Header) -> list[str]:
    width = len(panel.names)
    return padded(cells[panel.offset : panel.offset + width], width)


def _side_by_side(header: Header, words: Words) -> list[Header]:
    edges = _repeats(header.names) or _gaps(header, words)
    if not edges:
        return [header]
    return [
        replace(
            header,
            names=header.names[left:right],
            units=header.units[left:right],
            head=tuple(row[left:right] for row in header.head if any(row[left:right])),
            beneath=tuple(row[left:right] for row in header.beneath),
            offset=left,
        )
        for left, right in pairwise([0, *edges, len(header.names)])
    ]


def _repeats(names: tuple[str, ...]) -> list[int]:
    """Where the same run of names begins again."""
    first = next(filter(None, names), None)
    starts = [at for at, name in enumerate(names) if name == first]
    runs = {tuple(filter(None, names[a:b])) for a, b in pairwise([*starts, len(names)])}
    if len(starts) < 2 or len(runs) > 1 or len(runs.pop()) < 2 or starts[0] > 0:
        return []
    return starts[1:]


def _gaps(header: Header, words: Words) -> list[int]:
    """Where a table begins after an empty column: it has its own samples, or its own first name."""
    names = header.names
    empty = [at for at, n in enumerate(names) if not n and not any(r[at] for r in header.head)]
    if not empty or not any(names):
        return []
    first = next(filter(None, names))
    edges: list[int] = []
    seen = False
    for left, right in pairwise([0, *(at + 1 for at in empty), len(names)]):
        cells = {cell for row in header.head for cell in row[left:right] if cell}
        own = first in names[left : left + 1] or any(map(words.is_control, cells))
        if own and len(filled(list(names[left:right]))) > 1:
            edges += [left] if seen else []
            seen = True
    return edges
