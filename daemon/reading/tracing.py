"""Which controls a reject is about, as far as its raw input tells."""

import re
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

import msgspec

from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import UNAIDED, FolderSource, MappingSettings, MqttSource
from labqc.daemon.reading.cells.numbers import read_value
from labqc.daemon.reading.cells.times import instants, read_time
from labqc.rules.names import folded, skeleton

_SEARCHED = 2**16  # bytes of the raw input
_MOST_CONTROLS = 1000
_FIELD = re.compile(
    r"""["']?\b(control|analyte|lot|instrument|time|values?)["']?\s*:\s*("(?:[^"\\]|\\.)*"|\[[^]]*|[^,}]+)""",
    re.IGNORECASE,
)
_PARTING = re.compile(r"""["';,\t\r\n{}\[\]:=|]+""")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


class Trace(NamedTuple):
    """The control and a listed analyte are spelt as in the config. None is not known."""

    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    time: float | None
    values: list[str]


def trace(config: Config, source: str, raw: bytes, where: str) -> list[Trace]:
    """It reads broken JSON too, and else looks for the controls' names among the cells."""
    catalog, mapping = config.catalog, config.sources.get(source, UNAIDED)
    text = raw[:_SEARCHED].replace(b"\0", b"").decode(errors="replace")
    given = dict(mapping.constants)
    if isinstance(mapping, MqttSource):
        given |= mapping.topic_fields(where) or {}
    found = []
    for fields in _records(text):
        fields = given | fields
        if control := _control(catalog, fields.get("control", "")):
            found.append(_of_fields(config, mapping, control, fields))
    if found:
        return found[:_MOST_CONTROLS]
    cells = list(dict.fromkeys(map(str.strip, [*_PARTING.split(text), *where.split("/")])))
    instrument = given.get("instrument") or next(filter(catalog.instrument, cells), None)
    controls = dict.fromkeys(filter(None, (_named_control(catalog, cell) for cell in cells)))
    if (
        not controls
        and isinstance(mapping, FolderSource)
        and (listed := catalog.instrument(instrument or ""))
    ):
        # A whole export was refused, and with it the checks of its instrument.
        owed = catalog.instruments[listed].controls
        controls = dict.fromkeys(filter(None, map(catalog.control, owed)))
    return [Trace(control, None, None, instrument, None, []) for control in controls]


def _records(text: str) -> Iterator[dict[str, str]]:
    """A field that comes again starts the next."""
    fields: dict[str, str] = {}
    for name, value in _FIELD.findall(text):
        name = name.lower().removesuffix("s")
        if name in fields:
            yield fields
            fields = {}
        fields[name] = _unquoted(value.strip())
    yield fields


def _unquoted(value: str) -> str:
    if value.startswith('"'):
        with suppress(msgspec.DecodeError):
            value = msgspec.json.decode(value, type=str)
    plain = "".join(filter(str.isprintable, value.strip("'\" ")))
    return "" if plain == "null" else plain[:200]


def _named_control(catalog: Catalog, name: str) -> str | None:
    with suppress(UnknownNameError):
        return catalog.control(name) if name else None
    return None


def _control(catalog: Catalog, name: str) -> str | None:
    return _named_control(catalog, name) or _control_meant(catalog, name)


@lru_cache(1024)
def _control_meant(catalog: Catalog, name: str) -> str | None:
    spellings = {s: own for own, table in catalog.controls.items() for s in (own, *table.aliases)}
    return _meant(name, spellings)


def _meant(name: str, spellings: dict[str, str]) -> str | None:
    """The name that this is a slip for. Another number makes another name: till-2 is not till-1."""
    if not name:
        return None
    numbers = re.findall(r"\d+", skeleton(name))
    alike = {
        skeleton(spelling): own
        for spelling, own in spellings.items()
        if re.findall(r"\d+", skeleton(spelling)) == numbers
    }
    near = get_close_matches(skeleton(name), alike, n=1, cutoff=0.8)
    return alike[near[0]] if near else None


def _of_fields(
    config: Config, mapping: MappingSettings, control: str, fields: dict[str, str]
) -> Trace:
    analytes = config.controls[control].analytes
    spellings = {folded(s): own for own, table in analytes.items() for s in (own, *table.aliases)}
    sent = fields.get("analyte", "")
    time = None
    with suppress(ValueError, OverflowError, OSError):
        moment = read_time(fields.get("time", ""), mapping.dates)
        time, _ = instants(moment, mapping.timezone or config.timezone)
    return Trace(
        control=control,
        analyte=spellings.get(folded(sent)) or _meant(sent, spellings),
        lot=fields.get("lot") or None,
        instrument=fields.get("instrument") or None,
        time=time,
        values=_values(fields.get("value", "")),
    )


def _values(text: str) -> list[str]:
    """What can be made out of it: the 15 of "15 (rerun)", and nothing of "ERROR 404"."""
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
