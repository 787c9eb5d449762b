"""Input that could not be used, kept with its cause."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Column, Connection, LargeBinary, Table, Text, func, select

from labqc.storage.bulk import among, next_id, within
from labqc.storage.schema import Time, id_column, metadata

State = Literal["open", "retried", "dismissed"]

rejects = Table(
    "rejects",
    metadata,
    id_column(),
    Column("digest", Text, nullable=False, unique=True),  # the same input again is the same row
    Column("received", Time, nullable=False),
    Column("source", Text, nullable=False),
    Column("place", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("state", Text, nullable=False, index=True),
    Column("raw", LargeBinary, nullable=False),  # bytes: PostgreSQL refuses NUL in text
)


class StoredReject(NamedTuple):
    id: int
    digest: str
    received: float
    source: str
    place: str
    cause: str
    state: State
    raw: bytes


def add_rejects(tx: Connection, added: Sequence[StoredReject]) -> list[StoredReject]:
    """Store those that are new, under fresh ids. One that was retried in vain is open again.

    Returns both kinds, with their ids.
    """
    fresh = {reject.digest: reject for reject in added}
    opened = []
    query = select(rejects.c.id, rejects.c.digest, rejects.c.state)
    for number, digest, state in tx.execute(query.where(among(tx, rejects.c.digest, fresh))).all():
        again = fresh.pop(digest)
        if state == "retried":
            mark_rejects(tx, [number], "open", again.cause)
            opened.append(again._replace(id=number))
    numbered = enumerate(fresh.values(), next_id(tx, rejects))
    if new := [reject._replace(id=number) for number, reject in numbered]:
        tx.execute(rejects.insert(), [reject._asdict() for reject in new])
    return opened + new


def rejects_by_digest(tx: Connection, digests: Collection[str]) -> dict[str, StoredReject]:
    rows = tx.execute(select(rejects).where(among(tx, rejects.c.digest, digests)))
    return {row.digest: StoredReject._make(row) for row in rows}


def set_digest(tx: Connection, number: int, digest: str) -> None:
    tx.execute(rejects.update().where(rejects.c.id == number).values(digest=digest))


def mark_rejects(
    tx: Connection, ids: Collection[int], state: State, cause: str | None = None
) -> int:
    """Returns how many were not in that state already, or got the new cause."""
    statement = rejects.update().where(among(tx, rejects.c.id, ids)).values(state=state)
    if cause is None:
        return tx.execute(statement.where(rejects.c.state != state)).rowcount
    return tx.execute(statement.values(cause=cause)).rowcount


def reject_ids(
    tx: Connection, *, state: State | None, since: float | None = None, until: float | None = None
) -> list[int]:
    """Ids only, oldest first: the rows themselves can be a megabyte each."""
    query = select(rejects.c.id).where(*within(rejects.c.received, since, until))
    query = query if state is None else query.where(rejects.c.state == state)
    return list(tx.scalars(query.order_by(rejects.c.id)))


def find_rejects(
    tx: Connection,
    *,
    ids: Collection[int] | None = None,
    state: State | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> list[StoredReject]:
    """Newest first."""
    query = select(rejects).order_by(rejects.c.id.desc()).limit(limit)
    if ids is not None:
        query = query.where(among(tx, rejects.c.id, ids))
    if state is not None:
        query = query.where(rejects.c.state == state)
    if before_id is not None:
        query = query.where(rejects.c.id < before_id)
    return list(map(StoredReject._make, tx.execute(query)))


def count_open_rejects(tx: Connection) -> dict[str, int]:
    """By source."""
    query = select(rejects.c.source, func.count()).where(rejects.c.state == "open")
    return dict(tx.execute(query.group_by(rejects.c.source)).all())
