"""The log of results, and of their exclusions. Rows are only ever added."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    case,
    exists,
    func,
    select,
)

from labqc.rules.history.sets import CLOCK_SLACK, Entry
from labqc.storage.bulk import Lookup, among, next_id, within
from labqc.storage.qc.series import SEPARATOR, series
from labqc.storage.schema import Id, Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

# In an identity, it parts an id that is used again from what tells its uses apart.
SCOPE = "\x1e"

results = Table(
    "results",
    metadata,
    id_column(),
    Column("identity", Text, nullable=False, unique=True),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False),
    Column("time", Time, nullable=False),
    Column("replicate", Integer, nullable=False),
    Column("value", Text, nullable=False),
    *(Column(name, Text) for name in ("set", "sent_id", "analyte", "operator", "instrument")),
    Column("calibration", Text),
    Column("corrects", Text),
    Column("arrival", Id),
    Column("received", Time, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("source", "place", "raw")),
    Column("run", Text),
    Column("recurring", Boolean),  # its sender uses ids and set names again; null is no
    Column("imported", Boolean),  # it came as history; null for a result of release 1.0
    Index(None, "series_id", "time"),
)
_sealed_results = SealedTable(results, Part("result"))
_correcting = results.c.corrects.is_not(None)
Index(None, results.c.corrects, unique=True, sqlite_where=_correcting, postgresql_where=_correcting)

exclusions = Table(
    "exclusions",
    metadata,
    id_column(),
    Column("result_id", Id, ForeignKey(results.c.id), nullable=False, index=True),
    Column("excluded", Boolean, nullable=False),  # false restores; the latest row holds
    Column("time", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("reason", Text, nullable=False),
)
_sealed_exclusions = SealedTable(exclusions, Part("exclusion"))


class StoredResult(NamedTuple):
    id: int  # rises with arrival
    identity: str
    series_id: int
    time: float
    replicate: int  # 0 where none was sent
    value: str
    set: str | None
    sent_id: str  # made up from its content if it came with none
    analyte: str | None
    operator: str | None
    instrument: str | None
    calibration: str | None
    corrects: str | None  # the identity of the result that this one replaces
    arrival: int | None  # and that result's place among those of the same time
    received: float
    source: str
    place: str
    raw: str
    run: str | None = None
    recurring: bool | None = None
    imported: bool | None = None

    @property
    def ahead(self) -> bool:
        """Whether it is dated later than it came."""
        return self.time > self.received + CLOCK_SLACK

    def entry(self) -> Entry:
        """What the fold takes of it when it has just come. `entries` reads the same."""
        return Entry(
            time=self.time,
            replicate=self.replicate,
            arrival=self.arrival or self.id,
            value=self.value,
            set=None if self.recurring else self.set,
            correction=self.id if self.arrival else None,
            instrument=self.instrument,
            label=self.set if self.recurring else None,
            ahead=self.ahead,
            run=self.run,
        )


class LoggedResult(NamedTuple):
    """A result, and what has become of it since."""

    result: StoredResult
    excluded: bool
    corrected: bool


_by_identity = Lookup(select(results), results.c.identity)
_by_target = Lookup(select(results).where(_correcting), results.c.corrects)
_correction = results.alias("correction")
_corrected = exists().where(_correction.c.corrects == results.c.identity)


def is_excluded(result_id: ColumnElement[Any]) -> ColumnElement[bool]:
    latest = select(exclusions.c.excluded).where(exclusions.c.result_id == result_id)
    return func.coalesce(latest.order_by(exclusions.c.id.desc()).limit(1).scalar_subquery(), False)


_excluded = is_excluded(results.c.id)


def sent_id_of(identity: str) -> str:
    """An identity is the sender's id, the control and the analyte."""
    sent_id, _control, _analyte = identity.rsplit(SEPARATOR, 2)
    return sent_id.partition(SCOPE)[0]


def next_result_id(tx: Connection) -> int:
    return next_id(tx, results)


def add_results(tx: Connection, added: Sequence[StoredResult]) -> None:
    _sealed_results.add(tx, added)


def add_exclusion(
    tx: Connection, result_id: int, excluded: bool, now: float, by: str, reason: str
) -> None:
    _sealed_exclusions.add(tx, [(next_id(tx, exclusions), result_id, excluded, now, by, reason)])


def results_by_identity(tx: Connection, identities: Collection[str]) -> dict[str, StoredResult]:
    return {row.identity: StoredResult._make(row) for row in _by_identity(tx, identities)}


