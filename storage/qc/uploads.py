"""Files that wait between their preview and their confirmation."""

from typing import NamedTuple

from sqlalchemy import Column, Connection, LargeBinary, Table, Text, or_, select

from labqc.storage.schema import Time, metadata

_uploads = Table(
    "uploads",
    metadata,
    Column("ticket", Text, primary_key=True),
    Column("time", Time, nullable=False),
    Column("name", Text, nullable=False),
    Column("source", Text),
    Column("content", LargeBinary, nullable=False),
    Column("receipt", Text),
)


class Upload(NamedTuple):
    ticket: str
    time: float
    name: str
    source: str | None  # whose mapping reads it; None for none
    content: bytes  # empty once it is confirmed
    receipt: str | None = None  # JSON of what its confirmation stored


def add_upload(tx: Connection, upload: Upload) -> None:
    tx.execute(_uploads.insert(), upload._asdict())


def upload_by_ticket(tx: Connection, ticket: str) -> Upload | None:
    row = tx.execute(select(_uploads).where(_uploads.c.ticket == ticket)).first()
    return None if row is None else Upload._make(row)


def finish_upload(tx: Connection, ticket: str, receipt: str) -> None:
    change = _uploads.update().where(_uploads.c.ticket == ticket)
    tx.execute(change.values(content=b"", receipt=receipt))


def drop_uploads(tx: Connection, before: float, keep: int) -> None:
    """Those from before a time, and all but the newest `keep`."""
    c = _uploads.c
    newest = select(c.ticket).order_by(c.time.desc()).limit(keep).correlate(None)
    tx.execute(_uploads.delete().where(or_(c.time < before, c.ticket.not_in(newest))))
