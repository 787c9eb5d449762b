"""Incidents, and the sets that each has gathered."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct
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

from labqc.rules.signals import Severity
from labqc.storage.bulk import Lookup, among, next_id, to_json
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.series import Series, series
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

Ending = Literal["resolved", "closed", "withdrawn"]
CHART = "chart"


class Incident(Struct, kw_only=True, gc=False):
    id: int
    kind: str  # CHART for a series' signals, or else the name of the fault
    # What it is about. While this is set, no second incident opens on the same subject.
    subject: str | None
    series_id: int | None = None
    control: str | None = None
    analyte: str | None = None
    lot: str | None = None
    instrument: str | None = None
    severity: Severity
    signals: tuple[str, ...]
    set: str | None = None
    text: str
    since: float  # the measurement time of its first signal, or when the fault was seen
    until: float  # the same of its latest
    failed: float | None = None  # the measurement time of its first action signal
    last_good: float | None = None
    opened: float
    action_since: float | None = None  # when it became an action
    told: tuple[str, ...] = ()  # the channels that have heard of it
    muted: bool = False  # a silence kept back its last alert
    reminded: float | None = None
    escalated: float | None = None
    acknowledged: float | None = None
    acknowledged_by: str | None = None
    ended: float | None = None
    ending: Ending | None = None
    closed_by: str | None = None
    cause: str | None = None
    corrective_action: str | None = None
    fixed: float | None = None  # when the fault was mended, if whoever closed it said so
    recall: tuple[str, ...] = ()  # the samples whose release it has taken back
    group: str | None = None  # it gathers the actions of a group's series, and has no one series
    announce_at: float | None = None  # until then its alert waits for the rest of its run
    run: int | None = None  # the last that a group's incident has told of


class OpenCount(NamedTuple):
    instrument: str | None
    kind: str
    severity: Severity
    incidents: int


incidents = Table(
    "incidents",
    metadata,
    id_column(),
    Column("kind", Text, nullable=False),
    Column("subject", Text),
    Column("series_id", Id, ForeignKey(series.c.id)),
    *(Column(name, Text) for name in ("control", "analyte", "lot", "instrument")),
    Column("severity", Text, nullable=False),
    Column("signals", Text, nullable=False),
    Column("set", Text),
    Column("text", Text, nullable=False),
    Column("since", Time, nullable=False),
    Column("until", Time, nullable=False),
    Column("failed", Time),
    Column("last_good", Time),
    Column("opened", Time, nullable=False),
    Column("action_since", Time),
    Column("told", Text, nullable=False),
    Column("muted", Boolean, nullable=False),
    *(Column(name, Time) for name in ("reminded", "escalated", "acknowledged")),
    Column("acknowledged_by", Text),
    Column("ended", Time),
    *(Column(name, Text) for name in ("ending", "closed_by", "cause", "corrective_action")),
    Column("fixed", Time),
    Column("recall", Text, nullable=False, server_default="[]"),
    Column("group", Text),
    Column("announce_at", Time),
    Column("run", Id),
    Index(None, "series_id", "since"),
)
_CLOSING = ("closed_by", "cause", "corrective_action", "fixed")
_sealed = SealedTable(
    incidents,
    Part("incident", without=_CLOSING, changes=True),
    Part("the closing of incident", only=_CLOSING),
)
_failed = incidents.c.failed.is_not(None)
Index(None, incidents.c.ended, sqlite_where=_failed, postgresql_where=_failed)
_held, _open = incidents.c.subject.is_not(None), incidents.c.ended.is_(None)
Index(None, incidents.c.subject, unique=True, sqlite_where=_held, postgresql_where=_held)
Index(None, incidents.c.kind, sqlite_where=_held, postgresql_where=_held)
Index("ix_incidents_open", incidents.c.id, sqlite_where=_open, postgresql_where=_open)

incident_sets = Table(
    "incident_sets",
    metadata,
    Column("incident_id", Id, ForeignKey(incidents.c.id), primary_key=True),
    Column("set_key", Text, primary_key=True, index=True),
)
_sealed_sets = SealedTable(incident_sets, Part("an incident's set"))

incident_series = Table(
    "incident_series",
    metadata,
    Column("incident_id", Id, ForeignKey(incidents.c.id), primary_key=True),
    Column("series_id", Id, ForeignKey(series.c.id), primary_key=True, index=True),
    Column("failed", Time),  # as an incident's, for this series
)
_sealed_series = SealedTable(incident_series, Part("an incident's series", changes=True))

_members = Lookup(
    select(incident_series.c.incident_id, incident_series.c.failed, series)
    .join(series)
    .order_by(series.c.key),
    incident_series.c.incident_id,
)
_by_id = Lookup(select(incidents).order_by(incidents.c.id), incidents.c.id)
_by_subject = Lookup(select(incidents).where(_held), incidents.c.subject)
_held_by_kind = Lookup(select(incidents).where(_held), incidents.c.kind)
_subjects_by_kind = Lookup(
    select(incidents.c.subject, incidents.c.control).where(_held), incidents.c.kind
)
_holders = Lookup(select(incident_sets.c.incident_id), incident_sets.c.set_key)
_OPEN = select(incidents).where(_open).order_by(incidents.c.id)
_unanswered = incidents.c.acknowledged.is_(None) & (
    (func.coalesce(incidents.c.reminded, incidents.c.action_since) <= bindparam("remind_by"))
    | (incidents.c.escalated.is_(None) & (incidents.c.action_since <= bindparam("escalate_by")))
)
_PRESSING = _OPEN.where(incidents.c.muted | incidents.c.control.is_(None) | _unanswered)

_FIELDS = Incident.__struct_fields__
_LISTS = {name: _FIELDS.index(name) for name in ("signals", "told", "recall")}
_CHANGING = tuple(name for name in _FIELDS if name not in ("id", "kind", "series_id"))
_decode_names = msgspec.json.Decoder(tuple[str, ...]).decode


def next_incident_id(tx: Connection) -> int:
    return next_id(tx, incidents)


def save_incidents(tx: Connection, changed: Iterable[Incident]) -> None:
    rows = []
    # By id, so that an incident gives up its subject before the next one takes it.
    for incident in sorted(changed, key=lambda incident: incident.id):
        row = list(msgspec.structs.astuple(incident))
        for index in _LISTS.values():
            row[index] = to_json(row[index])
        rows.append(row)
    _sealed.save(tx, rows, update=_CHANGING)
    note_changes(tx, incidents=[row[0] for row in rows])


def incident_by_id(tx: Connection, incident_id: int) -> Incident | None:
    return next(map(_incident, _by_id(tx, [incident_id])), None)


def incidents_by_id(tx: Connection, ids: Collection[int]) -> list[Incident]:
    return list(map(_incident, _by_id(tx, ids)))


def incidents_by_subject(tx: Connection, subjects: Collection[str]) -> dict[str, Incident]:
    return {row.subject: _incident(row) for row in _by_subject(tx, subjects)}


def held_subjects(tx: Connection, kinds: Collection[str]) -> list[Incident]:
    """Those of some kinds that still hold their subject."""
    return list(map(_incident, _held_by_kind(tx, kinds)))


def open_incidents(tx: Connection) -> list[Incident]:
    return _select(tx, _OPEN)


def held_by_control(tx: Connection, kinds: Collection[str]) -> dict[str, str | None]:
    """The subjects of `held_subjects`, each with its control."""
    return dict(_subjects_by_kind(tx, kinds))


def open_incidents_of(
    tx: Connection, series_ids: Collection[int], controls: Collection[str] = ()
) -> list[Incident]:
    """Those of some series, also as parts of a group's, and those that name some controls."""
    c = incidents.c
    of_groups = select(incident_series.c.incident_id).where(
        incident_series.c.incident_id == c.id, among(tx, incident_series.c.series_id, series_ids)
    )
    concerned = among(tx, c.series_id, series_ids) | (c.group.is_not(None) & of_groups.exists())
    return _select(tx, _OPEN.where(concerned | among(tx, c.control, controls)))


