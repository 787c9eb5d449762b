"""Silences: periods in which incidents are recorded but not announced."""

from typing import NamedTuple

from sqlalchemy import Column, Connection, Table, Text, bindparam, select

from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

silences = Table(
    "silences",
    metadata,
    id_column(),
    *(Column(name, Text) for name in ("control", "analyte", "instrument")),
    Column("since", Time, nullable=False),
    Column("until", Time, nullable=False, index=True),
    Column("by", Text, nullable=False),
    Column("reason", Text, nullable=False),
)
_sealed = SealedTable(silences, Part("silence", changes=True))

_RUNNING = select(silences).where(silences.c.until > bindparam("now")).order_by(silences.c.until)


class Silence(NamedTuple):
    id: int
    control: str | None  # None covers all
    analyte: str | None
    instrument: str | None
    since: float
    until: float
    by: str
    reason: str


def save_silence(tx: Connection, silence: Silence) -> None:
    _sealed.save(tx, [silence], update=("until",))


def silences_at(tx: Connection, now: float) -> list[Silence]:
    """Those that have not ended."""
    return list(map(Silence._make, tx.execute(_RUNNING, {"now": now})))