def corrections_of(tx: Connection, identities: Collection[str]) -> dict[str, StoredResult]:
    """The result that replaces each of these, where there is one."""
    return {row.corrects: StoredResult._make(row) for row in _by_target(tx, identities)}


def entries(
    tx: Connection, series_id: int, since: float | None = None, until: float | None = None
) -> list[Entry]:
    """What the fold takes of a series: every result that is not corrected, in chart order."""
    c = results.c
    query = select(
        c.time,
        c.replicate,
        func.coalesce(c.arrival, c.id),
        c.value,
        case((c.recurring, None), else_=c.set),
        _excluded,
        case((c.arrival.is_not(None), c.id)),
        c.instrument,
        case((c.recurring, c.set)),
        c.time > c.received + CLOCK_SLACK,
        c.run,
    ).where(c.series_id == series_id, ~_corrected, *within(c.time, since, until))
    return sorted(map(Entry._make, tx.execute(query).all()))


def last_time(tx: Connection, series_id: int, until: float) -> float | None:
    """When the series' last uncorrected result up to a time was measured."""
    c = results.c
    query = select(c.time).where(c.series_id == series_id, c.time <= until, ~_corrected)
    return tx.scalar(query.order_by(c.time.desc()).limit(1))


def time_after(tx: Connection, series_id: int, time: float, skipped: int) -> float | None:
    """When the series' next result after a time was measured, if so many are passed over."""
    c = results.c
    query = select(c.time).where(c.series_id == series_id, c.time > time)
    return tx.scalar(query.order_by(c.time).offset(skipped).limit(1))


def find_results(
    tx: Connection,
    *,
    ids: Collection[int] | None = None,
    series_ids: Collection[int] | None = None,
    sent_id: str | None = None,
    since: float | None = None,
    until: float | None = None,
    before_id: int | None = None,
    limit: int | None = None,
) -> Iterator[LoggedResult]:
    """In the order of arrival; with a `limit`, the newest first."""
    c = results.c
    conditions: list[Any] = within(c.time, since, until)
    if ids is not None:
        conditions.append(among(tx, c.id, ids))
    if series_ids is not None:
        conditions.append(among(tx, c.series_id, series_ids))
    if sent_id is not None:
        conditions.append(c.sent_id == sent_id)
    if before_id is not None:
        conditions.append(c.id < before_id)
    query = select(results, _excluded, _corrected).where(*conditions)
    query = query.order_by(c.id if limit is None else c.id.desc()).limit(limit)
    for *columns, excluded, corrected in tx.execute(query.execution_options(yield_per=2000)):
        yield LoggedResult(StoredResult._make(columns), excluded, corrected)


def latest_with_sent_id(
    tx: Connection, series_ids: Collection[int], sent_id: str, until: float | None
) -> list[StoredResult]:
    """The last few uses of an id, the latest first."""
    c = results.c
    query = select(results).where(
        among(tx, c.series_id, series_ids), c.sent_id == sent_id, *within(c.time, None, until)
    )
    return list(map(StoredResult._make, tx.execute(query.order_by(c.time.desc()).limit(20))))


def any_received(
    tx: Connection, series_ids: Collection[int], since: float, until: float, but: int
) -> bool:
    """Whether a result of that period has come in it, other than the one numbered `but`."""
    c = results.c
    query = select(c.id).where(
        among(tx, c.series_id, series_ids),
        c.time >= since - CLOCK_SLACK,
        c.received.between(since, until),
        c.id != but,
    )
    return tx.scalar(query.limit(1)) is not None


def live_results(
    tx: Connection, series_ids: Collection[int], since: float, until: float
) -> list[StoredResult]:
    """Those of a period that are known to have come live."""
    c = results.c
    query = select(results).where(
        among(tx, c.series_id, series_ids), c.imported.is_(False), *within(c.time, since, until)
    )
    return list(map(StoredResult._make, tx.execute(query)))


def first_live_time(tx: Connection, series_id: int) -> float | None:
    """Release 1.0 did not say which results were imported, so those count as live."""
    c = results.c
    query = select(c.time).where(c.series_id == series_id, c.imported.is_not(True))
    return tx.scalar(query.order_by(c.time).limit(1))


def count_results(tx: Connection) -> tuple[int, int]:
    """How many there are, and the highest id. They differ only if one was deleted."""
    count, highest = tx.execute(select(func.count(), func.max(results.c.id))).one()
    return count, highest or 0
