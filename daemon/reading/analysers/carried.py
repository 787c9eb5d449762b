"""Messages that come by a way that is meant for tables: a folder, an upload, a request, MQTT.

Those keep what they refuse, and an upload is kept before it is read. Messages hold patients, so
they must be told from tables first, even where they cannot be read.
"""

import hashlib
import io
import re
from typing import IO

import msgspec

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, MappingSettings
from labqc.daemon.reading.analysers.captures import captured_protocol, read_capture, unaided_source
from labqc.daemon.reading.analysers.results import known_by_order, known_control, refusal
from labqc.daemon.reading.analysers.rows import LONGEST
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.json_text import decode
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.mapping.records import check
from labqc.daemon.reading.own_json import RECORD

NO_TABLE = (
    "it holds ASTM or HL7 records, but does not begin with a message; save the messages alone, "
    "as they were sent, and not as UTF-16"
)

_MEANING = ("constants", "timezone", "decimal", "factor", "convert")  # they change what is stored
_SEARCHED = 2**16  # bytes
_HEADER = re.compile(rb"MSH\|\^~|H\|(?:\\{0,2}\^&|`\^&|@\^\\|\\!~)")
_RECORD = re.compile(rb"(?:PID|OBR|OBX|[POR])\|\d+\|")
_LINE_START = re.compile(
    rb"(?<![^\r\n])\x02?\d?(PID|SPM|OBR|OBX|[PO]|R(?=\|\d+\|[^|]*\^))\|\d+[|\r\n]"
)
_IN_A_CELL = re.compile(rb'[";]|(?<!:\d\d),')  # before a header. A log's time may have a comma.
_PARTING = re.compile(rb"[|^~\\&\r\n]+")
_EXCERPT = b"\0the controls of a capture\0"


def holds_messages(file: IO[bytes]) -> bool:
    """Also behind a log's times, or without a sound header; but not in the cells of a table."""
    if captured_protocol(file):
        return True
    start = file.read(_SEARCHED).replace(b"\0", b"")
    file.seek(0)
    if b"|" not in start:
        return False
    header = _HEADER.search(start)
    if header is None:
        kinds = set(_LINE_START.findall(start))
        return len(kinds) > 1 and kinds != {b"P", b"O"}  # those two might be a table's cells
    before = re.split(rb"[\r\n]", start[: header.start()])[-1]
    return not _IN_A_CELL.search(before) and bool(_RECORD.search(start))


def reader_of(
    config: Config, name: str, carrier: MappingSettings, file: IO[bytes]
) -> tuple[str, MappingSettings]:
    """The source that reads a file and stores its results: for a table, its carrier.

    Raises InputError where it is not certain which analyser the messages are from.
    """
    protocol = captured_protocol(file)
    if protocol is None or isinstance(carrier, AnalyserSource):
        return name, carrier
    analysers = {own: each for own, each in config.sources.items() if each.type == protocol}
    if not analysers:
        settings = {
            key: getattr(carrier, key) for key in (*_MEANING, "dates", "encoding", "others")
        }
        return name, unaided_source(protocol).model_copy(update=settings)
    stated = [key for key in _MEANING if getattr(carrier, key)]
    fitting = [
        own
        for own, each in analysers.items()
        if all(getattr(each, key) == getattr(carrier, key) for key in stated)
    ]
    if len(fitting) > 1:
        raise InputError(
            f"it fits the sources {' and '.join(fitting)}; choose with --source, or give its own "
            "source the constants of one of them"
        )
    if not fitting:
        raise InputError(
            f"its messages are for the source {' or '.join(analysers)}, which differs from the "
            f"source {name} in {' or '.join(stated)}; make them agree, or choose with --source"
        )
    return fitting[0], analysers[fitting[0]]


def refusals(config: Config, content: bytes, cause: str, where: str) -> list[Item]:
    """In place of messages that were not read: one for each control that they name."""
    cells = {cell.strip() for cell in _PARTING.split(content.replace(b"\0", b""))}
    names = (cell.decode(errors="replace") for cell in cells if len(cell) <= LONGEST)
    controls = sorted({known_control(config.catalog, name) or "" for name in names} - {""})
    return [refusal(cause, where, control) for control in controls or [""]]


class Excerpt(msgspec.Struct):
    """All that may be kept of a file of messages."""

    sha256: str  # of the file
    rows: int
    skipped: int
    records: list[tuple[str, str, str | None]]  # raw input, place, and for a reject its cause

    def items(self, config: Config, mapping: MappingSettings, now: float) -> list[Item]:
        found: list[Item] = []
        for raw, where, cause in self.records:
            if cause:
                found.append(Reject(cause, raw.encode(), where))
            else:
                found += check(config, mapping, decode(RECORD, raw.encode()), where, now, raw)
        return [known_by_order(item) if isinstance(item, Result) else item for item in found]


def excerpted(
    config: Config, source: AnalyserSource, content: bytes, place: str, now: float
) -> bytes:
    """Raises InputError."""
    tally = Tally()
    records: list[tuple[str, str, str | None]] = [
        (item.raw, item.where, None)
        if isinstance(item, Result)
        else (item.raw.decode(), item.where, item.cause)
        for item in read_capture(config, source, io.BytesIO(content), place, now, tally)
    ]
    digest = hashlib.sha256(content).hexdigest()
    return _EXCERPT + msgspec.json.encode(Excerpt(digest, tally.rows, tally.skipped, records))


def excerpt_in(content: bytes) -> Excerpt | None:
    """None for any other file."""
    if not content.startswith(_EXCERPT):
        return None
    try:
        return msgspec.json.decode(content.removeprefix(_EXCERPT), type=Excerpt)
    except msgspec.DecodeError:
        return None
