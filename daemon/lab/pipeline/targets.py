"""Which use of an id a correction means, where ids come again."""

from collections.abc import Iterable

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.lab.pipeline.identity import magnitude, name
from labqc.daemon.reading.items import Result
from labqc.rules.names import skeleton
from labqc.storage.qc.results import StoredResult

# A use that is further from a correction's time is of another run.
SAME_RUN = 1800.0
_SAME_SHIFT = 12 * 3600.0


def meant_by(correction: Result, uses: list[StoredResult], catalog: Catalog) -> list[StoredResult]:
    """The likeliest first. More than one instrument among them means that nobody can tell."""
    time = correction.time
    if time is None:
        latest_first = sorted(uses, key=lambda use: (use.time, use.id), reverse=True)
        fitting = _of_its_instrument(correction, latest_first, catalog)
        if correction.instrument is None:
            return fitting
        return [use for use in fitting if fitting[0].time - use.time <= _SAME_SHIFT]
    nearest_first = sorted(uses, key=lambda use: _distance(use, time))
    exact = (use for use in nearest_first if use.time == round(time, 6))
    near = (use for use in nearest_first if _distance(use, time) <= SAME_RUN)
    return _of_its_instrument(correction, exact, catalog) or _of_its_instrument(
        correction, near, catalog
    )


def _distance(use: StoredResult, time: float) -> float:
    """One that was dated ahead was measured by its arrival."""
    return min(abs(use.time - time), abs((use.received if use.ahead else use.time) - time))


def _of_its_instrument(
    correction: Result, uses: Iterable[StoredResult], catalog: Catalog
) -> list[StoredResult]:
    """Another instrument has ids of its own, so its result is meant only if the value stays."""
    given = list(uses)
    own = [use for use in given if _may_be(correction.instrument, use.instrument, catalog)]
    return own or [use for use in given if magnitude(use.value) == magnitude(correction.value)]


def _may_be(stated: str | None, stored: str | None, catalog: Catalog) -> bool:
    if stated is None or stored is None:
        return True
    if not catalog.instruments:
        return skeleton(stated) == skeleton(stored)
    return name(catalog.instrument(stored) or stated) == name(catalog.instrument(stated) or stated)
