"""What can still be made out of input that could not be read: fields, cells and values."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import msgspec

from labqc.daemon.config.sources import MappingSettings, MqttSource
from labqc.daemon.reading.cells.numbers import read_value
from labqc.daemon.reading.mapping.names import common_field, plain_name

# A key, and a text, a list of values or a bare word. An object or a list of them is no value.
_PAIR = re.compile(
    r"""(?:"([^"\n]{1,200})"|'?\b(\w{1,200})["']?)\s*:\s*+"""
    r"""("(?:[^"\\]|\\.)*"|\[(?!\s*\{)[^]]*|[^,{}\[]+)"""
)
_PARTING = re.compile(r"""["';,\t\r\n{}\[\]:=|]+""")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
# By our own keys. `dates` is a note on how to read the time.
_OURS = {
    name: name
    for name in ("control", "analyte", "lot", "instrument", "time", "value", "id", "corrects")
} | {"values": "value", "dates": "dates"}
_WANTED = {*_OURS.values(), "date"}
_SHARED = ("instrument", "lot", "date", "time")  # often stated once, before a list of results


def salvaged_records(
    text: str, mapping: MappingSettings, given: Collection[str]
) -> Iterator[dict[str, str]]:
    """A field that comes again starts the next. Those that are `given` are not guessed at."""
    pairs = [(quoted or bare, value) for quoted, bare, value in _PAIR.findall(text)]
    if not pairs and isinstance(mapping, MqttSource):
        yield {"value": _unquoted(text.strip())}
        return
    field_of = _fields_by_key({key for key, _ in pairs}, mapping, given)
    shared: dict[str, str] = {}
    fields: dict[str, str] = {}
    for key, value in pairs:
        if (name := field_of.get(key)) is None:
            continue
        if name in fields:
            yield shared | fields
            if mapping.records:
                shared |= {each: fields[each] for each in _SHARED if each in fields}
            fields = {}
        fields[name] = _unquoted(value.strip())
    yield shared | fields


def salvaged_cells(text: str) -> list[str]:
    return [cell.strip() for cell in _PARTING.split(text)]


def salvaged_values(text: str) -> list[str]:
    """The 15 of "15 (rerun)", and nothing of "ERROR 404"."""
    values = []
    for part in text[1:].split(",") if text.startswith("[") else [text]:
        part = part.strip("'\" ")
        number = _NUMBER.match(part)
        for attempt in (part, number[0].replace(",", ".") if number else ""):
            with suppress(ValueError, ArithmeticError):
                value, _unit = read_value(attempt, None)
                values.append(value)
                break
    return values


def _fields_by_key(
    keys: set[str], mapping: MappingSettings, given: Collection[str]
) -> dict[str, str]:
    """Each field takes the key that the mapping states, or else the likeliest common one."""
    stated = {
        plain_name(spelling): field
        for field, column in mapping.fields.items()
        if isinstance(column, str)
        for spelling in (column, column.rpartition(".")[2])
    }
    # In our own JSON another key means nothing, though it may hold the value that is missing.
    guessed = ({"value"} if "control" in keys else _WANTED) - {*given, *mapping.fields}
    ranked = []
    for key in keys:
        if field := stated.get(plain_name(key)):
            ranked.append((field, -1, key))
        elif field := _OURS.get(key.lower()):
            ranked.append((field, 0, key))
        elif (common := common_field(key)) and common.field in guessed:
            ranked.append((common.field, common.rank, key))
    best = {field: rank for field, rank, _ in sorted(ranked, reverse=True)}
    return {key: field for field, rank, key in ranked if rank == best[field] and field in _WANTED}


def _unquoted(value: str) -> str:
    if value.startswith('"'):
        with suppress(msgspec.DecodeError):
            value = msgspec.json.decode(value, type=str)
    plain = "".join(filter(str.isprintable, value.strip("'\" ")))
    return "" if plain == "null" else plain[:200]
