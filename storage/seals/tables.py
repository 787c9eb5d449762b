"""A sealed table is written through here. `verify` takes any other write for an edit."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table

from labqc.storage.bulk import Lookup, insert_rows
from labqc.storage.schema import whole_schema
from labqc.storage.seals.chain import Writes, add_link, note
from labqc.storage.seals.digests import ABSENT, Key, Part, Records, Rows, as_stored, pages


class SealedTable:
    def __init__(self, table: Table, *parts: Part) -> None:
        """The chain knows a part by its place, so a new one goes at the end."""
        self.table = table
        self.records = [Records(table, part, number) for number, part in enumerate(parts)]
        self._names = [each.name for each in table.columns]
        first_of_key = next(iter(table.primary_key))
        self._finder = self._names.index(first_of_key.name)
        self._find = Lookup(as_stored(table), first_of_key)
        table.info["sealed"] = self

    def add(self, tx: Connection, rows: Rows) -> None:
        """As `insert_rows`, for rows that are new."""
        insert_rows(tx, self.table, rows)
        note(tx, self._additions(rows))

    def add_by_name(self, tx: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Slower than `add`, but it takes bytes and infinities."""
        if rows:
            tx.execute(self.table.insert(), rows)
        note(tx, self._additions([[row[name] for name in self._names] for row in rows]))

    def save(self, tx: Connection, rows: Rows, update: tuple[str, ...]) -> None:
        """As `insert_rows`: where the key is there, set `update` instead."""
        keys = self.records[0].keys
        stored = {}
        if not self.records[0].all_key:
            found = self._find(tx, {row[self._finder] for row in rows})
            stored = dict(zip(keys(found), found, strict=True))
        insert_rows(tx, self.table, rows, update)
        staying = [place for place, name in enumerate(self._names) if name not in update]
        new, before, after = [], [], []
        for key, row in dict(zip(keys(rows), rows, strict=True)).items():
            if (old := stored.get(key)) is None:
                new.append(row)
                continue
            changed = list(row)
            for place in staying:
                changed[place] = old[place]
            before.append(old)
            after.append(changed)
        note(tx, self._additions(new) + self._changes(before, after))

    def update(self, tx: Connection, *conditions: Any, **values: Any) -> int:
        """Returns the count of rows. The values are plain ones, and none is of the key."""
        for before in pages(tx, self.table, *conditions):
            after = [
                [values.get(name, old) for name, old in zip(self._names, row, strict=True)]
                for row in before
            ]
            note(tx, self._changes(before, after))
        return tx.execute(self.table.update().where(*conditions).values(values)).rowcount

    def delete(self, tx: Connection, *conditions: Any) -> None:
        for before in pages(tx, self.table, *conditions):
            note(tx, self._changes(before, []))
        tx.execute(self.table.delete().where(*conditions))

    def seal_stored(self, tx: Connection) -> None:
        """Only for a migration that brings a table into the chain: it vouches for what it finds."""
        for rows in pages(tx, self.table):
            add_link(tx, self._additions(rows))

    def _additions(self, rows: Rows) -> list[Writes]:
        found = []
        for records in self.records:
            digests = records.digests(rows)
            if digests.count(ABSENT) < len(digests):
                found.append(Writes.of(records.kind, records.keys(rows), (), digests))
        return found

    def _changes(self, before: Rows, after: Rows) -> list[Writes]:
        """A row that is not among `after` is deleted."""
        found = []
        for records in self.records:
            old, new = _by_key(records, before), _by_key(records, after)
            if keys := [key for key in old if old[key] != new.get(key, ABSENT)]:
                was, now = [old[key] for key in keys], [new.get(key, ABSENT) for key in keys]
                found.append(Writes.of(records.kind, keys, was, now))
        return found


def sealed_tables() -> list[SealedTable]:
    return [each.info["sealed"] for each in whole_schema().sorted_tables if "sealed" in each.info]


def _by_key(records: Records, rows: Rows) -> dict[Key, bytes]:
    return dict(zip(records.keys(rows), records.digests(rows), strict=True))
