"""What a reject holds: which analytes, from when, and whether as a failed check."""

import math
from collections.abc import Iterator
from functools import cached_property

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.pipeline.differences import same_instrument
from labqc.daemon.lab.pipeline.identity import Identities, magnitude
from labqc.daemon.lab.pipeline.misfiling import Homes
from labqc.daemon.lab.pipeline.other_analytes import OtherAnalytes
from labqc.daemon.reading.tracing import Trace, trace
from labqc.rules.names import folded
from labqc.storage.qc.holds import Hold
from labqc.storage.qc.rejects import StoredReject
from labqc.storage.qc.results import StoredResult, latest_with_sent_id, results_by_identity
from labqc.storage.qc.series import stored_analytes


class RejectHolds:
    def __init__(self, tx: Connection, config: Config) -> None:
        self._tx, self._config = tx, config
        self._homes, self._others = Homes(tx, config), OtherAnalytes(tx, config)

    def of(self, reject: StoredReject) -> list[Hold]:
        identities = Identities(self._tx, self._config, reject.received)
        holds: list[Hold] = []
        for found in trace(self._config, reject.source, reject.raw, reject.place, self._former):
            if not self._is_stored(found, identities):
                for placed in self._placed(found, reject.received, identities):
                    holds += self._holds(reject, placed)
        return list(dict.fromkeys(holds))

    @cached_property
    def _former(self) -> dict[str, str]:
        stored = {control for control, _ in stored_analytes(self._tx)}
        return {folded(name): name for name in stored if not self._config.schedule.control(name)}

    def _is_stored(self, found: Trace, identities: Identities) -> bool:
        """A refused file may have grown from one that was read."""
        if found.result is None:
            return False
        stored = results_by_identity(self._tx, [identities.of(found.result)]).values()
        return any(
            magnitude(row.value) == magnitude(found.result.value)
            and (found.time is None or round(found.time, 6) == row.time)
            for row in stored
        )

    def _placed(self, found: Trace, received: float, identities: Identities) -> Iterator[Trace]:
        """At each time that it may be of."""
        time = found.time_before(received)
        originals = self._originals(found, identities) if found.corrects or time is None else []
        for original in originals:
            instrument = found.instrument or original.instrument
            lots = {series.id: series.lot for series in self._homes.series_of(found.control)}
            yield found._replace(
                time=min(original.time, original.received),
                lot=found.lot or lots.get(original.series_id),
                instrument=instrument,
            )
        if time is not None or not (originals and found.corrects):
            yield found._replace(time=time or received)
        if found.unread:
            yield from self._after_last_checks(found, received)

    def _originals(self, found: Trace, identities: Identities) -> list[StoredResult]:
        """The results that it corrects, or whose id it has."""
        wanted = found.corrects or found.id
        if wanted is None:
            return []
        stored = [
            series
            for series in self._homes.series_of(found.control)
            if found.analyte in (None, series.analyte)
        ]
        sent_ids = wanted, f"{wanted}/1"  # the latter is the first of `values`
        plain = {
            identities.in_series(series.key, found.sent_analyte, sent_id)
            for series in stored
            for sent_id in sent_ids
        }
        rows = list(results_by_identity(self._tx, plain).values())
        if found.corrects and rows:
            return rows
        if found.corrects and found.time is None:  # ids may come again: the latest use
            for sent_id in sent_ids:
                rows += latest_with_sent_id(self._tx, [s.id for s in stored], sent_id, None)
        catalog = self._config.catalog
        own = [row for row in rows if same_instrument(found.instrument, row.instrument, catalog)]
        return own[:1]

    def _after_last_checks(self, found: Trace, received: float) -> Iterator[Trace]:
        for analyte in {series.analyte for series in self._homes.series_of(found.control)}:
            if last := self._homes.last_check(found.control, analyte, found.instrument, received):
                yield found._replace(analyte=analyte, time=math.nextafter(last, math.inf))

    def _holds(self, reject: StoredReject, found: Trace) -> list[Hold]:
        table = self._config.controls.get(found.control)
        hold = Hold(
            id=0,
            kind="reject",
            control=found.control,
            analyte=found.analyte,
            lot=found.lot,
            instrument=found.instrument,
            time=found.time or reject.received,
            far_out=False,
            text=(
                f"a result was rejected: {reject.cause.rstrip('.?')}. Retry or dismiss reject "
                f"{reject.id}, or check again"
            ),
            reject_id=reject.id,
        )
        if table is None:  # nothing is owed of it any more, so only a failure speaks
            if any(series.analyte for series in self._homes.series_of(found.control)):
                hold = hold._replace(analyte=found.sent_analyte)
            return [hold._replace(far_out=True)] if self._far_out(found, [hold]) else []
        holds, may_fail = [hold], True
        if table.analytes and found.sent_analyte and not found.analyte:
            holds = self._others.holds(hold, found.sent_analyte)
            may_fail = not self._others.is_known(found.control, found.sent_analyte)
        far_out = may_fail and self._far_out(found, holds)
        return [each._replace(far_out=far_out) for each in holds]

    def _far_out(self, found: Trace, holds: list[Hold]) -> bool:
        """Wherever it may belong."""
        names = [(hold.control, hold.analyte, hold.lot, hold.instrument) for hold in holds]
        limited = [each for each in names if self._homes.plans(*each)]
        return bool(limited) and any(
            all(self._homes.far_out(value, *each) for each in limited) for value in found.values
        )
