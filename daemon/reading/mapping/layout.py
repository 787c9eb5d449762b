"""Which column holds what: as the mapping says, else as the header and the first rows suggest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time, joined
from labqc.daemon.reading.cells.units import without_unit
from labqc.daemon.reading.mapping import names
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded

_NOISE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f]")
_OTHER_DATE = re.compile(r"expir|birth|dob|due|valid|receiv|sampl|print|export")


def cleaned(name: str) -> str:
    """Without the padding and colour codes that would hide a control among the other samples."""
    return name if name.isprintable() else " ".join(_NOISE.sub("", name).split())


class ValueColumn(NamedTuple):
    at: int
    unit: str | None
    analyte: str | None = None
    control: str | None = None


@dataclass(frozen=True)
class Layout:
    fields: dict[str, int]  # the column of each field but the value
    constants: dict[str, str]
    values: tuple[ValueColumn, ...]
    replicates: bool  # the value columns are the replicates of one set
    strict: bool  # a name that the config lacks is a mistake, not some other sample

    @cached_property
    def wide(self) -> bool:
        return bool(self.values[0].analyte or self.values[0].control)

    def cell(self, field: str, cells: list[str]) -> str:
        at = self.fields.get(field)
        if at is not None and cells[at]:
            return cells[at]
        return self.constants.get(field, "")

    def time(self, cells: list[str]) -> str:
        if "date" in self.fields or "date" in self.constants:
            return joined(self.cell("date", cells), self.cell("time", cells))
        return self.cell("time", cells)


class Vocabulary:
    """The words of a config that a table may hold."""

    def __init__(self, catalog: Catalog, mapping: MappingSettings) -> None:
        self.catalog, self.mapping = catalog, mapping

    @cached_property
    def analytes(self) -> dict[str, str]:
        """Their names and aliases, by `_squeezed` spelling."""
        spellings = {}
        for control in self.catalog.controls.values():
            for analyte, settings in control.analytes.items():
                for name in (analyte, *settings.aliases):
                    spellings[_squeezed(name)] = name
        return spellings

    @cached_property
    def _stated(self) -> set[str]:
        mapping = self.mapping
        columns = (*mapping.fields.values(), *mapping.analytes.values(), *mapping.replicates)
        return {names.plain_name(column) for column in columns if isinstance(column, str)} - {""}

    def words(self) -> list[str]:
        words = [*names.COMMON_NAMES, *self._stated, *self.analytes.values()]
        for name, control in self.catalog.controls.items():
            words += name, *control.aliases, control.unit or ""
        return words

    def is_column(self, cell: str) -> bool:
        return bool(
            names.common_field(cell)
            or names.plain_name(cell) in self._stated
            or names.replicate_name(cell)
            or _squeezed(without_unit(cell)[0]) in self.analytes
        )

    def is_control(self, cell: str) -> bool:
        try:
            return self.catalog.control(cleaned(cell)) is not None
        except UnknownNameError:  # it fits several, which the record's check will say
            return True


def find_layout(
    header: Header, vocabulary: Vocabulary, given: Mapping[str, str], *, discover: bool = False
) -> Layout:
    """`given` are further constants. With `discover`, any column of numbers may be an analyte."""
    mapping = vocabulary.mapping
    constants = {**mapping.constants, **{name: text for name, text in given.items() if text}}
    fields = _stated_fields(header, mapping)
    values = [_stated(header, column) for column in mapping.replicates]
    values += [_stated(header, c)._replace(analyte=a) for a, c in mapping.analytes.items()]
    settled = {*mapping.fields, *constants}
    if values:
        settled.add("value")
    fields |= _recognised(header, vocabulary, settled, _used_columns(fields, values))
    replicates = bool(mapping.replicates)
    if not values:
        values, replicates = _value_columns(header, vocabulary, fields, constants, discover)
    used = _used_columns(fields, values)
    free = [at for at in range(len(header.names)) if at not in used]
    if not {"time", "date"} & settled and "date" not in fields:
        fields |= _date_by_content(header, free, fields.get("time"))
    if "control" not in {*fields, *constants} and not values[0].control:
        fields["control"] = _control_by_content(header, vocabulary, free, fields)
    if type(mapping.fields.get("value")) is int and is_value(header.names[values[0].at]):
        raise InputError(f"row {header.number} looks like data; set header = 0 for its source")
    if mapping.others:
        strict = mapping.others == "reject"
    else:
        strict = "control" not in fields or folded(header.names[fields["control"]]) == "control"
    return Layout(fields, constants, tuple(values), replicates=replicates, strict=strict)


def _stated_fields(header: Header, mapping: MappingSettings) -> dict[str, int]:
    fields = {}
    for field, column in mapping.fields.items():
        if not column:  # false, for none
            continue
        at = names.find_column(header, column)
        if at is not None:
            fields[field] = at
        elif not (header.keyed and field in ("set", "lot", "corrects", "operator")):
            raise names.missing_column(header, column)
    return fields


def _used_columns(fields: dict[str, int], values: list[ValueColumn]) -> set[int]:
    return {*fields.values(), *(column.at for column in values)}


def _stated(header: Header, column: str | int) -> ValueColumn:
    at = names.find_column(header, column) if column else None
    if at is None:
        raise names.missing_column(header, column)
    return _value_column(header, at)


def _value_column(header: Header, at: int) -> ValueColumn:
    beneath = header.units[at] if header.units else None
    _name, in_name = without_unit(header.names[at])
    return ValueColumn(at, in_name or beneath or None)


def _recognised(
    header: Header, vocabulary: Vocabulary, settled: set[str], used: set[int]
) -> dict[str, int]:
    # In our own JSON, as over MQTT, a key that is not ours is ignored.
    exact = header.keyed and "control" in header.names
    exact = exact and not {"value", "values.0"}.isdisjoint(header.names)
    candidates: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for at, name in enumerate(header.names):
        found = names.common_field(name)
        if found and found.field not in settled and at not in used:
            field, rank = found
            if not exact or (name == field and field != "date"):
                candidates[field].append((rank, at))

    def merit(field: str, rank: int, at: int) -> tuple[bool, bool, bool, int]:
        cells = [row[at] for row in header.head]
        names_controls = field == "control" and any(map(vocabulary.is_control, set(cells)))
        complete = field != "control" or 10 * sum(map(bool, cells)) >= 8 * len(cells)
        return rank == 0, names_controls, complete, -rank

    fields = {}
    for field, found_at in candidates.items():
        rank, at = found_at[0]
        if len(found_at) > 1:
            rank, at = max(found_at, key=lambda pair: merit(field, *pair))
        if len(twins := [other for same, other in found_at if same == rank]) > 1:
            raise InputError(
                f"columns {twins[0] + 1} and {twins[1] + 1} could both be the {field}; "
                f"set fields.{field} for its source"
            )
        fields[field] = at
    return fields


def _value_columns(
    header: Header,
    vocabulary: Vocabulary,
    fields: dict[str, int],
    constants: dict[str, str],
    discover: bool,
) -> tuple[list[ValueColumn], bool]:
    """The columns of values, and whether they are replicates."""
    if "value" in fields:
        return [_value_column(header, fields.pop("value"))], False
    free = {at: n for at, n in enumerate(header.names) if n and at not in fields.values()}
    numbered = sorted((found, at) for at, n in free.items() if (found := names.replicate_name(n)))
    stems = {stem for (stem, _), _ in numbered}
    if len(stems) == 1 and (len(numbered) > 1 or stems == {"values"}):
        return [_value_column(header, at) for _, at in numbered], True
    columns = []
    by_control = "control" not in {*fields, *constants}
    for at, name in free.items():
        bare, _unit = without_unit(name)
        known = vocabulary.analytes
        if analyte := known.get(_squeezed(name)) or known.get(_squeezed(bare)):
            columns.append(_value_column(header, at)._replace(analyte=analyte))
        elif by_control and vocabulary.is_control(bare):
            columns.append(_value_column(header, at)._replace(control=bare))
        elif names.common_field(name):
            continue
        elif discover and _mostly(is_value(row[at]) for row in header.head if row[at]):
            columns.append(_value_column(header, at)._replace(analyte=bare))
    if not columns:
        raise InputError(
            f"no column of values was found ({names.listed_columns(header)}); "
            "name one value, or set fields.value or analytes for its source"
        )
    seen: dict[str, int] = {}
    for column in columns:
        first = seen.setdefault(folded(column.analyte or column.control or ""), column.at)
        if first != column.at:
            raise InputError(
                f"columns {first + 1} and {column.at + 1} are both {header.names[first]}; "
                "choose with analytes for its source"
            )
    return columns, False


def _date_by_content(header: Header, free: list[int], time_at: int | None) -> dict[str, int]:
    """Results must not lose their time because its column has an unusual name, or none."""

    def holds_dates(at: int) -> bool:
        return _mostly(is_time(row[at]) for row in header.head if row[at])

    if time_at is not None and not any(
        re.fullmatch(r"\d\d?:[\d:.]+\s*(?:[apAP][mM])?", row[time_at]) for row in header.head
    ):
        return {}
    found = [
        at for at in free if not _OTHER_DATE.search(folded(header.names[at])) and holds_dates(at)
    ]
    if len(found) > 1:
        raise InputError(
            f"columns {found[0] + 1} and {found[1] + 1} both hold dates; "
            "set fields.time for its source"
        )
    return {"date": found[0]} if found else {}


def _control_by_content(
    header: Header, vocabulary: Vocabulary, free: list[int], fields: dict[str, int]
) -> int:
    candidates = list(free)
    if "id" in fields:  # a column headed ID may hold the samples' names
        candidates.append(fields["id"])
    for at in candidates:
        if any(vocabulary.is_control(row[at]) for row in header.head):
            return fields.pop("id") if fields.get("id") == at else at
    if 0 in free and 0 not in fields.values() and not header.names[0]:
        return 0
    if "id" in fields and not vocabulary.catalog.controls:
        return fields.pop("id")
    raise InputError(
        f"no column of controls was found ({names.listed_columns(header)}); "
        "name one control, or set fields.control or constants.control for its source"
    )


def _squeezed(name: str) -> str:
    """Total Acid, total_acid and TotalAcid head the same column."""
    return "".join(folded(name).replace("_", "").split())


def _mostly(answers: Iterable[bool]) -> bool:
    given = list(answers)
    return 2 * sum(given) > len(given)
