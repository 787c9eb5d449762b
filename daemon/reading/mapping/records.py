"""A record is a result as it was sent, under our field names. Here it gets every check."""

import hashlib
import re
import secrets
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any
from unicodedata import normalize

from msgspec import Struct, field
from msgspec.structs import replace

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import Exact, read_value, scaled
from labqc.daemon.reading.cells.times import instants, read_time
from labqc.daemon.reading.cells.units import unit_key
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.json_text import encode
from labqc.rules.names import folded
from labqc.rules.values import is_censored

ROW_KEY = "_row"
MAX_TEXT = 200
MAX_VALUES = 1000
MAX_REPLICATE = 10_000
MAX_AHEAD = 86400.0  # more than any mistake of time zone
_EARLIEST = datetime(1950, 1, 1, tzinfo=UTC).timestamp()
_CLOCK_ERROR = 600.0
_UNFIT = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]")


class Notes(Struct, omit_defaults=True, gc=False):
    """What the rest of a file or message said about a record, so that it can be read alone."""

    mark: str | None = None
    decimal: str | None = None
    dates: str | None = None
    later: bool | None = None  # which pass through the hour that repeats in autumn
    corrected: str | None = None  # its analyser calls it a correction: a digest of that message


class Record(Struct, omit_defaults=True, gc=False):
    id: Any = None
    control: Any = None
    analyte: Any = None
    value: Any = None
    values: Any = None
    unit: Any = None
    time: Any = None
    set: Any = None
    replicate: Any = None
    lot: Any = None
    operator: Any = None
    instrument: Any = None
    calibration: Any = None
    corrects: Any = None
    reason: Any = None
    run: Any = None
    notes: Notes | None = field(default=None, name="_read")


NO_NOTES = Notes()


def check(
    config: Config,
    mapping: MappingSettings,
    record: Record,
    where: str,
    now: float,
    raw: str | None = None,
    time: float | None = None,
) -> list[Item]:
    """A record's results, or one reject. `time` spares reading the record's time again."""
    raw = raw or _raw(record)
    try:
        if time is None and record.time is not None:
            time = _time(record, mapping, mapping.timezone or config.timezone, now)
        if time is not None and not _EARLIEST <= time <= now + MAX_AHEAD:
            fault = "in the future" if time > now else "before 1950"
            raise ValueError(f"the time {record.time} is {fault}; check the sender's clock")
        if record.values is None:
            return [_result(config, mapping, record, raw, where, time)]
        return [
            _result(config, mapping, one, _raw(one), where, time)
            for one in _replicates(record, time, now)
        ]
    except ValueError as error:
        known = record.id or record.time or (record.notes and record.notes.mark)
        return [Reject(str(error), raw.encode(), where, bool(known))]


def occurrence(seen: Counter[int], items: Iterable[Item], scope: object = None) -> int:
    """Count a record's items in, and say how often their like has now been seen."""
    key = hash((scope, *map(_content, items)))
    seen[key] = count = seen.get(key, 0) + 1
    return count


def _content(item: Item) -> object:
    """What makes two items without an id equal."""
    if isinstance(item, Reject):
        return item.raw
    texts = item.analyte, item.set, item.operator, item.instrument, item.calibration, item.corrects
    value = item.value if is_censored(item.value) else repr(float(item.value) + 0)
    return item.series.key, value, item.time, item.replicate, *[t and folded(t) for t in texts]


def raw_row(names: Sequence[str], cells: Sequence[str], fault: str | None) -> bytes:
    """A row that gave no record, as JSON of header to cell. A `fault` outlasts a retry."""
    row: dict[str, str] = {}
    for at, cell in enumerate(cells):
        name = names[at] if at < len(names) else ""
        row[name if name and name not in row else f"column {at + 1}"] = cell
    if fault:
        return encode({ROW_KEY: row, "fault": fault})
    return encode({ROW_KEY: row})


def marked(record: Record, mark: str) -> Record:
    return replace(record, notes=replace(record.notes or NO_NOTES, mark=mark))


def set_name(time: float, values: Sequence[object], distinction: object) -> str:
    """For a set whose sender gave it no name: the same whenever it is read again, even once a
    spreadsheet has dropped the zeros of its values or changed their decimal mark."""
    texts = [str(value).strip().replace(",", ".") for value in values if value is not None]
    texts = [text.rstrip("0").rstrip(".") if "." in text else text for text in texts]
    digest = hashlib.blake2s(ascii((texts, distinction)).encode(), digest_size=4).hexdigest()
    return f"{datetime.fromtimestamp(max(time, _EARLIEST), UTC):%Y-%m-%dT%H:%M:%SZ}-{digest}"


def _raw(record: Record) -> str:
    """Notes, even empty ones, tell `reread` that the mapping has been applied."""
    return encode(record if record.notes else replace(record, notes=NO_NOTES)).decode()


