"""Named columns of any table, for the studies."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.reading.cells.conventions import DecimalEvidence
from labqc.daemon.reading.cells.numbers import Percent, read_value
from labqc.daemon.reading.mapping.names import (
    common_field,
    find_column,
    is_summary,
    missing_column,
    plain_name,
)
from labqc.daemon.reading.tables.opening import open_file, open_table
from labqc.daemon.reading.tables.rows import Broken, Header, Row, Table
from labqc.rules.values import number

_NOT_MEASURED = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a"})
_OF_WHAT = re.compile(r"(of)?(recovery|recoveries|results?|values?|bias)$")
_MEANS = ("mean", "average", "avg", "mittelwert", "moyenne", "среднее")


class StudyRow(NamedTuple):
    number: int  # the row in the file
    cells: dict[str, Any]  # by the names that were asked for: text, Decimal, or None where empty


def read_columns(
    path: Path,
    names: Sequence[str],
    numeric: Collection[str] = (),
    optional: Collection[str] = (),
    per_cent: Collection[str] = (),
) -> list[StudyRow]:
    """The rows of a table, less its titles, footers, and Mean and SD rows. Raises InputError.

    Those of `names` that are `numeric` give a Decimal, or None for a cell that is empty or NA.
    Those that are `optional` may be empty or missing, and are then None; other text must be there.
    Those that are in `per_cent` may have that sign, or a workbook's format for it.
    """
    with open_study_table(path, names) as table:
        return named_rows(table, names, numeric, optional, per_cent)


@contextmanager
def open_study_table(path: Path, names: Sequence[str]) -> Iterator[Table]:
    """`names` help to find the header. An InputError gets the file's name."""
    plain = {plain_name(name) for name in names}

    def known(cell: str) -> bool:
        return plain_name(cell) in plain

    with open_file(path) as file, open_table(file, UNAIDED, known, names) as table:
        yield table


def named_rows(
    table: Table,
    names: Sequence[str],
    numeric: Collection[str],
    optional: Collection[str],
    per_cent: Collection[str] = (),
) -> list[StudyRow]:
    """As `read_columns`, of a table that is open."""
    labels = [name for name in names if name not in numeric and name not in optional]
    rows = _without_statistics(list(_named_cells(table, names, optional, [*labels, *numeric])))
    rows = _without_decoration(rows, labels, numeric)
    if not rows:
        raise InputError("there are no rows of data")
    for row, name in product(rows, per_cent):
        if cell := row.cells[name]:
            shown = cell.shown() if isinstance(cell, Percent) else cell
            row.cells[name] = shown[:-1].rstrip() if shown.endswith("%") else cell
    decimal = _decimal_mark(rows, numeric, semicolons=table.facts.get("delimiter") == ";")
    for row in rows:
        _convert(row, labels, numeric, decimal)
    return rows


def has_column(header: Header, name: str) -> bool:
    return _column(header, name) is not None


def _decimal_mark(rows: list[StudyRow], numeric: Collection[str], semicolons: bool) -> str | None:
    """Raises InputError if a cell such as 1,234 stays in doubt."""
    evidence = DecimalEvidence(semicolons)
    doubts: dict[str, tuple[int, str]] = {}
    for row in reversed(rows):  # so that the first row in doubt is the one that is kept
        for name in numeric:
            if mark := evidence.see(row.cells[name] or ""):
                doubts[mark] = row.number, row.cells[name]
    for mark, (at, cell) in doubts.items():
        if evidence.leaves_open(mark):
            raise InputError(
                f"row {at}: {cell!r} may have a decimal mark or a thousands separator; "
                "write the numbers with a decimal point and no separator"
            )
    return evidence.mark()


