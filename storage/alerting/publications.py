"""Verdicts that wait to be published over MQTT. A row goes when the broker has it."""

from collections.abc import Collection, Sequence

from sqlalchemy import Column, Connection, Table, Text, select

from labqc.storage.bulk import Lookup, among, insert_rows, next_id
from labqc.storage.database import announce
from labqc.storage.schema import id_column, metadata

TOPIC = "publications"

publications = Table(
    "publications",
    metadata,
    id_column(),
    Column("node", Text, nullable=False),
    Column("topic", Text, nullable=False),
    Column("payload", Text, nullable=False),
)

_drop = Lookup(publications.delete(), publications.c.id)


def add_publications(tx: Connection, node: str, messages: Sequence[tuple[str, str]]) -> None:
    if messages:
        numbered = enumerate(messages, next_id(tx, publications))
        insert_rows(tx, publications, [(number, node, *message) for number, message in numbered])
        announce(tx, TOPIC)


def waiting_publications(
    tx: Connection, node: str, limit: int, but: Collection[str] = ()
) -> list[tuple[int, str, str]]:
    columns = publications.c
    query = select(columns.id, columns.topic, columns.payload).where(columns.node == node)
    if but:
        query = query.where(~among(tx, columns.topic, but))
    rows = tx.execute(query.order_by("id").limit(limit)).all()
    return [(number, topic, payload) for number, topic, payload in rows]


def drop_publications(tx: Connection, ids: Collection[int]) -> None:
    _drop(tx, ids)
