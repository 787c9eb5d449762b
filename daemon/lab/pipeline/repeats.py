"""Equal input with an id but no time: a redelivery, or another measurement that reads the same?

Ids may start again with each run, so the content cannot tell. It is another measurement if it comes
well after the first, the control has had another result since, and nothing marks it as sent before.
"""

from collections.abc import Collection

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import FileSource, FolderSource, SqlSource
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.tracing import trace
from labqc.storage.qc.rejects import StoredReject, rejects_by_digest, set_digest
from labqc.storage.qc.results import any_received
from labqc.storage.qc.series import series_of_controls

# A sender that missed the acknowledgement has tried again by then.
_RETRY = 60.0


class Repeats:
    def __init__(self, tx: Connection, config: Config, source: str, received: float) -> None:
        self._tx, self._config, self._source, self._received = tx, config, source, received
        self._rereads = source == "file" or isinstance(
            config.sources.get(source), FileSource | FolderSource | SqlSource
        )

    def is_redelivery(self, item: Item, place: str, received: float) -> bool:
        """Of what came from that place at that time."""
        same_row = self._rereads and item.where == place
        return item.redelivered or same_row or self._received - received <= _RETRY

    def measured_since(self, controls: Collection[str], since: float, but: int = 0) -> bool:
        """`but` is the number of a result that does not count."""
        series_ids = [series.id for series in series_of_controls(self._tx, controls)]
        return any_received(self._tx, series_ids, since, self._received, but)

    def told_apart(self, rejects: list[Reject], rows: list[StoredReject]) -> list[StoredReject]:
        """The rows to store. Of equal rejects that are several measurements, the latest has the
        plain digest, and the others are known by their arrival as well."""
        known = rejects_by_digest(self._tx, [row.digest for row in rows])
        found = []
        for reject, row in zip(rejects, rows, strict=True):
            latest = known.pop(row.digest, None)
            if latest and self._received < latest.received - _RETRY:  # an older one is retried
                found.append(row._replace(digest=_dated(row)))
                continue
            if latest and self._is_another(reject, latest):
                set_digest(self._tx, latest.id, _dated(latest))
            found.append(row)
        return found

    def _is_another(self, reject: Reject, earlier: StoredReject) -> bool:
        if self._rereads or self.is_redelivery(reject, earlier.place, earlier.received):
            return False
        raw = reject.raw[: earlier.cut_from] if earlier.cut_from else earlier.raw
        timeless = {
            found.control
            for found in trace(self._config, self._source, raw, earlier.place)
            if found.time_before(earlier.received) is None
        }
        if not timeless:
            return False
        return earlier.state != "open" or self.measured_since(timeless, earlier.received)


def _dated(reject: StoredReject) -> str:
    return f"{reject.digest}@{reject.received:.6f}"
