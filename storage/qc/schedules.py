"""What each node's config has said is owed, and since when; and the renames that it has made."""

from typing import NamedTuple

from sqlalchemy import Column, Connection, Table, Text, select

from labqc.storage.bulk import next_id
from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

schedules = Table(
    "schedules",
    metadata,
    id_column(),
    Column("node", Text, nullable=False),
    Column("since", Time, nullable=False),
    Column("body", Text, nullable=False),  # a `Schedule` as JSON
)
_sealed_schedules = SealedTable(schedules, Part("schedule"))

# A result's identity holds the names that its control and analyte had first.
renames = Table(
    "renames",
    metadata,
    Column("name", Text, primary_key=True),
    Column("first_name", Text, nullable=False),
)
_sealed_renames = SealedTable(renames, Part("rename", changes=True))
_RENAMES = select(renames)


class ScheduleStart(NamedTuple):
    id: int
    since: float


def schedule_starts(tx: Connection, node: str) -> list[ScheduleStart]:
    """In the order in which they were stored."""
    query = select(schedules.c.id, schedules.c.since).where(schedules.c.node == node)
    return list(map(ScheduleStart._make, tx.execute(query.order_by(schedules.c.id))))


def schedule_body(tx: Connection, schedule_id: int) -> str:
    return str(tx.scalar(select(schedules.c.body).where(schedules.c.id == schedule_id)))


def add_schedule(tx: Connection, node: str, since: float, body: str) -> None:
    _sealed_schedules.add(tx, [(next_id(tx, schedules), node, since, body)])


def first_names(tx: Connection) -> dict[str, str]:
    return dict(tx.execute(_RENAMES).all())


def add_rename(tx: Connection, old: str, new: str) -> None:
    _sealed_renames.save(tx, [(new, first_names(tx).get(old, old))], update=("first_name",))
