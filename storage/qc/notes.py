"""Notes on a series, such as a new calibration or a new reagent."""

from typing import NamedTuple

from sqlalchemy import Column, Connection, ForeignKey, Table, Text, select

from labqc.storage.bulk import next_id, within
from labqc.storage.qc.series import series
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

notes = Table(
    "notes",
    metadata,
    id_column(),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False, index=True),
    Column("time", Time, nullable=False),  # where it stands on the chart
    Column("by", Text, nullable=False),
    Column("text", Text, nullable=False),
)
_sealed = SealedTable(notes, Part("note"))


class Note(NamedTuple):
    series_id: int
    time: float
    by: str
    text: str


def add_note(tx: Connection, note: Note) -> None:
    _sealed.add(tx, [(next_id(tx, notes), *note)])


def notes_of(
    tx: Connection, series_id: int, since: float | None = None, until: float | None = None
) -> list[Note]:
    query = select(*notes.c[Note._fields]).where(notes.c.series_id == series_id)
    query = query.where(*within(notes.c.time, since, until)).order_by(notes.c.time, notes.c.id)
    return list(map(Note._make, tx.execute(query)))