def _named_cells(
    table: Table, names: Sequence[str], optional: Collection[str], needed: Collection[str]
) -> Iterator[tuple[str, StudyRow]]:
    """From the first sheet that has the columns. Each row comes with its caption: its first cell,
    unless that is of a `needed` column."""
    captioned: set[Header] = set()
    places: dict[Header, dict[str, int | None]] = {}
    chosen: Header | None = None
    lacking: InputError | None = None
    for row in table.rows():
        if isinstance(row, Broken):
            raise InputError(f"row {row.number}: {row.cause}")
        header = row.header
        if header not in places:
            places[header] = {name: _column(header, name) for name in names}
            if not header.keyed and all(places[header][name] != 0 for name in needed):
                captioned.add(header)
            absent = [n for n in names if places[header][n] is None and n not in optional]
            if not absent:
                chosen = chosen or header
            else:
                lacking = lacking or missing_column(header, absent[0])
        if header is chosen or header.keyed:
            _check_width(row)
            cells = {
                n: None if i is None else row.cells[i] or None for n, i in places[header].items()
            }
            if header.keyed or not _labelled_as_summary(row, places[header].values()):
                yield row.cells[0] if header in captioned else "", StudyRow(row.number, cells)
    if lacking and not chosen:
        raise lacking


def _column(header: Header, name: str) -> int | None:
    """A study's `value` may also be called result, and so on."""
    at = find_column(header, name)
    if at is None and name == "value":
        others = [i for i, column in enumerate(header.names) if _usually_holds(column, "value")]
        return others[0] if len(others) == 1 else None
    return at


def _usually_holds(column: str, field: str) -> bool:
    found = common_field(column)
    return found is not None and found.field == field


def _check_width(row: Row) -> None:
    if len(row.cells) > len(row.header.names):
        raise InputError(f"row {row.number} has more cells than the header; is a comma unquoted?")


def _labelled_as_summary(row: Row, used: Collection[int | None]) -> bool:
    """By a column that the study does not use, such as that of the replicate."""
    names = row.header.names
    return any(
        at not in used and _usually_holds(names[at], "replicate") and is_summary(cell)
        for at, cell in enumerate(row.cells)
        if cell and not cell[0].isdigit()
    )


def _without_statistics(captioned: list[tuple[str, StudyRow]]) -> list[StudyRow]:
    """Less each Mean row and the rows beside it, such as SD, n and CV %, by their captions.

    An analyte N or an operator SD has more rows than there are means, and so stays.
    """
    counts = Counter(caption for caption, _ in captioned)
    words = {caption: _statistic(caption) for caption in counts}
    means = sum(count for caption, count in counts.items() if words[caption] in _MEANS)
    if means in (0, len(captioned)):
        return [row for _, row in captioned]
    kept = []
    for alike, rows in groupby(
        captioned, lambda pair: words[pair[0]] != "" and counts[pair[0]] <= means
    ):
        run = list(rows)
        if not (alike and any(words[caption] in _MEANS for caption, _ in run)):
            kept += [row for _, row in run]
    return kept


def _statistic(caption: str) -> str:
    """Its word for one, or else nothing.

    >>> [_statistic(each) for each in ("Mean recovery", "CV %", "Std 1", "Mean cell volume")]
    ['mean', 'cv', '', '']
    """
    if not caption or caption[0].isdigit():
        return ""
    word = _OF_WHAT.sub("", plain_name(caption))
    return word if is_summary(word) else ""


def _without_decoration(
    rows: list[StudyRow], labels: list[str], numeric: Collection[str]
) -> list[StudyRow]:
    """A lab or an operator may be called N or SD, so such a word counts only where the row lacks
    another label, or the table has Mean rows too."""
    words = {row.cells[name] for row in rows for name in labels} - {None}
    words = {word for word in words if is_summary(word) and len(word) > 1}
    means = any(plain_name(word) in _MEANS for word in words)

    def decoration(cells: dict[str, Any]) -> bool:
        given = [cells[name] for name in labels]
        if words and not words.isdisjoint(given) and (means or None in given):
            return True
        return all(cells[name] is None for name in numeric) and (None in given or len(given) < 2)

    return [row for row in rows if not decoration(row.cells)] if numeric else rows


def _convert(row: StudyRow, labels: list[str], numeric: Collection[str], mark: str | None) -> None:
    for name, cell in row.cells.items():
        if name in numeric:
            try:
                row.cells[name] = _number(cell or "", mark)
            except ValueError:
                raise InputError(f"row {row.number}: {name} is {cell!r}, not a number") from None
        elif cell is not None:
            row.cells[name] = str(cell)
        elif name in labels:
            raise InputError(f"row {row.number}: {name} is empty")


def _number(cell: str, mark: str | None) -> Decimal | None:
    if cell.lower() in _NOT_MEASURED:
        return None
    value, unit = read_value(cell, mark)
    if unit:
        raise ValueError(unit)
    return number(value)
