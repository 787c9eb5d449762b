"""Results that arrive as messages: over MQTT, in a request, or again from a stored reject."""

import io
import logging
from codecs import BOM_UTF8
from collections.abc import Iterable
from contextlib import suppress
from email.message import Message
from itertools import islice
from typing import NamedTuple

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import InputError, NotFoundError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import (
    UNAIDED,
    AnalyserSource,
    FolderSource,
    HttpSource,
    MappingSettings,
    MqttSource,
    known_encoding,
)
from labqc.daemon.reading.analysers.carried import holds_messages, reader_of, refusals
from labqc.daemon.reading.analysers.results import is_of_an_order
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.files import read_file
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Reject, own_fault
from labqc.daemon.reading.json_text import ANYTHING, decode, elements, encode
from labqc.daemon.reading.mapping.reading import Origin, TableReader, Tally
from labqc.daemon.reading.mapping.records import ROW_KEY, check
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.own_json import (
    MAX_ELEMENTS,
    RECORD,
    read_json,
    read_objects,
    unreadable,
)
from labqc.daemon.reading.tables.json_rows import json_format, json_rows, keyed_row
from labqc.daemon.reading.tables.rows import Broken, Row, Table

log = logging.getLogger(__name__)

MAX_REQUEST = 8 * 2**20
_CUT = "it is larger than 1 MB, and only its start is kept; send it in parts, or import it"
_TOO_MANY = f"a message may hold {MAX_ELEMENTS:,} results at most"


class Body(NamedTuple):
    items: list[Item]
    skipped: int  # rows of other samples


def mqtt_topics(config: Config) -> list[str]:
    """The filters to subscribe to. None lies within another, which would deliver twice."""
    mapped = [s.topic_filter for s in config.sources.values() if isinstance(s, MqttSource)]
    wanted = list(dict.fromkeys([*(config.mqtt.topics if config.mqtt else ()), *mapped]))
    return [own for own in wanted if not any(_covers(o, own) for o in wanted if o != own)]


def read_mqtt(config: Config, topic: str, payload: bytes, now: float) -> tuple[str, list[Item]]:
    """The name of the message's source, and its items. It never raises."""
    try:
        for name, source in config.sources.items():
            if isinstance(source, MqttSource) and (given := source.topic_fields(topic)) is not None:
                origin = Origin(topic, numbered=False, whole=False, constants=given)
                items = _unfit(config, payload, topic)
                return name, items or _mapped(config, source, payload, origin, now)
        items = _unfit(config, payload, topic)
        return "mqtt", items or read_json(config, UNAIDED, payload, topic, now)
    except Exception as error:  # else the broker would deliver it to every restart, for ever
        log.exception("a message on %r could not be read", topic)
        return "mqtt", [Reject(own_fault(error), payload, topic)]


def body_source(config: Config, source: str | None, body: bytes) -> tuple[str, MappingSettings]:
    """The source that reads a request's body and stores its results.

    `source` names an http source or an analyser; without one, it is "http". Raises NotFoundError
    for an unknown source, and InputError for messages that several analysers might have sent.
    """
    sources = {
        n: s for n, s in config.sources.items() if isinstance(s, HttpSource | AnalyserSource)
    }
    if source is not None and source not in (*sources, "http"):
        raise NotFoundError(f"there is no http source {source}{near(source, sources)}")
    name = source or "http"
    return reader_of(config, name, sources.get(name, UNAIDED), io.BytesIO(body))


def read_body(
    config: Config, source: str | None, body: bytes, content_type: str, now: float
) -> Body:
    """The body of a request: JSON, JSON lines, any table or messages, told apart by its content.

    Raises NotFoundError for an unknown source, and InputError if the whole body is unusable.
    """
    _, mapping = body_source(config, source, body)
    if len(body) > MAX_REQUEST:
        raise InputError(f"a request may be {MAX_REQUEST >> 20} MB at most; send it in parts")
    text = body.removeprefix(BOM_UTF8).strip()
    if not text:
        raise InputError("the request is empty")
    header = Message()
    header["content-type"] = content_type[:200].replace("\r", "").replace("\n", "")
    form = json_format(text[: 2**16].decode(errors="replace"))
    if mapping is UNAIDED and (form or "json" in header.get_content_subtype()):
        try:
            return Body(read_objects(config, mapping, _objects(text, form), "request", now), 0)
        except ValueError as error:
            raise InputError(str(error)) from None
    if text.count(b"\n") > MAX_ELEMENTS and not form:
        raise InputError(_TOO_MANY)
    if (charset := header.get_content_charset()) and not mapping.encoding:
        with suppress(ValueError):
            mapping = mapping.model_copy(update={"encoding": known_encoding(charset)})
    tally = Tally()
    items: list[Item] = []
    for item in read_file(config, mapping, io.BytesIO(body), Origin("request"), now, tally):
        if tally.records > MAX_ELEMENTS or len(items) == MAX_ELEMENTS:
            raise InputError(_TOO_MANY)
        items.append(item)
    return Body(items, tally.skipped)


