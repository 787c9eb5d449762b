"""Input that could not be used, kept with its cause."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import (
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    func,
    literal_column,
    select,
)

from labqc.storage.bulk import among, next_id, within
from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

State = Literal["open", "retried", "dismissed"]

# So much of its input a reject keeps for good.
KEPT_BYTES = 512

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
    Column("cut_from", Integer),  # how many bytes it had, once only their start is kept
)
_sealed = SealedTable(rejects, Part("reject", changes=True))
# No parameter, or the index would not fit.
_long = func.length(rejects.c.raw) > literal_column(str(KEPT_BYTES))
Index("ix_rejects_long", rejects.c.id, sqlite_where=_long, postgresql_where=_long)


class StoredReject(NamedTuple):
    id: int
    digest: str
    received: float
    source: str
    place: str
    cause: str
    state: State
    raw: bytes
    cut_from: int | None = None


class LongReject(NamedTuple):
    """One with more than `KEPT_BYTES` of input."""

    id: int
    received: float
    state: State
    size: int


def add_rejects(tx: Connection, added: Sequence[StoredReject]) -> list[StoredReject]:
    """Store those that are new, under fresh ids. One that was retried in vain is open again.

    Returns both kinds, with their ids. An open one that was cut short is whole again.
    """
    fresh = {reject.digest: reject for reject in added}
    opened = []
    query = select(rejects.c.id, rejects.c.digest, rejects.c.state, rejects.c.cut_from)
    known = tx.execute(query.where(among(tx, rejects.c.digest, fresh))).all()
    for number, digest, state, cut_from in known:
        again = fresh.pop(digest)
        if cut_from and state != "dismissed":
            own = rejects.c.id == number
            _sealed.update(tx, own, raw=again.raw, cause=again.cause, cut_from=None)
        if state == "retried":
            mark_rejects(tx, [number], "open", again.cause)
            opened.append(again._replace(id=number))
    numbered = enumerate(fresh.values(), next_id(tx, rejects))
    new = [reject._replace(id=number) for number, reject in numbered]
    _sealed.add_by_name(tx, [reject._asdict() for reject in new])
    return opened + new


def rejects_by_digest(tx: Connection, digests: Collection[str]) -> dict[str, StoredReject]:
    rows = tx.execute(select(rejects).where(among(tx, rejects.c.digest, digests)))
    return {row.digest: StoredReject._make(row) for row in rows}


def set_digest(tx: Connection, number: int, digest: str) -> None:
    _sealed.update(tx, rejects.c.id == number, digest=digest)


def mark_rejects(
    tx: Connection, ids: Collection[int], state: State, cause: str | None = None
) -> int:
    """Returns how many were not in that state already, or got the new cause."""
    chosen = among(tx, rejects.c.id, ids)
    if cause is None:
        return _sealed.update(tx, chosen, rejects.c.state != state, state=state)
    return _sealed.update(tx, chosen, state=state, cause=cause)


def long_rejects(tx: Connection) -> list[LongReject]:
    c = rejects.c
    query = select(c.id, c.received, c.state, func.length(c.raw)).where(_long).order_by(c.id)
    return list(map(LongReject._make, tx.execute(query)))


def ids_of_cut(tx: Connection, ids: Collection[int]) -> list[int]:
    """Those of them whose input was cut short."""
    c = rejects.c
    return list(tx.scalars(select(c.id).where(among(tx, c.id, ids), c.cut_from.is_not(None))))


def cut_reject(tx: Connection, reject: StoredReject, cause: str) -> None:
    """Keep only the start of its input."""
    start, size = reject.raw[:KEPT_BYTES], len(reject.raw)
    _sealed.update(tx, rejects.c.id == reject.id, raw=start, cut_from=size, cause=cause)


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
