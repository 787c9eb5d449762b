"""Tables with a column for each sample or each day."""

from collections.abc import Iterator

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.columns import ValueColumn, holds_values, value_column
from labqc.daemon.reading.mapping.titles import is_measured_at
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import filled, is_datum, is_number, padded
from labqc.daemon.reading.tables.rows import Header, Line

_FIRST_ROWS = 5  # beneath the header, which may still describe the samples


def sample_rows(header: Header, free: list[int]) -> Iterator[tuple[Line, list[int]]]:
    """The lines above that have a name over each column of results, with those columns."""
    own = header.parent or header
    numeric = [at for at in free if holds_values(header, at)]
    for number, cells in own.above:
        row = padded(cells, len(header.names))
        named = [at for at in free if row[at] and (at in numeric or at > min(numeric, default=at))]
        if not named or any(cell.endswith(":") for cell in row[named[0] :]):
            continue
        if any(map(is_time, row)) or any(row[len(header.names) :]):
            continue  # a title of the whole block
        others = [at for at in numeric if at > named[0] and at not in named]
        spare = all(hints.hints_at(header.names[at], hints.NOT_A_RESULT) for at in others)
        if spare and not any(hints.hints_at(header.names[at], hints.SIGNAL) for at in named):
            yield (number, row), named


def across_columns(header: Header, vocabulary: Vocabulary, free: list[int]) -> list[ValueColumn]:
    """Those that a row above the header names, or the header itself; or that `across` gives."""
    stated = vocabulary.mapping.across
    measured = [at for at in free if any(is_number(row[at]) for row in header.head)]
    if stated.get("control"):
        row = _stated_row(_lines(header), stated["control"])
        columns = [value_column(header, at)._replace(control=row[at]) for at in measured if row[at]]
    elif stated.get("time"):
        row = _stated_row(_lines(header), stated["time"])
        columns = [value_column(header, at) for at in measured if is_time(row[at])]
    else:
        columns = _named_columns(header, vocabulary, free)
    return with_times(header, vocabulary, columns) if columns else []


def _named_columns(header: Header, vocabulary: Vocabulary, free: list[int]) -> list[ValueColumn]:
    for (_, row), named in sample_rows(header, free):
        kinds = {header.names[at] for at in named}
        parallel = len(kinds) == 1 or not any(hints.hints_at(k, hints.VALUE) for k in kinds)
        if parallel and any(vocabulary.is_control(row[at]) for at in named):
            return [value_column(header, at)._replace(control=row[at]) for at in named]
    own = [at for at in free if vocabulary.is_control(header.names[at])]
    if len({header.names[at] for at in own}) == len(own):
        return []  # an ordinary table with a column for each control
    return [value_column(header, at)._replace(control=header.names[at]) for at in own]


def _lines(header: Header) -> list[Line]:
    """Those above the header, and the header; and with no number, the first rows beneath it."""
    own = header.parent or header
    lines = [*own.above, (own.number, list(header.names))]
    lines += [(0, cells) for cells in (*header.beneath, *header.head[:_FIRST_ROWS])]
    return [(number, padded(cells, len(header.names))) for number, cells in lines]


def with_times(
    header: Header, vocabulary: Vocabulary, columns: list[ValueColumn]
) -> list[ValueColumn]:
    """The samples' columns, each with the time that stands in it."""
    stated, above = vocabulary.mapping.across, _lines(header)
    dated = [cells for _, cells in above if any(is_time(cells[c.at]) for c in columns)]
    if "time" in stated:
        dated = [_stated_row(above, stated["time"])] if stated["time"] else []
    dated = [cells for cells in dated if is_measured_at(_row_label(cells))] or dated
    if len(dated) > 1:
        raise InputError(
            "several rows above the samples hold dates; set across.time for its source"
        )
    for column in columns:
        if dated and not dated[0][column.at] and vocabulary.is_control(column.control or ""):
            raise InputError(
                f"column {column.at + 1} has no date above it, as other samples have; "
                "write it in, or set across.time = false for its source"
            )
    return [column._replace(time=dated[0][column.at] if dated else None) for column in columns]


def _row_label(cells: list[str]) -> str:
    return " ".join(cell for cell in cells if cell and not is_datum(cell))


def _stated_row(lines: list[Line], wanted: str | int) -> list[str]:
    for number, cells in lines:
        if wanted == number or names.plain_name(str(wanted)) in map(
            names.plain_name, filled(cells)
        ):
            return cells
    raise InputError(f"there is no row {wanted!r} in or above the header, as across says")
