"""A file of an analyser's messages: their text alone, or as they came over the wire."""

import math
import re
from collections.abc import Iterator
from typing import IO, Literal

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, AstmSource, Hl7Source
from labqc.daemon.reading.analysers import astm, hl7
from labqc.daemon.reading.analysers.results import OrderReader
from labqc.daemon.reading.analysers.segments import Order
from labqc.daemon.reading.framing import e1381
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.mapping.reading import Tally

MAX_CAPTURE = 64 * 2**20

_OPEN_ROW = re.compile(rb"(?:R(?:\|[^|]*){0,3}|OBX(?:\|[^|]*){0,5})(?<![\0-\x1f])")
_BOM = b"\xef\xbb\xbf"
_SIGNS: dict[Literal["astm", "hl7"], re.Pattern[bytes]] = {
    "astm": re.compile(rb"[\0-\x20]*(?:\x02[0-7])?H([|!])(?!\1)[^\w\s]{3,4}(?:\1|\r|\n)"),
    "hl7": re.compile(rb"[\0-\x20]*(?:MSH|FHS|BHS)([^\w\s])\^[^\w\s]{1,4}\1"),
}


def captured_protocol(file: IO[bytes]) -> Literal["astm", "hl7"] | None:
    file.seek(0)
    start = file.read(256).removeprefix(_BOM)
    file.seek(0)
    return next((protocol for protocol, sign in _SIGNS.items() if sign.match(start)), None)


def unaided_source(protocol: Literal["astm", "hl7"], **settings: object) -> AnalyserSource:
    kind = AstmSource if protocol == "astm" else Hl7Source
    return kind.model_validate({"type": protocol, **settings})


def read_capture(
    config: Config, source: AnalyserSource, file: IO[bytes], place: str, now: float, tally: Tally
) -> list[Item]:
    """In time order. Raises InputError."""
    reader = OrderReader(source, place)
    items: list[Item] = []
    for order in captured_orders(source, file):
        found = reader.read(config, order, now)
        for item in found:
            if isinstance(item, Reject):  # it is no refused file, to be read again as a table
                item.where = f"{place}, row {tally.rows + 1}"
        rows = max(len(order.rows), len(found))
        tally.rows += rows
        tally.skipped += rows - len(found)
        items += found
    tally.records = tally.done = len(items)
    return sorted(items, key=lambda item: (isinstance(item, Result) and item.time) or math.inf)


def captured_orders(source: AnalyserSource, file: IO[bytes]) -> Iterator[Order]:
    """Raises InputError, which quotes nothing."""
    if captured_protocol(file) != source.type:
        raise InputError(f"it does not begin with an {source.type.upper()} message")
    data = file.read(MAX_CAPTURE + 1).removeprefix(_BOM)
    if len(data) > MAX_CAPTURE:
        raise InputError(f"a file of messages may be {MAX_CAPTURE >> 20} MB; split it")
    if _is_cut_off(data, source.type):
        raise InputError("its last message is cut off; take that out")
    if source.type == "hl7":
        return _hl7_orders(data, source.encoding)
    return _astm_orders(data, source.encoding)


def _is_cut_off(data: bytes, protocol: str) -> bool:
    """Within a block, a frame, or the text of a row before its value has ended."""
    if protocol == "hl7" and data.rfind(b"\x0b") > data.rfind(b"\x1c"):
        return True
    if protocol == "astm" and data.rfind(e1381.STX) > max(map(data.rfind, (e1381.ETX, e1381.ETB))):
        return True
    return bool(_OPEN_ROW.fullmatch(data, max(data.rfind(b"\r"), data.rfind(b"\n")) + 1))


def _hl7_orders(data: bytes, encoding: str | None) -> Iterator[Order]:
    for number, text in enumerate(hl7.split_messages(re.sub(rb"[\x0b\x1c]", b"\r", data)), 1):
        try:
            yield from hl7.Message(text, encoding).orders()
        except ValueError as error:
            raise InputError(f"message {number}: {error}") from None


def _astm_orders(data: bytes, encoding: str | None) -> Iterator[Order]:
    records = astm.Records(encoding)
    for frame in _frames(data) if e1381.STX in data else _lines(data):
        if frame is None:
            yield from records.rest()
            records = astm.Records(encoding)
            continue
        yield from records.feed(frame.text, frame.more)
        if records.fault:
            raise InputError(records.fault)
    yield from records.rest()


def _lines(data: bytes) -> Iterator[e1381.Frame]:
    return (
        e1381.Frame(line.strip(b"\0\x04\x05 ") + b"\r", more=False) for line in data.splitlines()
    )


def _frames(data: bytes) -> Iterator[e1381.Frame | None]:
    """None ends a session. A faulty frame must be followed by a sound one, as its resend."""
    fault = None
    # A capture may lack the ENQ of a session, and is no worse for one too many.
    opened = e1381.ENQ + data.replace(e1381.EOT, e1381.EOT + e1381.ENQ) + b"\r" + e1381.EOT
    for event in e1381.Receiver().feed(opened):
        if isinstance(event, e1381.Faulty):
            fault = event.cause
        elif isinstance(event, e1381.Frame):
            fault = None
            yield event
        elif isinstance(event, e1381.End) and fault:
            raise InputError(f"{fault}, and it was not sent again")
        elif isinstance(event, e1381.End):
            yield None
