"""A file's rows as the data of a study."""

from collections.abc import Sequence
from pathlib import Path

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.reading.study_table import read_columns
from labqc.daemon.reports.formatting import named
from labqc.daemon.reports.studies.inputs.results import Results

LEVEL = "level"


def read_results(
    path: Path, value: str, columns: Sequence[str], by: str | None, unasked_by: bool
) -> Results:
    """With `unasked_by`, a column called level is taken as `by` if there is no other."""
    if value in columns:
        raise UsageError(f"{value} holds the results, so it cannot also hold labels")
    optional = [LEVEL] if by is None and LEVEL not in (*columns, value) else []
    table = read_columns(path, [*columns, *optional, value], [value], optional)
    rows = [row for row in table if row.cells[value] is not None]
    if not rows:
        raise InputError(f"{path}: every {value} is empty")
    notes = []
    if empty := [str(row.number) for row in table if row.cells[value] is None]:
        notes.append(f"Without a result, and so left out: {named('row', empty)}.")

    labels = {name: [row.cells[name] for row in rows] for name in (*columns, *optional)}
    if by is None and any(levels := labels.get(LEVEL, [])):
        if not unasked_by:
            if len(set(levels)) > 1:
                notes.append("The levels are taken together; --by level takes them one by one.")
        elif None in levels:
            raise InputError(f"{path}: row {rows[levels.index(None)].number}: {LEVEL} is empty")
        else:
            by = LEVEL
    labels = {name: _one_spelling(labels[name]) for name in filter(None, {*columns, by})}
    values = [row.cells[value] for row in rows]
    return Results(str(path), values, labels, rows=[row.number for row in rows], by=by, notes=notes)


def _one_spelling(labels: list[str]) -> list[str]:
    """Names match without regard to case. The first spelling stands for the others."""
    first: dict[str, str] = {}
    spelt = {label: first.setdefault(label.casefold(), label) for label in dict.fromkeys(labels)}
    return labels if len(first) == len(spelt) else [spelt[label] for label in labels]
