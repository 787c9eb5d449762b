"""Which controls a reject is about, as far as its raw input tells."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import UNAIDED, FolderSource, MappingSettings, MqttSource
from labqc.daemon.reading.cells.numbers import scaled
from labqc.daemon.reading.cells.times import instants, joined, read_time
from labqc.daemon.reading.files import read_file
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Result
from labqc.daemon.reading.mapping.reading import Origin, Tally
from labqc.daemon.reading.salvage import salvaged_cells, salvaged_records, salvaged_values
from labqc.daemon.reading.slips import control_meant, meant
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded

_SEARCHED = 2**16  # bytes of the raw input
_MOST_TRACES = 1000
_EVER = 2.0**33  # as the present, so that no row is refused for its time


class Trace(NamedTuple):
    """The control and a listed analyte are spelt as in the config. None is not known."""

    control: str
    analyte: str | None = None
    lot: str | None = None
    instrument: str | None = None
    time: float | None = None
    values: tuple[str, ...] = ()
    sent_analyte: str | None = None
    id: str | None = None
    corrects: str | None = None
    result: Result | None = None  # a sound row of a refused file
    unread: bool = False  # a refused file of which nothing but names could be made out

    def time_before(self, received: float) -> float | None:
        """Its time, unless that is a slip: before 1970, or after its arrival."""
        return self.time if self.time and 0 < self.time <= received + CLOCK_SLACK else None


def trace(
    config: Config, source: str, raw: bytes, where: str, former: Mapping[str, str] | None = None
) -> list[Trace]:
    """`former` has the controls that have left the config, by their case-folded names."""
    mapping = config.sources.get(source, UNAIDED)
    found = _of_text(config, mapping, raw, where, former or {})
    if not isinstance(mapping, FolderSource) or ", row " in where:
        return found
    rows = _of_refused_file(config, mapping, raw, where)[-_MOST_TRACES:]
    if not rows:
        return [each._replace(unread=each.time is None and not each.values) for each in found]
    # The file as a whole holds from its arrival too: it may have had more than could be read.
    read = {row.control for row in rows}
    named = (*rows, *(each for each in found if each.control not in read))
    return rows + list(dict.fromkeys(Trace(e.control, instrument=e.instrument) for e in named))


def _of_refused_file(config: Config, mapping: FolderSource, raw: bytes, where: str) -> list[Trace]:
    """Row by row, so that one ambiguous cell does not hide the rest."""
    items: list[Item] = []
    if len(raw) < MAX_PAYLOAD:  # of a larger one, the latest rows are not kept
        origin = Origin(where, file=where, whole=False)
        with suppress(Exception):  # the reader may fail as it did when it refused the file
            items = list(read_file(config, mapping, io.BytesIO(raw), origin, _EVER, Tally()))
    found: list[Trace] = []
    for item in items[-_MOST_TRACES:]:
        found += (
            [_of_result(item)]
            if isinstance(item, Result)
            else _of_text(config, mapping, item.raw, item.where, {})
        )
    return found


def _of_result(result: Result) -> Trace:
    return Trace(
        control=result.series.control,
        analyte=result.series.analyte,
        lot=result.series.lot,
        instrument=result.instrument,
        time=result.time,
        values=(result.value,),
        result=result,
    )


def _of_text(
    config: Config, mapping: MappingSettings, raw: bytes, where: str, former: Mapping[str, str]
) -> list[Trace]:
    """It reads broken JSON too, and else looks for the controls' names among the cells."""
    text = raw[:_SEARCHED].replace(b"\0", b"").decode(errors="replace")
    given = dict(mapping.constants)
    if isinstance(mapping, MqttSource):
        given |= mapping.topic_fields(where) or {}
    found = []
    for fields in salvaged_records(text, mapping, given):
        fields = given | fields
        sent = fields.get("control", "")
        control = _named_control(config.catalog, sent) or former.get(folded(sent))
        if control := control or control_meant(config.catalog, sent):
            found.append(_of_fields(config, mapping, control, fields))
    return found[:_MOST_TRACES] or list(_of_names(config.catalog, mapping, text, where, given))


def _of_names(
    catalog: Catalog, mapping: MappingSettings, text: str, where: str, given: dict[str, str]
) -> Iterator[Trace]:
    cells = list(dict.fromkeys([*salvaged_cells(text), *map(str.strip, where.split("/"))]))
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
    return (Trace(control, instrument=instrument) for control in controls)


def _named_control(catalog: Catalog, name: str) -> str | None:
    with suppress(UnknownNameError):
        return catalog.control(name) if name else None
    return None


def _of_fields(
    config: Config, mapping: MappingSettings, control: str, fields: dict[str, str]
) -> Trace:
    table, sent = config.controls.get(control), fields.get("analyte", "")
    analytes = table.analytes if table else {}
    spellings = {folded(s): own for own, each in analytes.items() for s in (own, *each.aliases)}
    time = None
    with suppress(ValueError, OverflowError, OSError):
        text = joined(fields.get("date", ""), fields["time"]) if fields.get("time") else ""
        moment = read_time(text, mapping.dates or fields.get("dates"))
        time, _ = instants(moment, mapping.timezone or config.timezone)
    values = []
    for value in salvaged_values(fields.get("value", "")):
        with suppress(ValueError, ArithmeticError):
            values.append(scaled(value, mapping.factor) if mapping.factor else value)
    return Trace(
        control=control,
        analyte=spellings.get(folded(sent)) or meant(sent, spellings),
        lot=fields.get("lot") or None,
        instrument=fields.get("instrument") or None,
        time=time,
        values=tuple(values),
        sent_analyte=sent or None,
        id=fields.get("id") or None,
        corrects=fields.get("corrects") or None,
    )
