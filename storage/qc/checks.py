"""The sets around a time, as the gate reads them. Each query reads only near that time."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import count
from typing import Any

from sqlalchemy import Connection, Select, bindparam, or_, select

from labqc.rules.history.sets import ResultSet
from labqc.storage.bulk import Lookup
from labqc.storage.qc.sets import CHART_ORDER, decode_set, sets, waits

_c = sets.c
_OF_SERIES = select(_c.detail).where(_c.series_id == bindparam("series"))
_SPANNING = _OF_SERIES.where(_c.until >= bindparam("since"), _c.since <= bindparam("until"))
_WAITING = Lookup(
    select(waits.c.series_id, _c.detail).join(sets, _c.key == waits.c.set_key), waits.c.series_id
)


def checks_before(
    tx: Connection, series_id: int, instrument: str | None, since: float, until: float
) -> Iterator[ResultSet]:
    """Those with a point, the latest first. `instrument` is case-folded; None takes all."""
    return _paged(
        tx, _checks(instrument is not None, backwards=True), series_id, instrument, since, until
    )


def checks_after(
    tx: Connection, series_id: int, instrument: str | None, since: float, until: float
) -> Iterator[ResultSet]:
    return _paged(
        tx, _checks(instrument is not None, backwards=False), series_id, instrument, since, until
    )


def last_clean_time(
    tx: Connection, series_id: int, instrument: str | None, before: float
) -> float | None:
    query = _LAST_CLEAN if instrument is None else _LAST_CLEAN_ON
    return tx.scalar(query, {"series": series_id, "instrument": instrument, "before": before})


def notable_sets(tx: Connection, series_id: int, since: float, until: float) -> list[ResultSet]:
    """Those of a period that are an action, lack a mean, or have a span that reaches into it."""
    period = {"series": series_id, "since": since, "until": until}
    details = {*tx.scalars(_NOTABLE, period), *tx.scalars(_SPANNING, period)}
    return sorted(map(decode_set, details), key=lambda judged: judged.position)


def sets_still_waiting(tx: Connection, series_ids: Collection[int]) -> list[tuple[int, ResultSet]]:
    """Live sets that lack results and are not given up yet, each with its series' id."""
    return [(series_id, decode_set(detail)) for series_id, detail in _WAITING(tx, series_ids)]


_IN_PERIOD = _OF_SERIES.where(_c.time >= bindparam("since"), _c.time <= bindparam("until"))
_LAST_CLEAN = (
    select(_c.time)
    .where(_c.series_id == bindparam("series"), _c.time < bindparam("before"), _c.charted)
    .where(_c.severity.is_(None), or_(_c.z.is_not(None), _c.range_ratio.is_not(None)))
    .order_by(_c.time.desc())
    .limit(1)
)
_LAST_CLEAN_ON = _LAST_CLEAN.where(_c.instrument == bindparam("instrument"))
_NOTABLE = _IN_PERIOD.where(or_(_c.severity == "action", _c.mean.is_(None)))


@cache
def _checks(of_instrument: bool, *, backwards: bool) -> Select[Any]:
    query = _IN_PERIOD.where(_c.charted)
    if of_instrument:
        query = query.where(_c.instrument == bindparam("instrument"))
    order = [column.desc() if backwards else column for column in CHART_ORDER]
    return query.order_by(*order).limit(bindparam("limit")).offset(bindparam("offset"))


def _paged(
    tx: Connection,
    query: Select[Any],
    series_id: int,
    instrument: str | None,
    since: float,
    until: float,
) -> Iterator[ResultSet]:
    """The first one or two are nearly always enough, so the pages start small."""
    given = {"series": series_id, "instrument": instrument, "since": since, "until": until}
    offset = 0
    for page in count():
        limit = 2 * 8**page
        details = tx.scalars(query, given | {"limit": limit, "offset": offset}).all()
        yield from map(decode_set, details)
        if len(details) < limit:
            return
        offset += limit
