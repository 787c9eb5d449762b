"""A query against a LIMS, polled from a cursor.

Each poll starts `overlap` before the cursor, because a row may be committed after one with a
later time or number. What was read before is known by its id.
"""

import math
import threading
from collections.abc import Generator
from contextlib import closing, suppress
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import partial
from hashlib import blake2b
from itertools import islice
from typing import Any

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import SqlSource
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH, take
from labqc.daemon.reading.cells.numbers import Exact
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.mapping.finding import find_layout
from labqc.daemon.reading.mapping.names import find_column, missing_column
from labqc.daemon.reading.mapping.reading import Origin
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.messages import read_rows
from labqc.daemon.reading.ordering import batches, in_order
from labqc.daemon.reading.tables.rows import Header, Row
from labqc.daemon.reading.tables.workbooks import number_text
from labqc.daemon.sources import lims
from labqc.daemon.sources.polling import SourceLostError, keep_polling
from labqc.daemon.sources.timed_rows import TimedRows
from labqc.storage.admin.cursors import positions, save_cursor

TIME_OVERLAP = 7200.0  # longer than the hour that a local clock repeats in autumn
COUNT_OVERLAP = 1000
_REMEMBERED = 200_000
_VERSION_BYTES = 8  # of SQL Server's rowversion, a counter with its high byte first
_ORIGIN = Origin("query", numbered=False, whole=False)


def run(lab: Lab, name: str, stop: threading.Event) -> None:
    keep_polling(lab, name, SqlSource, Poller(lab, name, stop).poll, stop)


class Poller:
    def __init__(self, lab: Lab, name: str, stop: threading.Event) -> None:
        self._lab, self._name, self._stop = lab, name, stop
        self._timed = TimedRows(stop)
        # Fingerprints from the last poll, so that the overlap does not raise its rejects again.
        self._last_seen: set[int] = set()

    def poll(self, source: SqlSource) -> None:
        lab = self._lab
        # Another query starts from the beginning: it may select rows that this one did not.
        key = blake2b(ascii((source.query, source.cursor)).encode(), digest_size=8).hexdigest()
        with lab.db.read() as tx:
            saved = positions(tx, self._name).get(key)
        zone = source.timezone or lab.config.timezone
        seen: set[int] = set()
        headers: list[Header] = []
        fetched = self._timed.fetch(self._fetch(source, saved, headers), source.timeout)
        # The rows wait on disk, so that the LIMS is let go of before the first is stored.
        for page in batches(in_order(fetched), BATCH):
            if self._stop.is_set():
                return
            rows = (Row(number, headers[0], cells) for number, _, cells in page)
            items = read_rows(lab.config, source, rows, _ORIGIN, lab.clock())
            new = [item for item in items if _fingerprint(item) not in self._last_seen]
            _, last_cursor, _ = page[-1]
            position = _position(last_cursor, datetime.fromtimestamp(lab.clock(), zone))
            save = partial(save_cursor, source=self._name, key=key, position=position)
            while len(new) > BATCH:
                take(lab, new[:BATCH], self._name)
                del new[:BATCH]
            if new or position != saved:
                take(lab, new, self._name, also=save)
            if len(seen) > _REMEMBERED:
                seen.clear()
            seen.update(map(_fingerprint, items))
        self._last_seen = seen

    def sample(self, source: SqlSource) -> list[Item]:
        """What the query's first rows give. Nothing is stored, and the cursor stays."""
        headers: list[Header] = []
        now = self._lab.clock()
        fetched = self._timed.fetch(self._fetch(source, None, headers), source.timeout)
        with closing(fetched):
            page = list(islice(fetched, BATCH))
        for _, cursor, _ in page[-1:]:
            _position(cursor, datetime.fromtimestamp(now, self._lab.config.timezone))
        rows = (Row(number, headers[0], cells) for number, _, cells in page)
        return read_rows(self._lab.config, source, rows, _ORIGIN, now)

    def _fetch(
        self, source: SqlSource, saved: str | None, headers: list[Header]
    ) -> Generator[tuple[int, Any, list[str]], None, None]:
        """Each row's number, cursor and cells. The header is put in `headers`."""
        with lims.connect(source) as connection:
            header = Header(tuple(lims.column_names(connection, source)), keyed=True)
            headers.append(header)
            try:
                cursor_index = self._cursor_column(source, header)
            except InputError as error:
                raise SourceLostError(f"in its query, {error}") from None
            since = _since(saved, source.overlap) if saved else None
            rows = lims.rows_from(connection, source, header.names[cursor_index], since)
            for number, row in enumerate(rows):
                cursor, cells = row[cursor_index], [_cell(value) for value in row]
                if isinstance(cursor, bytes | bytearray | memoryview):
                    cursor = bytes(cursor)
                    cells[cursor_index] = cursor.hex()
                yield number, cursor, cells

    def _cursor_column(self, source: SqlSource, header: Header) -> int:
        layout = find_layout(header, Vocabulary(self._lab.config.catalog, source), {})
        if "id" not in layout.fields:
            raise InputError("there is no column id, by which a row is known when it is read again")
        cursor_index = find_column(header, source.cursor)
        if cursor_index is None:
            raise missing_column(header, source.cursor)
        return cursor_index


def _fingerprint(item: Item) -> int:
    return hash((isinstance(item, Reject), item.raw))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, Decimal) and value.is_finite():
        return Exact(f"{value:f}")
    return Exact(value) if type(value) is int else str(value).strip()


def _position(cursor: object, now: datetime) -> str:
    """The cursor with its kind. One mistyped year must not put it beyond all rows to come."""
    if isinstance(cursor, int | float | Decimal) and math.isfinite(cursor):
        return f"number {math.floor(cursor)}"
    if isinstance(cursor, bytes) and len(cursor) == _VERSION_BYTES:
        return f"version {int.from_bytes(cursor)}"
    if isinstance(cursor, datetime):
        return f"time {min(cursor, now if cursor.tzinfo else now.replace(tzinfo=None))}"
    if isinstance(cursor, date):
        return f"date {min(cursor, now.date())}"
    with suppress(ValueError):  # SQLite keeps a time as text
        text = str(cursor)
        if text[4:5] == "-":  # as in 2025-01-31; a bare 20250131 may be a number
            moment = datetime.fromisoformat(text)
            zone: tzinfo | None = moment.tzinfo
            latest = now.astimezone(zone) if zone else now.replace(tzinfo=None)
            if moment > latest:
                text = latest.isoformat(_separator(text))
            return f"text {text}"
    raise SourceLostError(
        f"its cursor must be a number, a time or a rowversion, not {str(cursor)[:40]!r}"
    )


def _separator(time_text: str) -> str:
    """What stands between date and time: the T of 2025-01-31T08:00, or a space."""
    return time_text[10:11] or " "


def _since(position: str, overlap: float | None) -> object:
    kind, _, text = position.partition(" ")
    if kind in ("number", "version"):
        number = int(text) - math.ceil(COUNT_OVERLAP if overlap is None else overlap)
        return number if kind == "number" else max(number, 0).to_bytes(_VERSION_BYTES)
    moment = datetime.fromisoformat(text)
    back = timedelta(seconds=TIME_OVERLAP if overlap is None else overlap)
    moment -= min(back, moment.replace(tzinfo=None) - datetime.min)  # noqa: DTZ901
    if kind == "text":  # cut short, so that it sorts before every spelling of the same time
        return moment.isoformat(_separator(text))[: min(len(text), len("2025-01-31 08:00"))]
    return moment.date() if kind == "date" else moment
