"""Posted releases: the gate's answer for a sample, kept so that it can be recalled."""

from collections.abc import Collection, Iterator
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    Column,
    Connection,
    ForeignKey,
    Index,
    Table,
    Text,
    bindparam,
    func,
    literal_column,
    select,
    tuple_,
)

from labqc.storage.bulk import among, next_id, within
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

# A recalled sample that is posted again and released leaves its old row as "superseded".
State = Literal["released", "held", "recalled", "superseded"]

releases = Table(
    "releases",
    metadata,
    id_column(),
    Column("sample", Text, nullable=False, index=True),
    Column("question", Text, nullable=False),  # control, analyte, lot and instrument, as JSON
    Column("at", Time, nullable=False),  # when the sample was measured
    Column("posted", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("override", Text),  # a manager's reason for releasing against the gate
    Column("answer", Text, nullable=False),  # the gate's, as JSON
    Column("state", Text, nullable=False),
    Column("recalled", Time),
    Column("recall_reason", Text),
    Column("incident_id", Id, ForeignKey("incidents.id"), index=True),
    Column("overridden", Text, nullable=False),  # what spoke against an override, as a JSON list
)
_RECALL = ("state", "recalled", "recall_reason", "incident_id")
_sealed = SealedTable(
    releases,
    Part("release", without=_RECALL),
    Part("the state of release", only=_RECALL, changes=True),
)
_c = releases.c
_released = _c.state == literal_column("'released'")  # no parameter, or the index would not fit
Index(None, _c.question, _c.at, sqlite_where=_released, postgresql_where=_released)
_NEXT_QUESTION = select(func.min(_c.question)).where(_released, _c.question > bindparam("after"))
_PAGE = 200


class Release(NamedTuple):
    id: int
    sample: str
    question: str
    at: float
    posted: float
    by: str
    override: str | None
    answer: str
    state: State
    recalled: float | None = None
    recall_reason: str | None = None
    incident_id: int | None = None
    overridden: str = "[]"


def add_release(tx: Connection, release: Release) -> Release:
    release = release._replace(id=next_id(tx, releases))
    _sealed.add(tx, [release])
    return release


def save_recalls(tx: Connection, changed: list[Release]) -> None:
    _sealed.save(tx, changed, update=_RECALL)


def questions_released(tx: Connection) -> Iterator[str]:
    """Each question that a release still stands on. It takes one look into the index for each."""
    question = tx.scalar(_NEXT_QUESTION, {"after": ""})
    while question is not None:
        yield question
        question = tx.scalar(_NEXT_QUESTION, {"after": question})


def released_around(
    tx: Connection, question: str, time: float, *, backwards: bool
) -> Iterator[Release]:
    """Those that stand, going from a time on, or backwards from just before it."""
    place, own = tuple_(_c.at, _c.id), select(releases).where(_released, _c.question == question)
    at, number = time, 0
    while True:
        if backwards:
            query = own.where(_c.at <= at, place < (at, number)).order_by(
                _c.at.desc(), _c.id.desc()
            )
        else:
            query = own.where(_c.at >= at, place > (at, number)).order_by(_c.at, _c.id)
        page = _select(tx, query.limit(_PAGE))
        yield from page
        if len(page) < _PAGE:
            return
        at, number = page[-1].at, page[-1].id


def find_releases(
    tx: Connection,
    *,
    ids: Collection[int] | None = None,
    sample: str | None = None,
    state: State | None = None,
    incident_id: int | None = None,
    since: float | None = None,
    until: float | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> list[Release]:
    """The last to be posted first."""
    query = select(releases).where(*within(_c.at, since, until))
    if ids is not None:
        query = query.where(among(tx, _c.id, ids))
    for column, wanted in ((_c.sample, sample), (_c.state, state), (_c.incident_id, incident_id)):
        if wanted is not None:
            query = query.where(column == wanted)
    if before_id is not None:
        query = query.where(_c.id < before_id)
    return _select(tx, query.order_by(_c.id.desc()).limit(limit))


def releases_mentioning(
    tx: Connection, text: str, since: float, until: float | None
) -> list[Release]:
    """Of a period, those that were let go with this text in their answer. The earliest first."""
    query = select(releases).where(
        *within(_c.at, since, until), _c.state != "held", _c.answer.contains(text, autoescape=True)
    )
    return _select(tx, query.order_by(_c.at, _c.id))


def _select(tx: Connection, query: Any) -> list[Release]:
    return list(map(Release._make, tx.execute(query)))
