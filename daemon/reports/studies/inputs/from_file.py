"""A file's rows as the data of a study."""

from collections.abc import Sequence
from pathlib import Path

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.reading.cells.units import is_unit, unit_key
from labqc.daemon.reading.mapping.names import plain_name
from labqc.daemon.reading.study_table import StudyRow, has_column, named_rows, open_study_table
from labqc.daemon.reports.formatting import named
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.inputs.wide import LEVEL, Wide, find_wide, level_name
from labqc.rules.names import folded

VALUE = "value"
_KINDS = ("analyte", "unit")


def read_results(
    path: Path, value: str | Wide, columns: Sequence[str], by: str | None, unasked_by: bool
) -> Results:
    """`value` is the column of results, or several.

    With `unasked_by`, a column called level is taken as `by` if there is no other.
    """
    wide = value if isinstance(value, Wide) else None
    numeric = [value] if isinstance(value, str) else value.columns
    for name in numeric:
        if name in columns:
            raise UsageError(f"{name} holds the results, so it cannot also hold labels")
    optional = [LEVEL] if by is None and LEVEL not in (*columns, *numeric) else []
    labelled = [name for name in columns if name != LEVEL]
    with open_study_table(path, [*columns, *optional, *numeric]) as table:
        kinds = [
            name
            for name in _KINDS
            if name not in (*columns, *numeric) and any(has_column(h, name) for h in table.headers)
        ]
        if value == VALUE:
            wide = find_wide(table, labelled)
        if wide is None:
            names = [*columns, *optional, *numeric, *kinds]
            found = named_rows(table, names, numeric, [*optional, *kinds])
        elif wide.are_levels:
            found = named_rows(table, [*labelled, *wide.columns], wide.columns, [])
        else:
            found = named_rows(table, [*columns, *optional, *wide.columns], wide.columns, optional)
        has_days = any("day" in map(plain_name, header.names) for header in table.headers)

    notes = []
    result = value if isinstance(value, str) else VALUE
    if wide:
        found = [each for row in found for each in _unstacked(row, wide)]
        role = "levels" if wide.are_levels else "replicates"
        notes.append(f"The {named('column', wide.columns)} are read as {role}.")
    rows = [row for row in found if row.cells[result] is not None]
    if not rows:
        raise InputError(f"{path}: every {result} is empty")
    if empty := list(dict.fromkeys(str(row.number) for row in found if row.cells[result] is None)):
        lacking = "Empty cells are left out" if wide else "Without a result, and so left out"
        notes.append(f"{lacking}: {named('row', empty)}.")

    labels = {name: [row.cells[name] for row in rows] for name in (*columns, *optional)}
    if by is None and any(levels := labels.get(LEVEL, [])):
        if not unasked_by:
            if len(set(levels)) > 1:
                notes.append("The levels are taken together; --by level takes them one by one.")
        elif None in levels:
            raise InputError(f"{path}: row {rows[levels.index(None)].number}: {LEVEL} is empty")
        else:
            by = LEVEL
    for kind in () if wide else kinds:
        _one_kind(path, rows, kind, by)
    if wide and wide.are_levels and by != LEVEL and (by or unasked_by):
        raise UsageError(f"{path} has a column for each level, so --by can only be {LEVEL}")
    return Results(
        source=str(path),
        values=[row.cells[result] for row in rows],
        labels={name: _one_spelling(labels[name]) for name in filter(None, {*columns, by})},
        rows=[row.number for row in rows],
        by=by,
        notes=notes,
        has_days=has_days,
    )


def _one_kind(path: Path, rows: list[StudyRow], kind: str, by: str | None) -> None:
    """Results of several analytes, or in several units, have no precision in common."""
    key = unit_key if kind == "unit" else folded
    first: dict[str, str] = {}
    for row in rows:
        # A column called unit may also number bottles.
        if (label := row.cells[kind]) and (kind != "unit" or is_unit(label)):
            other = first.setdefault(folded(row.cells[by]) if by else "", label)
            if label != other and key(label) != key(other):
                advice = "convert them to one" if kind == "unit" else "give --by analyte"
                raise InputError(
                    f"{path}: row {row.number}: the {kind} is {label}, and {other} above; {advice}"
                )


def _unstacked(row: StudyRow, wide: Wide) -> list[StudyRow]:
    """A row for each of its results."""
    labels = {name: cell for name, cell in row.cells.items() if name not in wide.columns}
    rows = []
    for column in wide.columns:
        cells = labels | {VALUE: row.cells[column]}
        if wide.are_levels:
            cells[LEVEL] = level_name(column)
        rows.append(StudyRow(row.number, cells))
    return rows


def _one_spelling(labels: list[str]) -> list[str]:
    """Names match without regard to case. The first spelling stands for the others."""
    first: dict[str, str] = {}
    spelt = {label: first.setdefault(label.casefold(), label) for label in dict.fromkeys(labels)}
    return labels if len(first) == len(spelt) else [spelt[label] for label in labels]
