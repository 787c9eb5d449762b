"""A record is a row, or some columns of it. Its digest is the same on either database."""

import json
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import (
    Boolean,
    Connection,
    Float,
    Integer,
    LargeBinary,
    Select,
    Table,
    column,
    select,
)

DIGEST_SIZE = 16
ABSENT = bytes(DIGEST_SIZE)  # stands for the digest of a record that is not there

Key = int | str  # an id, or any other primary key as a JSON list
Rows = Sequence[Sequence[Any]]  # whole rows, in the table's column order

_encode = msgspec.msgpack.Encoder().encode
_key_text = json.JSONEncoder(separators=(",", ":"), default=repr).encode
_NIL = b"\xc0"


class Part(NamedTuple):
    """Which columns of a table make one record. Its key is always among them."""

    noun: str
    only: tuple[str, ...] = ()  # while all of these are NULL, the record is not there
    without: tuple[str, ...] = ()
    changes: bool = False  # whether labqc ever changes or deletes it


class Records:
    """One part of every row of a table."""

    def __init__(self, table: Table, part: Part, number: int) -> None:
        """`number` is the part's place among those of its table."""
        self.table, self.part = table, part
        self.kind = f"{table.name}.{number}" if number else str(table.name)
        columns = list(table.columns)
        self._key = [i for i, each in enumerate(columns) if each.primary_key]
        self._only = [i for i, each in enumerate(columns) if each.name in part.only]
        self._hashed = [
            i
            for i, each in enumerate(columns)
            if each.primary_key or i in self._only or not (part.only or each.name in part.without)
        ]
        # Such a row is the same whenever it is written, so writing it again hides no edit.
        self.all_key = len(self._key) == len(columns)
        self._numbers = {i for i, c in enumerate(columns) if isinstance(c.type, Float | Boolean)}
        self._by_id = len(self._key) == 1 and isinstance(columns[self._key[0]].type, Integer)

    def keys(self, rows: Rows) -> list[Key]:
        if self._by_id:
            (place,) = self._key
            return [row[place] for row in rows]
        cells = [self._plain(i, [row[i] for row in rows]) for i in self._key]
        return [_key_text(key) for key in zip(*cells, strict=True)]

    def digests(self, rows: Rows) -> list[bytes]:
        """The start of the SHA-256 of a record's cells, one after the other as MessagePack.

        NULLs at the end are left out, so a column that a later release adds changes no digest.
        """
        if not rows:
            return []
        columns = list(zip(*rows, strict=True))
        records = zip(*[self._plain(i, columns[i]) for i in self._hashed], strict=True)
        header = 1 if len(self._hashed) < 16 else 3  # it holds the count of cells
        absent = [False] * len(rows)
        if self._only:
            nulls = (None,) * len(self._only)
            absent = [own == nulls for own in zip(*[columns[i] for i in self._only], strict=True)]
        return [
            ABSENT
            if lacking
            else sha256(_encode(cells)[header:].rstrip(_NIL)).digest()[:DIGEST_SIZE]
            for cells, lacking in zip(records, absent, strict=True)
        ]

    def name(self, key: Key) -> str:
        """As a person reads it: "result 7", "version of limits (series_id 3, number 2)"."""
        if self._by_id:
            return f"{self.part.noun} {key}"
        names = [each.name for each in self.table.columns if each.primary_key]
        cells = zip(names, json.loads(str(key)), strict=True)
        return f"{self.part.noun} ({', '.join(f'{name} {cell}' for name, cell in cells)})"

    def _plain(self, place: int, cells: Sequence[Any]) -> Sequence[Any]:
        """A database gives back 5.0 for 5, and SQLite 1 for true and 0.0 for -0.0."""
        if place not in self._numbers:
            return cells
        return [float(cell) + 0.0 if isinstance(cell, (float, int)) else cell for cell in cells]


def as_stored(table: Table) -> Select[*tuple[Any, ...]]:
    """Without the columns' types, which would read any odd cell of SQLite's as true or false."""
    return select(*(column(each.name) for each in table.columns)).select_from(table)


def pages(tx: Connection, table: Table, *conditions: Any) -> Iterator[Rows]:
    """Its rows in the order of their keys, few enough at a time to hold."""
    size = 16 if any(isinstance(each.type, LargeBinary) for each in table.columns) else 1000
    query = as_stored(table).where(*conditions).order_by(*table.primary_key)
    return tx.execute(query.execution_options(yield_per=size)).partitions()