def _result(
    config: Config,
    mapping: MappingSettings,
    record: Record,
    raw: str,
    where: str,
    time: float | None,
) -> Result:
    control = _text("control", record.control)
    if control is None:
        raise ValueError("control is missing")
    analyte, instrument = _text("analyte", record.analyte), _text("instrument", record.instrument)
    series = config.catalog.series(control, analyte, _text("lot", record.lot), instrument)
    notes = record.notes or NO_NOTES
    return Result(
        series=series,
        value=_value(record, series, mapping, mapping.decimal or notes.decimal),
        raw=raw,
        where=where,
        id=_text("id", record.id),
        time=time,
        set=_text("set", record.set),
        replicate=None if record.replicate is None else replicate_number(record.replicate),
        analyte=series.analyte or analyte,
        operator=_text("operator", record.operator),
        instrument=instrument,
        calibration=_text("calibration", record.calibration),
        corrects=_text("corrects", record.corrects),
        reason=_text("reason", record.reason) if record.corrects else None,
        run=_text("run", record.run),
        mark=notes.mark,
    )


def _text(name: str, given: object) -> str | None:
    if given is None:
        return None
    if isinstance(given, str):
        text = given.strip() if type(given) is str else str(given)
    elif type(given) is int:
        text = str(given)
    else:
        raise ValueError(f"{name} must be text or a number")
    if len(text) > MAX_TEXT:
        raise ValueError(f"{name} is longer than {MAX_TEXT} characters")
    if not text.isascii():
        text = normalize("NFC", text)
    if not text.isprintable():
        if unfit := _UNFIT.search(text):
            raise ValueError(f"{name} holds the character U+{ord(unfit[0]):04X}")
        text = " ".join(text.split())
    return text or None


def _value(record: Record, series: SeriesSpec, mapping: MappingSettings, mark: str | None) -> str:
    given = record.value
    if given is None or given == "":
        raise ValueError("value is missing")
    if type(given) is int:
        given = Exact(given)
    elif not isinstance(given, str):
        raise ValueError("value must be a number or text; send several as values")
    value, behind = read_value(given, mark)
    if mapping.factor:
        value = scaled(value, mapping.factor)
    unit = _text("unit", record.unit)
    if behind:
        none_expected = not unit and not series.unit
        if none_expected or (unit and unit_key(unit) != unit_key(behind)):
            raise ValueError(f"{given!r} is not a number, and {behind!r} is not its unit")
    unit = unit or behind
    if unit is None or series.unit in (None, unit):
        return value
    sent, wanted = unit_key(unit), unit_key(series.unit)
    if sent == wanted:
        return value
    for conversion in mapping.convert:
        if (unit_key(conversion.sent), unit_key(conversion.to)) == (sent, wanted):
            return scaled(value, conversion.factor)
    raise ValueError(
        f"the unit is {unit!r}, but {series.label} is in {series.unit}; "
        "mend the sender, or set convert for its source"
    )


def _time(record: Record, mapping: MappingSettings, zone: tzinfo, now: float) -> float | None:
    text = _text("time", record.time)
    if text is None:
        return None
    notes = record.notes or NO_NOTES
    first, second = instants(read_time(text, mapping.dates or notes.dates), zone)
    if first == second or notes.later is not None:
        return second if notes.later else first
    # A live message in the repeated hour: it is of the second pass if it arrives during that.
    return second if -_CLOCK_ERROR <= now - second < 3600 else first


def replicate_number(given: object) -> int | None:
    text = _text("replicate", given)
    if text is None:
        return None
    digits = text.removesuffix(".0")
    if not digits.isdecimal() or not 1 <= int(digits) <= MAX_REPLICATE:
        raise ValueError(f"replicate is {text!r}; it must be a whole number, 1 to {MAX_REPLICATE}")
    return int(digits)


def _replicates(record: Record, time: float | None, now: float) -> list[Record]:
    """A record for each of `values`. A null is a replicate that was not measured."""
    values = record.values
    if record.value is not None:
        raise ValueError("send value or values, not both")
    if not isinstance(values, list) or len(values) > MAX_VALUES or values == [None] * len(values):
        raise ValueError(f"values must be a list of 1 to {MAX_VALUES} values")
    own, corrects = _text("id", record.id), _text("corrects", record.corrects)
    name = _text("set", record.set) or corrects or own
    mark = record.notes.mark if record.notes else None
    if name is None and time is not None:
        name = set_name(time, values, mark)
    elif name is None:
        name = f"row-{mark}" if mark else set_name(now, values, secrets.token_hex())
    # Only the sender numbers replicates. Were they numbered here, a retest that is sent with the
    # same time would be charted 1, 1, 2, 2, and take the place of the result that failed.
    first = replicate_number(record.replicate)
    # Results that are known by their content need a mark, so that equal values stay apart.
    needs_mark = own is None and (time is not None or bool(mark))
    records = []
    for number, value in enumerate(values, first or 1):
        if value is None:
            continue
        one = replace(
            record,
            id=f"{own}/{number}" if own else None,
            value=value,
            values=None,
            set=name,
            replicate=number if first else None,
            corrects=f"{corrects}/{number}" if corrects else None,
        )
        records.append(marked(one, f"{mark or ''}/{number}") if needs_mark else one)
    return records
