"""A sealed table is written through here. `verify` takes any other write for an edit."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table

from labqc.storage.bulk import Lookup, insert_rows
from labqc.storage.schema import whole_schema
from labqc.storage.seals.chain import Writes, add_link, note
from labqc.storage.seals.digests import ABSENT, Key, Part, Records, Rows, as_stored, pages


class SealedTable:
    def __init__(self, table: Table, *parts: Part, found_by: str | None = None) -> None:
        """The chain knows a part by its place, so a new one goes at the end.

        `save` looks rows up by `found_by`, or else by the first column of the key.
        """
        self.table = table
        self.records = [Records(table, part, number) for number, part in enumerate(parts)]
        self._names = [each.name for each in table.columns]
        finder = table.c[found_by] if found_by else next(iter(table.primary_key))
        self._finder = self._names.index(finder.name)
        self._find = Lookup(as_stored(table), finder)
        table.info["sealed"] = self

    def add(self, tx: Connection, rows: Rows) -> None:
        """As `insert_rows`, for rows that are new."""
        insert_rows(tx, self.table, rows)
        for writes in self._additions(rows):
            note(tx, writes)

    def add_by_name(self, tx: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Slower than `add`, but it takes bytes and infinities."""
        if rows:
            tx.execute(self.table.insert(), rows)
        for writes in self._additions([[row[name] for name in self._names] for row in rows]):
            note(tx, writes)

    def save(self, tx: Connection, rows: Rows, update: tuple[str, ...]) -> None:
        """As `insert_rows`: where the key is there, set `update` instead."""
        keys = self.records[0].keys
        found = self._find(tx, {row[self._finder] for row in rows})
        before = dict(zip(keys(found), found, strict=True))
        after = dict(zip(keys(rows), rows, strict=True))
        for key in before.keys() & after.keys():
            cells = zip(self._names, before[key], after[key], strict=True)
            after[key] = [new if name in update else old for name, old, new in cells]
        insert_rows(tx, self.table, rows, update)
        self._note_changes(tx, [before[key] for key in after if key in before], [*after.values()])

    def update(self, tx: Connection, *conditions: Any, **values: Any) -> int:
        """Returns the count of rows. The values are plain ones, and none is of the key."""
        for before in pages(tx, self.table, *conditions):
            after = [
                [values.get(name, old) for name, old in zip(self._names, row, strict=True)]
                for row in before
            ]
            self._note_changes(tx, before, after)
        return tx.execute(self.table.update().where(*conditions).values(values)).rowcount

    def delete(self, tx: Connection, *conditions: Any) -> None:
        for before in pages(tx, self.table, *conditions):
            self._note_changes(tx, before, [])
        tx.execute(self.table.delete().where(*conditions))

    def seal_stored(self, tx: Connection) -> None:
        """Only for a migration that brings a table into the chain: it vouches for what it finds."""
        for rows in pages(tx, self.table):
            add_link(tx, self._additions(rows))

    def _additions(self, rows: Rows) -> list[Writes]:
        if not rows:
            return []
        return [
            Writes.of(each.kind, each.keys(rows), (), each.digests(rows)) for each in self.records
        ]

    def _note_changes(self, tx: Connection, before: Rows, after: Rows) -> None:
        for records in self.records:
            old, new = _by_key(records, before), _by_key(records, after)
            keys = [key for key in old | new if old.get(key, ABSENT) != new.get(key, ABSENT)]
            if keys:
                was, now = ([side.get(key, ABSENT) for key in keys] for side in (old, new))
                note(tx, Writes.of(records.kind, keys, was, now))


def sealed_tables() -> list[SealedTable]:
    return [each.info["sealed"] for each in whole_schema().sorted_tables if "sealed" in each.info]


def _by_key(records: Records, rows: Rows) -> dict[Key, bytes]:
    return dict(zip(records.keys(rows), records.digests(rows), strict=True))
