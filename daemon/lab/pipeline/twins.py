"""A result that came live, and comes again in an import without its id, or with one it lacked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.lab.pipeline.identity import listed, magnitude, name
from labqc.daemon.reading.items import Result
from labqc.storage.qc.results import StoredResult, live_results
from labqc.storage.qc.series import Series

_TELLING = ("replicate", "instrument", "analyte")


class Twins:
    """Each live result stands for one imported one at most, so equal replicates stay two."""

    def __init__(
        self,
        tx: Connection,
        batch: Sequence[Result],
        by_key: Mapping[str, Series],
        catalog: Catalog,
    ) -> None:
        self._by_key, self._catalog = by_key, catalog
        self._live: dict[tuple[int, float, str], list[StoredResult]] = defaultdict(list)
        fed_live = [series.id for series in by_key.values() if series.received is not None]
        times = [result.time for result in batch if result.time is not None]
        if fed_live and times:
            for live in live_results(tx, fed_live, min(times), max(times)):
                self._live[live.series_id, live.time, magnitude(live.value)].append(live)

    def take(self, result: Result) -> StoredResult | None:
        series = self._by_key.get(result.series.key)
        if not self._live or series is None or result.time is None or result.corrects:
            return None
        candidates = self._live[series.id, round(result.time, 6), magnitude(result.value)]
        for live in candidates:
            one_lacks_an_id = result.id is None or live.sent_id.startswith("auto-")
            if one_lacks_an_id and not any(self._differ(result, live, field) for field in _TELLING):
                candidates.remove(live)
                return live
        return None

    def claim(self, live: StoredResult) -> None:
        """It has come again under its own identity, so it stands for no other."""
        if self._live:
            candidates = self._live[live.series_id, live.time, magnitude(live.value)]
            candidates[:] = [each for each in candidates if each.id != live.id]

    def _differ(self, result: Result, live: StoredResult, field: str) -> bool:
        own, other = getattr(result, field), getattr(live, field)
        if field == "instrument":
            own, other = listed(self._catalog, own), listed(self._catalog, other)
        return bool(own and other) and name(str(own)) != name(str(other))
