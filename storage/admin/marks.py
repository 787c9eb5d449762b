"""Named moments that the daemon has to remember across restarts."""

from collections.abc import Collection, Mapping

from sqlalchemy import Column, Connection, Table, Text, select

from labqc.storage.bulk import among, insert_rows
from labqc.storage.schema import Time, metadata

_marks = Table(
    "marks",
    metadata,
    Column("name", Text, primary_key=True),
    Column("time", Time, nullable=False),
)


def marks(tx: Connection, names: Collection[str]) -> dict[str, float]:
    rows = tx.execute(select(_marks).where(among(tx, _marks.c.name, names)))
    return {row.name: row.time for row in rows}


def marks_under(tx: Connection, prefix: str) -> list[str]:
    """The names that start with a prefix, without it."""
    query = select(_marks.c.name).where(_marks.c.name.startswith(prefix, autoescape=True))
    return [name[len(prefix) :] for name in tx.scalars(query)]


def set_marks(tx: Connection, times: Mapping[str, float]) -> None:
    insert_rows(tx, _marks, list(times.items()), update=("time",))
