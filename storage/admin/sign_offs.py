"""Who has signed a month's review, and what it held. The database refuses to change a row."""

import json
from typing import NamedTuple

from sqlalchemy import Column, Connection, Table, Text, select

from labqc.storage.bulk import next_id, to_json
from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

sign_offs = Table(
    "sign_offs",
    metadata,
    id_column(),
    Column("month", Text, nullable=False, index=True),
    Column("time", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("comment", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("parts", Text, nullable=False),
)
_sealed = SealedTable(sign_offs, Part("sign-off"))


class SignOff(NamedTuple):
    month: str  # such as "2018-05"
    time: float
    by: str
    comment: str
    digest: str
    parts: dict[str, str]  # the digest of each part, to tell later which has changed


def add_sign_off(tx: Connection, signed: SignOff) -> None:
    *columns, parts = signed
    _sealed.add(tx, [(next_id(tx, sign_offs), *columns, to_json(parts))])


def sign_offs_of(tx: Connection, month: str) -> list[SignOff]:
    """Oldest first."""
    query = select(*sign_offs.c[SignOff._fields]).where(sign_offs.c.month == month)
    rows = tx.execute(query.order_by(sign_offs.c.id))
    return [SignOff._make((*columns, json.loads(parts))) for *columns, parts in rows]


def any_signed(tx: Connection, since: float, until: float) -> bool:
    query = select(sign_offs.c.id).where(sign_offs.c.time.between(since, until))
    return tx.scalar(query.limit(1)) is not None


def signed_months(tx: Connection) -> set[str]:
    return set(tx.scalars(select(sign_offs.c.month).distinct()))
