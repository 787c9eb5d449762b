"""A series' points, without the cost of decoding their sets."""

from collections.abc import Sequence

from sqlalchemy import Connection, Row, bindparam, select

from labqc.storage.qc.sets import CHART_ORDER, sets

_c = sets.c
_POINTS = (
    select(_c.name, _c.time, _c.version, _c.mean)
    .where(_c.series_id == bindparam("series_id"), _c.charted)
    .where(_c.time >= bindparam("since"), _c.time <= bindparam("until"))
    .order_by(*CHART_ORDER)
)


def points_of(
    tx: Connection, series_id: int, since: float, until: float
) -> Sequence[Row[str, float, int, float | None]]:
    """The name, time, version and mean of each, in chart order. A censored one has no mean."""
    return tx.execute(_POINTS, {"series_id": series_id, "since": since, "until": until}).all()
