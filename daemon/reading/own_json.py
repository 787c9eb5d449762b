"""Our own JSON: a result as an object, or an array of them."""

import math
from codecs import BOM_UTF8
from collections import Counter
from contextlib import suppress
from datetime import datetime, tzinfo

import msgspec

from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.numbers import Exact
from labqc.daemon.reading.cells.times import read_time
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.json_text import decode, elements
from labqc.daemon.reading.mapping.records import Notes, Record, check, marked, occurrence

MAX_ELEMENTS = 50_000
RECORD = msgspec.json.Decoder(Record, float_hook=Exact)


def read_json(
    config: Config, mapping: MappingSettings, text: bytes, where: str, now: float
) -> list[Item]:
    if text[:1] != b"{":
        text = text.removeprefix(BOM_UTF8).strip()
    try:
        if text[:1] == b"[":
            return read_objects(config, mapping, elements(text), where, now)
        record = decode(RECORD, text)
    except ValueError as error:
        return [unreadable(str(error) if text else "the message is empty", text, where)]
    record.notes = None  # only a stored reject may bring notes
    return check(config, mapping, record, where, now, text.decode())


def read_objects(
    config: Config, mapping: MappingSettings, objects: list[bytes], where: str, now: float
) -> list[Item]:
    """Equal objects of one message stay separate results. Raises ValueError for too many."""
    if len(objects) > MAX_ELEMENTS:
        raise ValueError(f"a message may hold {MAX_ELEMENTS:,} results at most")
    items: list[Item] = []
    seen: Counter[int] = Counter()
    autumn = _RepeatedHour(mapping.timezone or config.timezone)
    for text in objects:
        try:
            record = decode(RECORD, text)
        except ValueError as error:
            items.append(unreadable(str(error), text, where))
            continue
        record.notes = None
        found = check(config, mapping, record, where, now, text.decode())
        if autumn.in_second_pass(record, found):
            record.notes = Notes(later=True)
            found = check(config, mapping, record, where, now)
        if record.time and record.id in (None, "") and (count := occurrence(seen, found)) > 1:
            found = check(config, mapping, marked(record, str(count)), where, now)
        items += found
        if len(items) > MAX_ELEMENTS:  # an object may hold many `values`
            raise ValueError(f"a message may hold {MAX_ELEMENTS:,} results at most")
    return items


class _RepeatedHour:
    """In a message, as in a file, a series' times step back where the clocks went back."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._latest: dict[str, float] = {}  # of each series in that hour; infinite once it stepped

    def in_second_pass(self, record: Record, found: list[Item]) -> bool:
        result = found[0]
        if not isinstance(result, Result) or result.time is None:
            return False
        local = datetime.fromtimestamp(result.time, self._zone)
        if local.replace(fold=1).timestamp() == result.time:
            return False  # its clock time comes only once, or is of the second pass already
        with suppress(ValueError):
            if read_time(str(record.time), None).tzinfo is not None:
                return False
        stepped = result.time < self._latest.get(result.series.key, -math.inf)
        self._latest[result.series.key] = math.inf if stepped else result.time
        return stepped


def unreadable(cause: str, text: bytes, where: str) -> Reject:
    return Reject(cause, text, where, recognisable=b'"id"' in text or b'"time"' in text)
