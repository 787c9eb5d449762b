"""Holds: input about a control that no chart has judged, or that cannot be trusted as a check.

A row goes when its cause does: the reject is retried or dismissed, or the result is corrected.
A later good check leaves the row, which still holds the time before that check.
"""

from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    Boolean,
    Column,
    Connection,
    ForeignKey,
    Index,
    Table,
    Text,
    bindparam,
    func,
    select,
)

from labqc.storage.bulk import among, next_id
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.rejects import rejects
from labqc.storage.qc.results import is_excluded, results
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

Kind = Literal["reject", "analyte", "orphan", "ahead", "misfiled", "surplus"]

holds = Table(
    "holds",
    metadata,
    id_column(),
    Column("kind", Text, nullable=False),
    Column("control", Text, nullable=False),
    *(Column(name, Text) for name in ("analyte", "lot", "instrument")),
    Column("time", Time, nullable=False),
    Column("far_out", Boolean, nullable=False),
    Column("text", Text, nullable=False),
    Column("reject_id", Id, ForeignKey(rejects.c.id), index=True),
    Column("result_id", Id, ForeignKey(results.c.id), index=True),
    Column("incident_id", Id, ForeignKey("incidents.id"), index=True),
    Index(None, "time"),
)
_sealed = SealedTable(holds, Part("hold", changes=True))
_standing = select(holds).where(~is_excluded(holds.c.result_id))


class Hold(NamedTuple):
    """A name that is None is not known, so the hold is of every analyte, lot or instrument."""

    id: int
    kind: Kind
    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    time: float
    far_out: bool  # its value is beyond an action limit, so it counts as a failed check
    text: str  # what is wrong, and what mends it
    reject_id: int | None = None
    result_id: int | None = None
    incident_id: int | None = None


def add_holds(tx: Connection, added: Sequence[Hold]) -> None:
    """They are given their ids here."""
    if added:
        numbered = enumerate(added, next_id(tx, holds))
        _sealed.add(tx, [hold._replace(id=number) for number, hold in numbered])
        note_changes(tx, controls=[hold.control for hold in added])


def standing_holds(tx: Connection) -> list[Hold]:
    """By time, and without those of excluded results."""
    return _select(tx, _standing.order_by(holds.c.time))


def holds_of_incident(tx: Connection, incident_id: int) -> list[Hold]:
    return _select(tx, _standing.where(holds.c.incident_id == incident_id))


def holds_of_results(tx: Connection, result_ids: Collection[int]) -> list[Hold]:
    return _select(tx, select(holds).where(among(tx, holds.c.result_id, result_ids)))


def holds_of_rejects(tx: Connection, reject_ids: Collection[int]) -> list[Hold]:
    return _select(tx, select(holds).where(among(tx, holds.c.reject_id, reject_ids)))


_between = select(holds).where(
    holds.c.kind == bindparam("kind"), holds.c.time.between(bindparam("since"), bindparam("until"))
)


def holds_between(tx: Connection, kind: Kind, since: float, until: float) -> list[Hold]:
    rows = tx.execute(_between, {"kind": kind, "since": since, "until": until})
    return list(map(Hold._make, rows))


def latest_holds(tx: Connection, controls: Collection[str]) -> list[Hold]:
    """Of each control, analyte and instrument, those with the latest time."""
    c = holds.c
    names = c.control, func.coalesce(c.analyte, ""), func.coalesce(c.instrument, "")
    rank = func.row_number().over(partition_by=names, order_by=c.time.desc()).label("rank")
    ranked = _standing.where(among(tx, c.control, controls)).add_columns(rank).subquery()
    return _select(tx, select(*ranked.c[Hold._fields]).where(ranked.c.rank == 1))


def drop_holds(tx: Connection, dropped: Sequence[Hold]) -> None:
    if dropped:
        _sealed.delete(tx, among(tx, holds.c.id, [hold.id for hold in dropped]))
        note_changes(tx, controls=[hold.control for hold in dropped])


def _select(tx: Connection, query: Any) -> list[Hold]:
    return list(map(Hold._make, tx.execute(query)))
