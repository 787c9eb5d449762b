"""Proposed limits, which hold nothing until a person approves them."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, ForeignKey, Integer, Table, Text, exists, func, select

from labqc.rules.plan import Plan
from labqc.storage.bulk import among, next_id
from labqc.storage.qc.series import series
from labqc.storage.qc.versions import parse_plan, plan_json, versions
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

proposals = Table(
    "proposals",
    metadata,
    id_column(),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False, index=True),
    Column("replaces", Integer, nullable=False),
    Column("made", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("basis", Text, nullable=False),
    *(Column(name, Integer, nullable=False) for name in ("points", "signalled", "would_signal")),
    Column("plan", Text, nullable=False),
    Column("warning", Text),
    Column("supersedes", Id),
    Column("rejected", Time),
)
_sealed = SealedTable(proposals, Part("proposal", changes=True))
# A renewal keeps the limits as they are.
_STALE = exists().where(
    versions.c.series_id == proposals.c.series_id,
    versions.c.number > proposals.c.replaces,
    versions.c.origin != "renewal",
)


class Proposal(NamedTuple):
    id: int
    series_id: int
    replaces: int  # the version in force when it was made; a later one makes it stale
    made: float
    by: str
    basis: str
    points: int  # past points that it was tried on
    signalled: int  # how many of them signalled under their own limits
    would_signal: int  # and how many would under these
    plan: Plan
    warning: str | None = None  # how it is far from the data
    supersedes: int | None = None  # the proposal that awaited approval when this one was made
    rejected: float | None = None


def add_proposal(tx: Connection, proposal: Proposal) -> Proposal:
    waiting = [each.id for each in pending_proposals(tx, [proposal.series_id])]
    proposal = proposal._replace(id=next_id(tx, proposals), supersedes=max(waiting, default=None))
    _sealed.add_by_name(tx, [proposal._asdict() | {"plan": plan_json(proposal.plan)}])
    return proposal


def reject_proposal(tx: Connection, proposal_id: int, now: float) -> None:
    _sealed.update(tx, proposals.c.id == proposal_id, rejected=now)


def proposal_by_id(tx: Connection, proposal_id: int) -> Proposal | None:
    row = tx.execute(select(proposals).where(proposals.c.id == proposal_id)).first()
    return None if row is None else _proposal(row)


def any_proposed(tx: Connection, series_id: int, since: float, until: float) -> bool:
    c = proposals.c
    query = select(c.id).where(c.series_id == series_id, c.made.between(since, until))
    return tx.scalar(query.limit(1)) is not None


def is_current(tx: Connection, proposal: Proposal) -> bool:
    """Whether its series' limits are still those that it was made to replace."""
    query = select(proposals.c.id).where(proposals.c.id == proposal.id, ~_STALE)
    return tx.scalar(query) is not None


def successor_of(tx: Connection, proposal: Proposal) -> int | None:
    """The proposal that took its place."""
    c = proposals.c
    query = select(func.min(c.id)).where(c.series_id == proposal.series_id, c.id > proposal.id)
    found: int | None = tx.scalar(query)
    return found


def pending_proposals(tx: Connection, series_ids: Collection[int] | None = None) -> list[Proposal]:
    """The latest of each series, unless it is rejected or its limits have changed since."""
    c = proposals.c
    latest = select(func.max(c.id)).group_by(c.series_id).correlate(None)
    query = select(proposals).where(c.id.in_(latest), c.rejected.is_(None), ~_STALE).order_by(c.id)
    if series_ids is not None:
        query = query.where(among(tx, c.series_id, series_ids))
    return [_proposal(row) for row in tx.execute(query)]


def _proposal(row: Any) -> Proposal:
    return Proposal(**row._asdict() | {"plan": parse_plan(row.plan)})
