"""The rows of a file of rounds or recoveries that bear on one series."""

import stat
import time
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.lab.uncertainty.parts import Subject
from labqc.daemon.reading.bias_tables import BiasRow, Found, read_recoveries, read_rounds
from labqc.rules.names import folded
from labqc.rules.uncertainty.budget import NoFigureError

Reader = Callable[[Path], list[BiasRow[Found]]]
ByAnalyte = dict[str, list[BiasRow[Any]]]  # by folded name; "" where a row names none

_KEPT_SECONDS = 600
_OLD = timedelta(days=2 * 365)


def rows_for(subject: Subject, path: Path, read: Reader[Found]) -> list[BiasRow[Found]] | None:
    """None if the file has other analytes only. Raises NoFigureError."""
    try:
        rows = _of_analyte(subject, path, read_table(path, read))
    except InputError as error:  # it goes onto pages, so without the file's folder
        raise NoFigureError(str(error).replace(str(path), path.name)) from None
    if rows is None:
        subject.notes.append(f"{path.name} has no row for {subject.own.series.analyte}.")
        return None
    # A report on a past month must not change with the rounds that came after it.
    today = subject.evidence.day(subject.evidence.span.until)
    rows = [row for row in rows if row.day is None or row.day <= today]
    days = [row.day for row in rows if row.day]
    if days and len(days) == len(rows) and today - max(days) > _OLD:
        subject.notes.append(f"The latest row of {path.name} is of {max(days)}.")
    return rows


def _of_analyte(subject: Subject, path: Path, rows: ByAnalyte) -> list[BiasRow[Any]] | None:
    series, evidence = subject.own.series, subject.evidence
    control = evidence.config.controls[series.control]
    unnamed, named = rows.get("", []), sorted(rows.keys() - {""})
    if series.analyte is None:
        if len(named) < 2:
            return [row for own in rows.values() for row in own]
        names = [series.control, *control.aliases]
    else:
        names = [series.analyte, *control.analytes[series.analyte].aliases]
    if unnamed and (named or (len(control.analytes) > 1 and not evidence.file_analyte)):
        raise NoFigureError(f"{path.name}: each row must name its analyte, in a column analyte")
    found = [row for name in dict.fromkeys(map(folded, names)) for row in rows.get(name, [])]
    if not found and series.analyte is None:
        spelt = ", ".join(str(rows[name][0].analyte) for name in named[:8])
        raise NoFigureError(
            f"{path.name} has the analytes {spelt}; give {series.control} one of them as an alias"
        )
    return found or unnamed or None


def file_cautions(config: Config) -> list[str]:
    """What is wrong with the files that the config names."""
    cautions = []
    for name, table in config.uncertainty.items():
        for path, read in ((table.proficiency, read_rounds), (table.recoveries, read_recoveries)):
            try:
                if path is not None:
                    read_table(path, read)
            except InputError as error:
                cautions.append(f"uncertainty.{name} gives no U: {error}")
    return cautions


def read_table(path: Path, read: Reader[Any]) -> ByAnalyte:
    """A file is read once, however many series use it. Raises InputError."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not stat.S_ISREG(status.st_mode):  # a pipe would hold up the review for ever
        raise InputError(f"{path}: this is not an ordinary file")
    # It is read again when it changes, and after a while in case a refusal had a passing cause.
    version = status.st_ctime_ns, status.st_size, int(time.monotonic() // _KEPT_SECONDS)
    found = _rows_or_refusal(path, read, version)
    if isinstance(found, str):
        raise InputError(found)
    return found


@lru_cache(64)
def _rows_or_refusal(path: Path, read: Reader[Any], version: tuple[int, ...]) -> ByAnalyte | str:
    try:
        rows = read(path)
    except InputError as error:
        return str(error)
    grouped: ByAnalyte = {}
    for row in rows:
        grouped.setdefault(folded(row.analyte or ""), []).append(row)
    return grouped
