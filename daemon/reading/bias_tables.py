"""Tables of proficiency-test rounds and of recoveries."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping.names import is_summary
from labqc.daemon.reading.study_table import read_columns
from labqc.rules.uncertainty.bias import Comparison, u_of_consensus

Found = TypeVar("Found")

_LABELS = ("analyte", "unit", "date", "round", "sample", "spike")
# No method that is in use recovers so little, so less is a fraction, or a row of statistics.
_LEAST_RECOVERY = 3


@dataclass(frozen=True, slots=True)
class BiasRow(Generic[Found]):
    analyte: str | None
    unit: str | None
    day: date | None
    found: Found


def read_rounds(path: Path) -> list[BiasRow[Comparison]]:
    """Raises InputError. A round that has no result yet is left out."""
    optional = ("u_assigned", "s_R_percent", "labs")
    return _read(path, ("result", "assigned"), optional, "s_R_percent", _round)


def read_recoveries(path: Path) -> list[BiasRow[float]]:
    """In per cent. Raises InputError."""
    return _read(path, ("recovery",), (), "recovery", _recovery)


def _read(
    path: Path,
    needed: tuple[str, ...],
    optional: tuple[str, ...],
    in_per_cent: str,
    convert: Callable[[dict[str, Any]], Found],
) -> list[BiasRow[Found]]:
    """A row counts if it has the first of the `needed` numbers."""
    numeric = (*needed, *optional)
    table = read_columns(
        path, (*numeric, *_LABELS), numeric, (*optional, *_LABELS), per_cent=[in_per_cent]
    )
    rows = []
    for number, cells in table:
        labels = (cells[name] or "" for name in _LABELS)
        if cells[needed[0]] is None or any(is_summary(each, surely=True) for each in labels):
            continue
        try:
            day = _day(cells["date"])
            rows.append(BiasRow(cells["analyte"], cells["unit"], day, convert(cells)))
        except ValueError as error:
            raise InputError(f"{path}: row {number}: {error}") from None
    return rows


def _round(cells: dict[str, Any]) -> Comparison:
    assigned: Decimal | None = cells["assigned"]
    stated, spread, labs = cells["u_assigned"], cells["s_R_percent"], cells["labs"]
    if assigned is None:
        raise ValueError("assigned is empty")
    if stated is not None:
        u_assigned = float(stated)
    elif spread is None or labs is None:
        raise ValueError("the assigned value needs u_assigned, or else s_R_percent and labs")
    elif labs < 2 or labs != int(labs):
        raise ValueError(f"labs is {labs}, not a count of 2 or more")
    else:
        u_assigned = u_of_consensus(float(spread * abs(assigned)) / 100, int(labs))
    if u_assigned < 0:
        raise ValueError("the uncertainty of the assigned value is below zero")
    return Comparison(float(assigned), float(cells["result"] - assigned), u_assigned)


def _recovery(cells: dict[str, Any]) -> float:
    recovery = float(cells["recovery"])
    if recovery < _LEAST_RECOVERY:
        raise ValueError(f"a recovery of {recovery:g} % is not credible; write 0.95 as 95")
    return recovery


def _day(cell: str | None) -> date | None:
    if cell is None:
        return None
    try:
        return datetime.fromisoformat(cell).date()
    except ValueError:
        raise ValueError(f"date is {cell[:40]!r}; write it like 2026-03-02") from None
