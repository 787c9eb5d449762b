"""The chain: a link for each transaction that wrote a sealed row. It hashes the link before it."""

import re
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from typing import NamedTuple

import msgspec
from sqlalchemy import Column, Connection, LargeBinary, Table, select

from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import ABSENT, DIGEST_SIZE, Key

seals = Table(
    "seals",
    metadata,
    id_column(),
    Column("time", Time, nullable=False),
    Column("hash", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),  # a list of `Writes`, as MessagePack
)

NO_HASH = bytes(32)  # what the first link follows

# Written out, as they run in every transaction of intake.
_LAST = "SELECT id, hash FROM seals ORDER BY id DESC LIMIT 1"
_ADD = {
    "sqlite": "INSERT INTO seals (id, time, hash, body) VALUES (?, ?, ?, ?)",
    "postgresql": "INSERT INTO seals (id, time, hash, body) VALUES (%s, %s, %s, %s)",
}
_PENDING = "writes to seal"
_HEAD_DIGITS = 32


class Writes(msgspec.Struct, array_like=True):
    """Records of one kind, each with its digest before and after it was written."""

    kind: str
    keys: int | list[Key]  # only the first, if they count up from it
    before: bytes  # the digests end to end; empty if none of the records was there
    after: bytes

    @classmethod
    def of(
        cls, kind: str, keys: Sequence[Key], before: Sequence[bytes], after: Sequence[bytes]
    ) -> "Writes":
        listed, first = list(keys), keys[0]
        if isinstance(first, int) and listed == list(range(first, first + len(listed))):
            return cls(kind, first, b"".join(before), b"".join(after))
        return cls(kind, listed, b"".join(before), b"".join(after))

    def each(self) -> list[tuple[Key, bytes, bytes]]:
        after = _split(self.after)
        before = _split(self.before) or [ABSENT] * len(after)
        keys = range(self.keys, self.keys + len(after)) if isinstance(self.keys, int) else self.keys
        return list(zip(keys, before, after, strict=True))


class Link(NamedTuple):
    id: int
    time: float
    hash: bytes
    body: bytes

    def writes(self) -> list[Writes]:
        return _decode(self.body)


class Head(NamedTuple):
    """A link's number and the start of its hash. It vouches for that link and all before it."""

    link: int
    digits: str

    @classmethod
    def of(cls, link: int, whole_hash: bytes) -> "Head":
        return cls(link, whole_hash.hex()[:_HEAD_DIGITS])

    @classmethod
    def parse(cls, text: str) -> "Head":
        found = re.fullmatch(rf"([0-9]{{1,18}})-([0-9a-f]{{{_HEAD_DIGITS}}})", text.strip().lower())
        if found is None:
            raise ValueError(
                f"{text!r} is not a head of the chain, which is a number, a hyphen and "
                f"{_HEAD_DIGITS} hexadecimal digits"
            )
        return cls(int(found[1]), found[2])

    def __str__(self) -> str:
        return f"{self.link}-{self.digits}"


class HourlyHead:
    """The head, read anew once an hour. As a metric's label, each head is a new time series."""

    def __init__(self) -> None:
        self._hour: float | None = None
        self._head = Head.of(0, NO_HASH)

    def at(self, tx: Connection, now: float) -> Head:
        if now // 3600 != self._hour:
            self._head, self._hour = chain_head(tx), now // 3600
        return self._head


_decode = msgspec.msgpack.Decoder(list[Writes]).decode


def chain_head(tx: Connection) -> Head:
    return Head.of(*_last(tx))


def links(tx: Connection) -> Iterator[Link]:
    query = select(seals).order_by(seals.c.id).execution_options(yield_per=200)
    return map(Link._make, tx.execute(query))


def link_hash(previous: bytes, number: int, made: float, body: bytes) -> bytes:
    return sha256(previous + struct.pack(">qd", number, made) + body).digest()


def add_link(tx: Connection, writes: list[Writes]) -> None:
    """Only a writer may, and there is one writer at a time."""
    last, previous = _last(tx)
    number, made, body = last + 1, time.time(), msgspec.msgpack.encode(writes)
    link = number, made, link_hash(previous, number, made, body), body
    tx.exec_driver_sql(_ADD[tx.dialect.name], link)


@contextmanager
def sealing(tx: Connection) -> Iterator[None]:
    """Around all that a transaction writes. What it has noted becomes one link."""
    pending: list[Writes] = []
    tx.info[_PENDING] = pending
    yield
    del tx.info[_PENDING]
    if pending:
        add_link(tx, pending)


def note(tx: Connection, writes: list[Writes]) -> None:
    tx.info[_PENDING].extend(writes)


@contextmanager
def unsealed_on_error(tx: Connection) -> Iterator[None]:
    """Around a savepoint that an error rolls back: its rows are gone, and get no seal."""
    pending = tx.info[_PENDING]
    noted = len(pending)
    try:
        yield
    except BaseException:
        del pending[noted:]
        raise


def _last(tx: Connection) -> tuple[int, bytes]:
    row = tx.exec_driver_sql(_LAST).first()
    if row is None:
        return 0, NO_HASH
    number, found = row
    # SQLite lets an edit put any type there. `verify` finds that; intake must not trip on it.
    return number, found if isinstance(found, bytes) else NO_HASH


def _split(digests: bytes) -> list[bytes]:
    return [digests[i : i + DIGEST_SIZE] for i in range(0, len(digests), DIGEST_SIZE)]
