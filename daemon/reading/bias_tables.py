"""Tables of proficiency-test rounds and of recoveries."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.units import unit_key, without_unit
from labqc.daemon.reading.mapping.names import find_column, is_summary
from labqc.daemon.reading.study_table import named_rows, open_study_table
from labqc.daemon.reading.tables.rows import Table
from labqc.rules.uncertainty.bias import Comparison, u_of_consensus

Found = TypeVar("Found")

_ANALYTE = ("analyte", "element", "parameter", "component", "compound", "measurand")
_UNIT = ("unit", "units")
_LABELS = (*_ANALYTE, *_UNIT, "date", "round", "sample", "spike")
_AMOUNTS = ("result", "assigned", "u_assigned")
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
    names = (*numeric, *_LABELS)
    with open_study_table(path, names) as table:
        found = named_rows(table, names, numeric, (*optional, *_LABELS), per_cent=[in_per_cent])
        headed = _units_in_header(table) if needed[0] in _AMOUNTS else {}
    rows = []
    for number, cells in found:
        labels = (cells[name] or "" for name in _LABELS)
        if cells[needed[0]] is None or any(is_summary(each, surely=True) for each in labels):
            continue
        try:
            analyte, unit = _first(cells, _ANALYTE), _unit(_first(cells, _UNIT), headed)
            rows.append(BiasRow(analyte, unit, _day(cells["date"]), convert(cells)))
        except ValueError as error:
            raise InputError(f"{path}: row {number}: {error}") from None
    return rows


def _first(cells: dict[str, Any], names: tuple[str, ...]) -> str | None:
    return next((cells[name] for name in names if cells[name]), None)


def _units_in_header(table: Table) -> dict[str, str]:
    """By column, of those that name one. Raises InputError."""
    header = next(
        (each for each in table.headers if find_column(each, "assigned") is not None), None
    )
    units = {}
    for name in _AMOUNTS:
        if header is None or (at := find_column(header, name)) is None:
            continue
        heading = header.names[at]
        if name == "u_assigned" and heading.startswith("U"):
            raise InputError(
                f"{heading} may be an expanded uncertainty; divide that by its k, "
                "and call the column u_assigned"
            )
        beneath = header.units[at] if at < len(header.units) else ""
        if unit := without_unit(heading)[1] or beneath or ("%" if "%" in heading else ""):
            units[name] = unit
    return units


def _unit(of_row: str | None, headed: dict[str, str]) -> str | None:
    stated = {**headed, "the row": of_row} if of_row else headed
    if len(set(map(unit_key, stated.values()))) > 1:
        units = ", ".join(f"{name} is in {unit}" for name, unit in stated.items())
        raise ValueError(f"{units}; give them all in the control's unit")
    if stated.keys() == {"u_assigned"} and unit_key(stated["u_assigned"]) == "%":
        raise ValueError("u_assigned is in %; give it in the unit of the assigned value")
    return next(iter(stated.values()), None)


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
