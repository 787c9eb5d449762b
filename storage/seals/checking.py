"""Follow the chain from its first link, and compare where it ends with what is stored."""

import json
import sqlite3
import struct
from bisect import insort
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from math import inf
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection

from labqc.storage.errors import StorageError
from labqc.storage.seals.chain import NO_HASH, Head, Link, link_hash, links
from labqc.storage.seals.digests import ABSENT, Key, Records, pages
from labqc.storage.seals.tables import SealedTable, sealed_tables

MOST_NAMED = 1000

_UNREADABLE = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    struct.error,
    msgspec.MsgspecError,
)


@dataclass
class ChainCheck:
    head: Head
    began: float | None = None  # the time of the first link
    problems: list[str] = field(default_factory=list)  # the earliest in the chain first


def check_chain(tx: Connection, heads: Collection[Head] = ()) -> ChainCheck:
    """`heads` were noted earlier, and the chain must still pass through them."""
    try:
        with closing(sqlite3.connect("")) as scratch:
            return _Checker(tx, _Expected(scratch)).check(heads)
    except sqlite3.Error as error:
        raise StorageError(
            f"checking the chain needs a temporary file: {error}; set TMPDIR to a folder with room"
        ) from error


class _Seal(NamedTuple):
    digest: bytes
    link: int


_UNSEALED = _Seal(ABSENT, 0)


class _Expected:
    """Each record's latest seal. In a temporary file, as ten years of them do not fit in memory."""

    def __init__(self, scratch: sqlite3.Connection) -> None:
        self._scratch = scratch
        scratch.execute("PRAGMA journal_mode = OFF")
        self._tables: dict[str, str] = {}

    def take(self, kind: str, keys: Iterable[Key]) -> dict[Key, _Seal]:
        """Those that it has. It has them no longer."""
        table, listed = self._table(kind), [json.dumps(list(keys), default=repr)]
        chosen = f"FROM {table} WHERE key IN (SELECT value FROM json_each(?))"
        rows = self._scratch.execute(f"SELECT * {chosen}", listed).fetchall()
        if rows:
            self._scratch.execute(f"DELETE {chosen}", listed)
        return {key: _Seal(digest, link) for key, digest, link in rows}

    def put(self, kind: str, link: int, digests: Iterable[tuple[Key, bytes]]) -> None:
        rows = ((key, digest, link) for key, digest in digests if digest != ABSENT)
        self._scratch.executemany(f"REPLACE INTO {self._table(kind)} VALUES (?, ?, ?)", rows)

    def rest(self, kind: str) -> Iterator[tuple[Key, _Seal]]:
        for key, digest, link in self._scratch.execute(f"SELECT * FROM {self._table(kind)}"):
            yield key, _Seal(digest, link)

    def _table(self, kind: str) -> str:
        if kind not in self._tables:
            self._tables[kind] = name = f"kind_{len(self._tables)}"
            self._scratch.execute(
                f"CREATE TABLE {name} (key PRIMARY KEY, digest, link) WITHOUT ROWID"
            )
        return self._tables[kind]


class _Checker:
    def __init__(self, tx: Connection, expected: _Expected) -> None:
        self._tx, self._expected = tx, expected
        self._tables = sealed_tables()
        self._records = {each.kind: each for table in self._tables for each in table.records}
        self._problems: list[tuple[float, int, str]] = []
        self._count = count()

    def check(self, heads: Collection[Head]) -> ChainCheck:
        found = self._follow_links(heads)
        for table in self._tables:
            self._compare_rows(table)
        found.problems = [text for _, _, text in self._problems]
        if unnamed := next(self._count) - len(found.problems):
            found.problems.append(f"{unnamed} more records differ from their seals")
        return found

    def _follow_links(self, heads: Collection[Head]) -> ChainCheck:
        last, began = Link(0, 0.0, NO_HASH, b""), None
        passed = {0: Head.of(0, NO_HASH)}
        wanted = {head.link for head in heads}
        for link in links(self._tx):
            if not isinstance(link.hash, bytes):
                link = link._replace(hash=NO_HASH)
            if self._follow(last, link) and link.id == 1:
                began = link.time
            if link.id in wanted:
                passed[link.id] = Head.of(link.id, link.hash)
            last = link
        for head in sorted(set(heads) - set(passed.values())):
            if head.link in passed:
                cause = "it was made anew at or before that link, or the head is another database's"
            else:
                cause = (
                    f"it has no link {head.link}, and ends at {last.id}. Its end was cut off, or "
                    "this is an earlier copy"
                )
            self._report(0, f"the chain does not pass through the head {head}: {cause}")
        return ChainCheck(Head.of(last.id, last.hash), began)

    def _follow(self, last: Link, link: Link) -> bool:
        """Whether the link is sound."""
        sound = False
        try:
            if link.id != last.id + 1:
                self._report(last.id, f"links of the chain are missing before link {link.id}")
            elif link.hash != link_hash(last.hash, link.id, link.time, link.body):
                self._report(link.id, f"link {link.id} of the chain does not match its hash")
            else:
                sound = True
            for writes in link.writes():
                self._replay(link, self._records[writes.kind], writes.each())
        except _UNREADABLE:
            self._report(link.id, f"link {link.id} of the chain cannot be read")
            return False
        return sound

    def _replay(self, link: Link, records: Records, each: list[tuple[Key, bytes, bytes]]) -> None:
        sealed = self._expected.take(records.kind, [key for key, _, _ in each])
        for key, before, after in each:
            seal = sealed.get(key, _UNSEALED)
            if records.all_key and after == seal.digest:
                continue
            if before != seal.digest:
                self._differs(records, key, seal, before, link)
            elif key in sealed and not records.part.changes:
                # labqc wrote no such link. It would else undo what an earlier head vouches for.
                self._differs(records, key, seal, after, None)
        self._expected.put(records.kind, link.id, ((key, after) for key, _, after in each))

    def _compare_rows(self, table: SealedTable) -> None:
        for rows in pages(self._tx, table.table):
            for records in table.records:
                keys = records.keys(rows)
                sealed = self._expected.take(records.kind, keys)
                for key, digest in zip(keys, records.digests(rows), strict=True):
                    if digest != (seal := sealed.pop(key, _UNSEALED)).digest:
                        self._differs(records, key, seal, digest, None)
        for records in table.records:
            for key, seal in self._expected.rest(records.kind):
                self._differs(records, key, seal, ABSENT, None)

    def _differs(
        self, records: Records, key: Key, seal: _Seal, found: bytes, rewritten: Link | None
    ) -> None:
        """`rewritten` is the link at which labqc met the difference, as it wrote that record."""
        if seal.digest == ABSENT:
            place, what = inf, "was slipped in: it has no seal"
        else:
            deed = "removed" if found == ABSENT else "changed"
            place, what = seal.link, f"was {deed} after link {seal.link} sealed it"
        if rewritten is not None:
            when = datetime.fromtimestamp(rewritten.time, UTC)
            what += f"; labqc wrote over that on {when:%Y-%m-%d at %H:%M} UTC"
        self._report(place, f"{records.name(key)} {what}")

    def _report(self, place: float, text: str) -> None:
        insort(self._problems, (place, next(self._count), text))
        del self._problems[MOST_NAMED:]
