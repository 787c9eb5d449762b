"""What each transaction has changed, so that a reader in any process can catch up on just that.

Whatever writes something that a series' standing goes by calls `note_changes`. That costs a
transaction one row, however many series it touches. Only the latest rows are kept.
"""

import random
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from sqlalchemy import Column, Connection, Table, Text, bindparam, select

from labqc.storage.bulk import to_json
from labqc.storage.database import before_commit
from labqc.storage.schema import Id, id_column, metadata

KEPT = 20_000
_PRUNE_EVERY = 100

changes = Table(
    "changes",
    metadata,
    id_column(),
    # Random. A database that was set back to a backup gives out the same ids again.
    Column("token", Id, nullable=False),
    Column("detail", Text, nullable=False),
)
_LATEST = select(changes.c.id, changes.c.token).order_by(changes.c.id.desc()).limit(1)
_FROM = select(changes).where(changes.c.id >= bindparam("first")).order_by(changes.c.id)
# Written out, as in `bulk`: it is on the way of every result.
_ADD = {
    dialect: "INSERT INTO changes (id, token, detail) "
    f"SELECT coalesce(max(id), 0) + 1, {place}, {place} FROM changes"
    for dialect, place in (("sqlite", "?"), ("postgresql", "%s"))
}
_PRUNE = "DELETE FROM changes WHERE id <= (SELECT max(id) FROM changes) - {:d}"
_chance = random.SystemRandom()


class Changes(msgspec.Struct, array_like=True):
    series: set[int] = set()
    incidents: set[int] = set()
    controls: set[str] = set()  # whose holds have changed

    def write(self, tx: Connection) -> None:
        if not (self.series or self.incidents or self.controls):
            return
        token = _chance.getrandbits(62)
        tx.exec_driver_sql(_ADD[tx.dialect.name], (token, to_json(self)))
        if token % _PRUNE_EVERY == 0:  # by chance, for short-lived commands keep no count
            tx.exec_driver_sql(_PRUNE.format(KEPT))


class Bookmark(NamedTuple):
    """The last row that a reader has seen. Its id is 0 if there was none."""

    id: int = 0
    token: int = 0


_decode = msgspec.json.Decoder(Changes).decode


def note_changes(
    tx: Connection,
    *,
    series: Iterable[int] = (),
    incidents: Iterable[int] = (),
    controls: Iterable[str] = (),
) -> None:
    noted = before_commit(tx, Changes)
    noted.series.update(series)
    noted.incidents.update(incidents)
    noted.controls.update(controls)


def bookmark(tx: Connection) -> Bookmark:
    return Bookmark(*tx.execute(_LATEST).first() or ())


def changes_since(tx: Connection, seen: Bookmark) -> Changes | None:
    """None if that is no longer known, so that anything may have changed."""
    rows = tx.execute(_FROM, {"first": seen.id}).all()
    if seen.id:
        if not rows or (rows[0].id, rows[0].token) != seen:
            return None
        rows = rows[1:]
    elif rows and rows[0].id != 1:
        return None
    found = Changes()
    for row in rows:
        each = _decode(row.detail)
        found.series |= each.series
        found.incidents |= each.incidents
        found.controls |= each.controls
    return found
