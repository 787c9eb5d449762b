"""The columns of values, in each shape that a table may have."""

import re

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.units import without_unit
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.columns import (
    ValueColumn,
    cells_of,
    counts,
    holds_values,
    label,
    mostly,
    value_column,
)
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import filled, padded
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded

_FOUND = frozenset({"calc", "calculated", "measured", "found", "observed"})
# Numbers under these words are seldom the result, but not so surely that another column must be.
_DOUBTFUL = hints.REFERENCE | hints.words_of(
    "true theoretical theor spike spiked added reference ref known soll sollwert uncertainty "
    "score bias diff difference rpd"
)
_COMPARED = frozenset({"recovery", "accuracy"})
_SIGN = frozenset({"qualifier", "qual", "sign", "prefix", "operator"})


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
    labels = [*header.beneath, *(row for row in header.head[:1] if not row[0])]
    for at in free:
        name = header.names[at]
        bare, _unit = without_unit(name)
        if any(_is_spread(row[at]) for row in labels):
            continue
        if analyte := vocabulary.analyte(name):
            columns.append(value_column(header, at)._replace(analyte=analyte))
        elif by_control and vocabulary.is_control(bare):
            columns.append(value_column(header, at)._replace(control=bare))
        elif discover and name and not names.common_field(name):
            numbers = mostly(is_value(row[at]) for row in header.head if row[at])
            numbers = numbers and not _is_ordinal(header, at)
            if numbers and not (hints.words_of(bare) or {""}) <= hints.NOT_A_RESULT - {"n"}:
                columns.append(value_column(header, at)._replace(analyte=bare))
    return _distinct(header, columns)


def _is_spread(cell: str) -> bool:
    words = hints.words_of(cell)
    return bool(words) and words <= hints.SPREAD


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
        named = [at for at in left if holds_values(header, at) and not _numbers_rows(header, at)]
    if len(named) > 1:  # Q-value and Result rate say less than Amount
        telling = hints.VALUE - {"value", "result", "results"}
        named = [at for at in named if hints.hints_at(header.names[at], telling)] or named
    if len(named) > 1:
        named = [at for at in named if "final" in hints.words_of(header.names[at])]
    if len(named) != 1 or hints.hints_at(header.names[named[0]], _DOUBTFUL):
        return None
    return named[0]


def _numbers_rows(header: Header, at: int) -> bool:
    return counts(header, at) or _is_ordinal(header, at)


def _is_ordinal(header: Header, at: int) -> bool:
    words = hints.words_of(header.names[at])
    return bool(words) and words <= hints.ORDINAL and all(map(str.isdecimal, cells_of(header, at)))


def check_not_nominal(header: Header, at: int, free: list[int], series: list[int]) -> None:
    """Beside a calculated concentration, a plain one that never varies is what was expected.

    `series` are the columns that tell one series from another.
    """
    for other in free:
        words = hints.words_of(without_unit(header.names[other])[0])
        if not (words & _FOUND and words <= _FOUND | hints.VALUE and holds_values(header, other)):
            continue
        rows = [row for row in header.head if row[at] and row[other]]
        plain, found = ({(*(r[c] for c in series), r[own]) for r in rows} for own in (at, other))
        count = len({key[:-1] for key in plain})
        compared = any(hints.hints_at(name, _COMPARED) for name in header.names)
        if len(plain) == count and plain != found and (len(found) > count or compared):
            raise InputError(
                f"column {label(header, at)} may hold the nominal value and column "
                f"{label(header, other)} the result; set fields.value for its source"
            )


def with_sign(header: Header, column: ValueColumn, free: list[int]) -> ValueColumn:
    """With the column beside it in which a < or > would be its own.

    Under Flag those signs may compare it with a range.
    """
    for at in (column.at - 1, column.at + 1):
        if at not in free or holds_values(header, at):
            continue
        words = hints.words_of(header.names[at])
        if owner := column.analyte or column.control:
            own = hints.words_of(owner) < words
        else:
            own = bool(words & _SIGN) or (at < column.at and not words & hints.INCIDENTAL)
        if own:
            return column._replace(sign_at=at)
    return column


def grouped_columns(header: Header, vocabulary: Vocabulary, free: list[int]) -> list[ValueColumn]:
    """Where another row of the header names the analytes, each over one or more columns."""
    own = header.parent or header
    over = [cells for number, cells in own.above if 0 < own.number - number <= 2]
    for row in (*reversed(over), *header.beneath):
        groups = {
            title: span
            for title, columns in _groups(padded(row, len(header.names))).items()
            if (span := [at for at in columns if at in free])
        }
        numeric = [span for span in groups.values() if any(_measures(header, at) for at in span)]
        known = {title: name for title in groups if (name := _analyte_in(title, vocabulary))}
        if not known or len(numeric) < 2 or filled(row)[0].endswith(":"):
            continue
        columns = []
        for title, analyte in known.items():
            at = likeliest_value(header, groups[title])
            first = min(min(span) for span in groups.values())
            if at is None and not any(holds_values(header, a) for a in groups[title]):
                continue
            if at is None or (header.names[at] and header.names[at] in header.names[:first]):
                raise InputError(
                    f"it is unclear which column under {title!r} holds its result; set "
                    f'analytes = {{ "{analyte}" = {groups[title][0] + 1}, … }} for its source'
                )
            unit = value_column(header, at).unit or without_unit(title)[1] or None
            columns.append(ValueColumn(at, unit, analyte))
        if columns:
            return _distinct(header, columns)
    return []


def _measures(header: Header, at: int) -> bool:
    return holds_values(header, at) and (at > 0 or not counts(header, at))


def _groups(row: list[str]) -> dict[str, list[int]]:
    """The columns that each cell spans."""
    groups: dict[str, list[int]] = {}
    title = ""
    for at, cell in enumerate(row):
        if title := cell or title:
            groups.setdefault(title, []).append(at)
    return groups


def _analyte_in(title: str, vocabulary: Vocabulary) -> str | None:
    return vocabulary.analyte(title) or vocabulary.analyte(re.sub(r"(?i) results?$", "", title))