def reread(config: Config, source: str, raw: bytes, where: str, received: float) -> list[Item]:
    """Read the raw input of a reject or a result again, by the config of today."""
    mapping: MappingSettings = config.sources.get(source, UNAIDED)
    try:
        record = decode(RECORD, raw)
    except ValueError:
        record = None
    if record is not None and record.notes is not None:
        return check(config, mapping, record, where, received, raw.decode())
    if raw.startswith(b'{"%s":' % ROW_KEY.encode()):
        return _row_again(config, mapping, raw, where, received)
    if len(raw) >= MAX_PAYLOAD:
        return [Reject(_CUT, raw, where)]
    if raw[:1] == b"[" and is_of_an_order(raw):  # a run of an unknown control
        again = (reread(config, source, each, where, received) for each in elements(raw))
        return [item for items in again for item in items]
    if isinstance(mapping, FolderSource) and ", row " not in where:
        try:
            origin = Origin(where, file=where)
            return list(read_file(config, mapping, io.BytesIO(raw), origin, received, Tally()))
        except InputError as error:
            return [Reject(str(error), raw, where)]
    if source == "mqtt" or isinstance(mapping, MqttSource):
        _source, items = read_mqtt(config, where, raw, received)
        return items
    return read_json(config, mapping, raw, where, received)


def read_rows(
    config: Config,
    mapping: MappingSettings,
    rows: Iterable[Row | Broken],
    origin: Origin,
    now: float,
    most: int | None = None,
) -> list[Item]:
    """Rows that are not from a file, and are few enough to hold."""
    held = list(rows)
    reader = TableReader(config, Vocabulary(config.catalog, mapping), origin, now, Tally())
    return list(islice(reader.items(Table(lambda: iter(held))), most))


def _unfit(config: Config, payload: bytes, topic: str) -> list[Item]:
    if payload[:1] not in b"{[" and holds_messages(io.BytesIO(payload)):
        cause = "ASTM and HL7 are not read over MQTT; add a source of that type"
        return refusals(config, payload[:MAX_PAYLOAD], cause, topic)
    if len(payload) <= MAX_PAYLOAD:
        return []
    return [Reject(_CUT, payload[:MAX_PAYLOAD], topic)]


def _mapped(
    config: Config, source: MqttSource, payload: bytes, origin: Origin, now: float
) -> list[Item]:
    """Another sender's JSON, or a bare value."""
    try:
        text = payload.removeprefix(BOM_UTF8).strip()
        if source.encoding:
            text = payload.decode(source.encoding).strip().encode()
        if text[:1] not in (b"{", b"[", b'"'):
            if not is_value(bare := text.decode(errors="replace")):
                raise ValueError(f"{bare[:50]!r} is neither JSON nor a value")
            return read_rows(config, source, [keyed_row(1, {"value": bare})], origin, now)
        texts = elements(text) if text[:1] == b"[" else [text]
        if len(texts) > MAX_ELEMENTS:
            raise ValueError(_TOO_MANY)
        rows = json_rows(enumerate(texts), source.records)
        items = read_rows(config, source, rows, origin, now, most=MAX_ELEMENTS + 1)
        if len(items) > MAX_ELEMENTS:
            raise ValueError(_TOO_MANY)
        return items
    except ValueError as error:
        return [unreadable(str(error), payload, origin.place)]


def _objects(text: bytes, form: str | None) -> list[bytes]:
    if text[:1] == b"[":
        return elements(text)
    if form == "JSON lines" and b"\n" in text:
        return [line for line in map(bytes.strip, text.split(b"\n")) if line]
    decode(ANYTHING, text)  # a body that is not JSON at all is refused, not kept
    return [text]


def _row_again(
    config: Config, mapping: MappingSettings, raw: bytes, where: str, received: float
) -> list[Item]:
    """A row that could not be mapped. One that lacked a column may fit the mapping of today."""
    try:
        kept = decode(ANYTHING, raw)
    except ValueError as error:
        return [Reject(str(error), raw, where)]
    if "fault" in kept:
        return [Reject(str(kept["fault"]), raw, where)]
    rows = json_rows([(1, encode(kept[ROW_KEY]))], None)
    fields = mapping.topic_fields(where) if isinstance(mapping, MqttSource) else None
    origin = Origin(where, numbered=False, whole=False, constants=fields or {})
    return read_rows(config, mapping, rows, origin, received)


def _covers(wide: str, narrow: str) -> bool:
    """Whether every topic that fits one filter fits the other."""
    outer, inner = wide.split("/"), narrow.split("/")
    if narrow.startswith("$") and outer[0] in "+#":
        return False
    for at, level in enumerate(outer):
        if level == "#":
            return True
        if at >= len(inner) or inner[at] == "#" or level not in ("+", inner[at]):
            return False
    return len(outer) == len(inner)
