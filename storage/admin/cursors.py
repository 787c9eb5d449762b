"""How far each source has read. A cursor is saved in the transaction of the results behind it."""

from sqlalchemy import Column, Connection, Table, Text, select

from labqc.storage.bulk import insert_rows
from labqc.storage.schema import metadata

cursors = Table(
    "cursors",
    metadata,
    Column("source", Text, primary_key=True),
    Column("key", Text, primary_key=True),  # a file, or a query
    Column("position", Text, nullable=False),
    Column("detail", Text, nullable=False),
)


def positions(tx: Connection, source: str) -> dict[str, str]:
    query = select(cursors.c.key, cursors.c.position).where(cursors.c.source == source)
    return {row.key: row.position for row in tx.execute(query)}


def cursor_detail(tx: Connection, source: str, key: str) -> str:
    query = select(cursors.c.detail).where(cursors.c.source == source, cursors.c.key == key)
    return tx.scalar(query) or ""


def save_cursor(tx: Connection, source: str, key: str, position: str, detail: str = "") -> None:
    insert_rows(tx, cursors, [(source, key, position, detail)], update=("position", "detail"))