def open_incidents_of_kind(tx: Connection, kind: str, controls: Collection[str]) -> list[Incident]:
    c = incidents.c
    return _select(tx, _OPEN.where(c.kind == kind, among(tx, c.control, controls)))


def count_open_incidents(tx: Connection) -> list[OpenCount]:
    alike = incidents.c.instrument, incidents.c.kind, incidents.c.severity
    rows = tx.execute(select(*alike, func.count()).where(_open).group_by(*alike))
    return [OpenCount(name, kind, Severity(severity), n) for name, kind, severity, n in rows]


def failures_lasting(tx: Connection, until: float) -> list[Incident]:
    """Those with a failed check that are open, or ended no earlier than a time."""
    query = select(incidents).where(_failed)
    still_open = _select(tx, query.where(_open))
    return still_open + _select(tx, query.where(incidents.c.ended >= until))


def pressing_incidents(tx: Connection, remind_by: float, escalate_by: float) -> list[Incident]:
    """Open ones that time may have something for: labqc's own faults, muted ones, and unanswered
    actions that were last told of, or became actions, by these times."""
    return _select(tx, _PRESSING, {"remind_by": remind_by, "escalate_by": escalate_by})


def find_incidents(
    tx: Connection,
    *,
    series_ids: Collection[int] | None = None,
    only_open: bool = False,
    since: float | None = None,
    until: float | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> list[Incident]:
    """Newest first. A period takes those that lasted into it."""
    query = select(incidents).order_by(incidents.c.id.desc()).limit(limit)
    if series_ids is not None:
        of_groups = select(incident_series.c.incident_id).where(
            among(tx, incident_series.c.series_id, series_ids)
        )
        query = query.where(
            among(tx, incidents.c.series_id, series_ids) | incidents.c.id.in_(of_groups)
        )
    if only_open:
        query = query.where(_open)
    if since is not None:
        query = query.where(func.coalesce(incidents.c.ended, since) >= since)
    if until is not None:
        query = query.where(incidents.c.since <= until)
    if before_id is not None:
        query = query.where(incidents.c.id < before_id)
    return _select(tx, query)


def latest_answers(tx: Connection, limit: int) -> list[tuple[str, str | None, str, str]]:
    """The kind, control, cause and corrective action of closed incidents, the newest first."""
    c = incidents.c
    query = select(c.kind, c.control, c.cause, c.corrective_action).where(c.cause.is_not(None))
    rows = tx.execute(query.order_by(c.id.desc()).limit(limit))
    return [(kind, control, cause, action) for kind, control, cause, action in rows]


def gather_sets(tx: Connection, pairs: Sequence[tuple[int, str]]) -> None:
    _sealed_sets.save(tx, pairs, update=("set_key",))


def gather_series(tx: Connection, incident_id: int, failed: Mapping[int, float | None]) -> None:
    """`failed` has the time of each series' first failure, by its id."""
    rows = [(incident_id, series_id, time) for series_id, time in failed.items()]
    _sealed_series.save(tx, rows, update=("failed",))
    note_changes(tx, series=failed, incidents=[incident_id])


def release_series(tx: Connection, incident_id: int, series_ids: Collection[int]) -> None:
    c = incident_series.c
    _sealed_series.delete(tx, c.incident_id == incident_id, among(tx, c.series_id, series_ids))
    note_changes(tx, series=series_ids, incidents=[incident_id])


def by_series(tx: Connection, found: Sequence[Incident]) -> list[Incident]:
    """Each group's incident as one for each of its series, and the rest as they are.

    The parts are copies, only to be read.
    """
    parts: dict[int, list[Incident]] = {}
    of_groups = {incident.id: incident for incident in found if incident.group}
    for incident_id, failed, *columns in _members(tx, of_groups):
        own = Series._make(columns)
        part = msgspec.structs.replace(
            of_groups[incident_id],
            series_id=own.id,
            control=own.control,
            analyte=own.analyte,
            lot=own.lot,
            failed=failed,
        )
        parts.setdefault(incident_id, []).append(part)
    return [part for incident in found for part in parts.get(incident.id, [incident])]


def incidents_to_announce(tx: Connection) -> list[Incident]:
    return _select(tx, _OPEN.where(incidents.c.announce_at.is_not(None)))


def gathered_sets(tx: Connection, incident_id: int) -> list[str]:
    query = select(incident_sets.c.set_key).where(incident_sets.c.incident_id == incident_id)
    return list(tx.scalars(query))


def incidents_of_sets(tx: Connection, set_keys: Collection[str]) -> list[Incident]:
    holders = {row.incident_id for row in _holders(tx, set_keys)}
    return list(map(_incident, _by_id(tx, holders)))


def _select(tx: Connection, query: Any, given: dict[str, Any] | None = None) -> list[Incident]:
    return list(map(_incident, tx.execute(query, given).all()))


def _incident(row: Sequence[Any]) -> Incident:
    fields = dict(zip(_FIELDS, row, strict=True))
    for name in _LISTS:
        fields[name] = _decode_names(fields[name])
    fields["severity"] = Severity(fields["severity"])
    return Incident(**fields)
