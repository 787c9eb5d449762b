"""The columns of values, in each shape that a table may have."""

import re
from collections.abc import Iterator

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.cells.units import without_unit
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.columns import (
    ValueColumn,
    counts,
    holds_values,
    mostly,
    value_column,
)
from labqc.daemon.reading.mapping.titles import is_measured_at
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import filled, is_datum, padded
from labqc.daemon.reading.tables.rows import Header, Line
from labqc.rules.names import folded


def replicate_columns(header: Header, free: list[int]) -> list[ValueColumn]:
    numbered = sorted((n, at) for at in free if (n := names.replicate_name(header.names[at])))
    stems = {stem for (stem, _), _ in numbered}
    if len(stems) == 1 and (len(numbered) > 1 or stems == {"values"}):
        return [value_column(header, at) for _, at in numbered]
    return []


def wide_columns(
    header: Header, vocabulary: Vocabulary, free: list[int], by_control: bool, discover: bool
) -> list[ValueColumn]:
    """Those that are headed by an analyte or a control. With `discover`, by anything."""
    columns = []
    for at in free:
        name = header.names[at]
        bare, _unit = without_unit(name)
        if analyte := vocabulary.analyte(name):
            columns.append(value_column(header, at)._replace(analyte=analyte))
        elif by_control and vocabulary.is_control(bare):
            columns.append(value_column(header, at)._replace(control=bare))
        elif discover and name and not names.common_field(name):
            numbers = mostly(is_value(row[at]) for row in header.head if row[at])
            if numbers and not (hints.words_of(bare) or {""}) <= hints.NOT_A_RESULT - {"n"}:
                columns.append(value_column(header, at)._replace(analyte=bare))
    return _distinct(header, columns)


def _distinct(header: Header, columns: list[ValueColumn]) -> list[ValueColumn]:
    seen: dict[str, int] = {}
    for column in columns:
        name = column.analyte or column.control or ""
        first = seen.setdefault(folded(name), column.at)
        if first != column.at:
            raise InputError(
                f"columns {first + 1} and {column.at + 1} are both {name}; "
                "choose with analytes for its source"
            )
    return columns


def likeliest_value(header: Header, among: list[int], *, hinted: bool = False) -> int | None:
    """The one column of numbers that can be a result. With `hinted`, its name must say so."""
    left = [at for at in among if not hints.hints_at(header.names[at], hints.NOT_A_RESULT)]
    named = [at for at in left if hints.hints_at(header.names[at], hints.VALUE)]
    named = [at for at in named if holds_values(header, at)] or named
    if not named and not hinted:
        left = [at for at in left if holds_values(header, at)]
        named = left if len(left) == 1 else [at for at in left if not counts(header, at)]
    if len(named) > 1:  # Q-value and Result rate say less than Amount
        telling = hints.VALUE - {"value", "result", "results"}
        named = [at for at in named if hints.hints_at(header.names[at], telling)] or named
    if len(named) > 1:
        named = [at for at in named if "final" in hints.words_of(header.names[at])]
    return named[0] if len(named) == 1 else None


def grouped_columns(header: Header, vocabulary: Vocabulary, free: list[int]) -> list[ValueColumn]:
    """Where another row of the header names the analytes, each over one or more columns."""
    own = header.parent or header
    over = [cells for number, cells in own.above if 0 < own.number - number <= 2]
    for row in (*reversed(over), *header.beneath):
        groups = {
            label: span
            for label, columns in _groups(padded(row, len(header.names))).items()
            if (span := [at for at in columns if at in free])
        }
        numeric = [span for span in groups.values() if any(_measures(header, at) for at in span)]
        known = {label: name for label in groups if (name := _analyte_in(label, vocabulary))}
        if not known or len(numeric) < 2 or filled(row)[0].endswith(":"):
            continue
        columns = []
        for label, analyte in known.items():
            at = likeliest_value(header, groups[label])
            first = min(min(span) for span in groups.values())
            if at is None and not any(holds_values(header, a) for a in groups[label]):
                continue
            if at is None or (header.names[at] and header.names[at] in header.names[:first]):
                raise InputError(
                    f"it is unclear which column under {label!r} holds its result; set "
                    f'analytes = {{ "{analyte}" = {groups[label][0] + 1}, … }} for its source'
                )
            unit = value_column(header, at).unit or without_unit(label)[1] or None
            columns.append(ValueColumn(at, unit, analyte))
        if columns:
            return _distinct(header, columns)
    return []


def _measures(header: Header, at: int) -> bool:
    return holds_values(header, at) and (at > 0 or not counts(header, at))


def _groups(row: list[str]) -> dict[str, list[int]]:
    """The columns that each cell spans."""
    groups: dict[str, list[int]] = {}
    label = ""
    for at, cell in enumerate(row):
        if label := cell or label:
            groups.setdefault(label, []).append(at)
    return groups


def _analyte_in(label: str, vocabulary: Vocabulary) -> str | None:
    return vocabulary.analyte(label) or vocabulary.analyte(re.sub(r"(?i) results?$", "", label))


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
    """Where each sample has a column, and is named in a row above the header."""
    own, stated = header.parent or header, vocabulary.mapping.across
    above = [(number, padded(cells, len(header.names))) for number, cells in own.above]
    if stated:
        row = _stated_row([*above, (own.number, list(header.names))], stated["control"])
        named = [at for at in free if row[at] and holds_values(header, at)]
    else:
        for (_, row), named in sample_rows(header, free):
            kinds = {header.names[at] for at in named}
            parallel = len(kinds) == 1 or not any(hints.hints_at(k, hints.VALUE) for k in kinds)
            if parallel and any(vocabulary.is_control(row[at]) for at in named):
                break
        else:
            return []
    columns = [value_column(header, at)._replace(control=row[at]) for at in named]
    return with_times(header, vocabulary, columns)


def with_times(
    header: Header, vocabulary: Vocabulary, columns: list[ValueColumn]
) -> list[ValueColumn]:
    """The samples' columns, each with the time that stands above it."""
    own, stated = header.parent or header, vocabulary.mapping.across
    above = [(number, padded(cells, len(header.names))) for number, cells in own.above]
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
    raise InputError(f"there is no row {wanted!r} above the header, as across says")
