"""Which results of a batch are new, which are stored already, and which contradict the log."""

import re
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.lab.pipeline.cap import Cap
from labqc.daemon.lab.pipeline.differences import agrees, contradiction, same_instrument
from labqc.daemon.lab.pipeline.identity import Identities, listed, name
from labqc.daemon.lab.pipeline.repeats import Repeats
from labqc.daemon.lab.pipeline.targets import SAME_RUN, meant_by
from labqc.daemon.lab.pipeline.twins import Twins
from labqc.daemon.reading.items import Reject, Result
from labqc.rules.history.sets import CLOCK_SLACK, Entry
from labqc.storage.qc import results as log
from labqc.storage.qc import series as stored
from labqc.storage.qc.results import StoredResult
from labqc.storage.qc.series import SEPARATOR, Series

_INHERITED = ("time", "replicate", "set", "instrument", "calibration", "run")
# A set that labqc has named is one set, whatever its sender does with names.
_AUTOMATIC_NAME = re.compile(r"(.*@)?\d{4}-\d\d-\d\dT[\d:.]+Z(#\d+)?")


class Correction(NamedTuple):
    result: StoredResult
    original: StoredResult | None  # None if it has not come
    reason: str | None


class _RefusedError(Exception):
    pass


class Admission:
    """Sorts a batch, reading the log but writing nothing."""

    def __init__(
        self,
        tx: Connection,
        batch: Sequence[Result],
        source: str,
        received: float,
        config: Config,
        *,
        live: bool,
    ) -> None:
        self.new: list[StoredResult] = []
        self.repeated: list[StoredResult] = []
        self.rejects: list[Reject] = []
        self.corrections: list[Correction] = []
        self.created: list[tuple[Series, SeriesSpec]] = []
        self.entries: dict[int, list[Entry]] = {}  # by series, what its fold has to take
        self.cuts: dict[int, list[float]] = {}  # by series, the times of its corrected results
        self.awaited: list[StoredResult] = []  # corrections whose original has now come

        self._tx, self._source, self._received, self._config = tx, source, received, config
        self._live = live
        self._identities = Identities(tx, config, received)
        self._repeats = Repeats(tx, config, source, received)
        identities = list(map(self._identities.of, batch))
        wanted = identities + self._further_identities(batch)
        self._known = log.results_by_identity(tx, wanted)
        self._corrections = log.corrections_of(tx, wanted)
        self._by_key = stored.series_by_key(tx, {result.series.key for result in batch})
        self.series = {series.id: series for series in self._by_key.values()}
        fed_live = any(series.received is not None for series in self.series.values())
        self._twins = (
            Twins(tx, batch, self._by_key, config.catalog) if fed_live and not live else None
        )
        self._ids = count(log.next_result_id(tx))
        self._series_count: int | None = None
        self._cap: Cap | None = None
        for result, identity in zip(batch, identities, strict=True):
            try:
                self._admit(result, identity)
            except _RefusedError as refusal:
                recognisable = (result.id, result.time, result.mark) != (None, None, None)
                raw, again = result.raw.encode(), result.redelivered
                self.rejects.append(Reject(str(refusal), raw, result.where, recognisable, again))

    def _further_identities(self, batch: Sequence[Result]) -> list[str]:
        """Of what the batch corrects, and of its results before `restarts_numbering` was set."""
        found = []
        for result in batch:
            if result.corrects:
                found.append(self._identities.with_id(result, result.corrects))
            if result.series.restarts_numbering and result.id:
                found.append(self._identities.with_id(result, result.id))
        return found

    def _admit(self, result: Result, identity: str) -> None:
        if result.time is None and result.id and result.series.restarts_numbering:
            identity = self._use_of_its_id(result, identity)
        if earlier := self._stored_already(result, identity):
            self.repeated.append(earlier)
            return
        if result.corrects is None:
            row = self._row(result, identity, self._series(result.series))
        else:
            row = self._correction(result, identity, self._target(result, result.corrects))
        self._known[identity] = row
        self.new.append(row)
        if correction := self._corrections.get(identity):  # it came first
            self.awaited.append(correction)
        else:
            self.entries.setdefault(row.series_id, []).append(row.entry())

    def _use_of_its_id(self, result: Result, identity: str) -> str:
        """The identity of an equal result of today if this one repeats it, or else the next."""
        if identity not in self._known:
            return identity
        for use in count(2):
            earlier = self._known[identity]
            if not self._live or self._repeats.is_redelivery(
                result, earlier.place, earlier.received
            ):
                return identity
            following = self._identities.of(result, use)
            self._known |= log.results_by_identity(self._tx, [following])
            if following not in self._known:
                break
            identity = following
        moved_on = any(row.series_id == earlier.series_id for row in self.new)
        if moved_on or self._repeats.measured_since(
            [result.series.control], earlier.received, but=earlier.id
        ):
            return following
        return identity

    def _stored_already(self, result: Result, identity: str) -> StoredResult | None:
        if earlier := self._known.get(identity):
            # With no id, its identity is its content.
            if result.id is not None and (cause := self._contradiction(result, earlier)):
                raise _RefusedError(cause)
            if self._twins:
                self._twins.claim(earlier)
            return earlier
        if result.series.restarts_numbering and result.id and result.time is not None:
            earlier = self._known.get(self._identities.with_id(result, result.id))
            if earlier and not self._contradiction(result, earlier):
                return earlier
        return self._twins.take(result) if self._twins else None

    def _contradiction(self, result: Result, earlier: StoredResult) -> str | None:
        series = self._stored_series(earlier.series_id)
        return contradiction(result, earlier, series, self._config.catalog)

    def _target(self, result: Result, sent_id: str) -> str:
        """The identity of what a correction replaces."""
        plain, config = self._identities.with_id(result, sent_id), self._config
        afresh = result.series.restarts_numbering
        if not afresh:
            some_restart = any(each.restarts_numbering for each in config.instruments.values())
            if not some_restart or (result.instrument and plain in self._known):
                return plain
        fitting = meant_by(result, self._uses(result, sent_id, plain), config.catalog)
        if len({name(listed(config.catalog, row.instrument)) for row in fitting}) > 1:
            raise _RefusedError(
                f"several instruments have sent the id {sent_id}; name the instrument, and the "
                "time of the result"
            )
        if not fitting and afresh and result.time is not None:
            # It may yet come, and then with the time that its correction has.
            return self._identities.of(replace(result, id=sent_id))
        if not fitting:
            return plain
        target = fitting[0]
        self._known[target.identity] = target
        self._corrections |= log.corrections_of(self._tx, [target.identity])
        return target.identity

    def _uses(self, result: Result, sent_id: str, plain: str) -> list[StoredResult]:
        """The latest of an id, and those up to a correction's time."""
        same_analyte = [
            series.id
            for series in stored.series_of_controls(self._tx, [result.series.control])
            if series.analyte == result.series.analyte
        ]
        uses = [row for row in self.new if row.sent_id == sent_id]
        uses += log.latest_with_sent_id(self._tx, same_analyte, sent_id, None)
        if result.time is not None:
            uses += log.latest_with_sent_id(self._tx, same_analyte, sent_id, result.time + SAME_RUN)
        _, _, names = plain.partition(SEPARATOR)
        return [row for row in uses if row.identity.endswith(SEPARATOR + names)]

    def _row(self, result: Result, identity: str, series: Series) -> StoredResult:
        time = result.time
        if time is None:
            time = result.arrived or self._received
        return StoredResult(
            id=next(self._ids),
            identity=identity,
            series_id=series.id,
            time=round(time, 6),  # times that differ must also give unnamed sets different names
            replicate=result.replicate or 0,
            value=result.value,
            set=result.set,
            sent_id=result.id or log.sent_id_of(identity),
            analyte=result.analyte,
            operator=result.operator,
            instrument=listed(self._config.catalog, result.instrument),
            calibration=result.calibration,
            corrects=None,
            arrival=None,
            received=self._received,
            source=self._source,
            place=result.where,
            raw=result.raw,
            run=result.run,
            recurring=_names_recur(result) or None,
            imported=not self._live,
        )

    def _correction(self, result: Result, identity: str, corrects: str) -> StoredResult:
        """A correction takes the original's place in all that it does not state itself."""
        original = self._original(result, identity, corrects)
        if original is None:
            row = self._row(result, identity, self._series(result.series))
        else:
            row = self._row(result, identity, self._series_of_correction(result.series, original))
            left_out = [field for field in _INHERITED if getattr(result, field) is None]
            row = row._replace(**{field: getattr(original, field) for field in left_out})
            # On another instrument it is another measurement, with a place of its own.
            if same_instrument(result.instrument, original.instrument, self._config.catalog):
                row = row._replace(arrival=original.arrival or original.id)
            if result.set is None:
                row = row._replace(recurring=original.recurring)
            self.cuts.setdefault(original.series_id, []).append(original.time)
        row = row._replace(corrects=corrects)
        self._corrections[corrects] = row
        self.corrections.append(Correction(row, original, result.reason))
        return row

    def _original(self, result: Result, identity: str, corrects: str) -> StoredResult | None:
        if other := self._corrections.get(corrects):
            raise _RefusedError(f"{result.corrects} is already corrected by {other.sent_id}")
        link: str | None = corrects
        while link is not None:
            if link == identity:
                raise _RefusedError(f"{result.id} would correct itself")
            found = self._known.get(link) or log.results_by_identity(self._tx, [link]).get(link)
            link = found.corrects if found else None
        original = self._known.get(corrects)
        if original is None and (series := self._by_key.get(result.series.key)):
            for stored_as, *_ in log.find_results(
                self._tx, series_ids=[series.id], sent_id=result.corrects
            ):
                if series.analyte is None and name(stored_as.analyte) != name(result.analyte):
                    raise _RefusedError(
                        f"it corrects {result.corrects}, which is stored with the analyte "
                        f"{stored_as.analyte or 'left out'}; send the correction the same way"
                    )
        if original is None and result.time is None:
            raise _RefusedError(
                f"it corrects {result.corrects}, which is not stored, and has no time of its own"
            )
        passed = original and original.received < original.time - CLOCK_SLACK <= self._received
        if passed and result.time is None:
            # It would take over the wrong time, and count as a check now that this has passed.
            raise _RefusedError(
                f"it corrects {result.corrects}, which is dated later than it came; "
                "send the right time too"
            )
        return original

    def _series(self, spec: SeriesSpec) -> Series:
        return self._by_key.get(spec.key) or self._create(spec)

    def _series_of_correction(self, spec: SeriesSpec, original: StoredResult) -> Series:
        """The original's, unless the correction states another lot or instrument."""
        series = self._stored_series(original.series_id)
        if agrees(spec.lot, series.lot) and agrees(spec.instrument, series.instrument):
            return series
        return self._series(spec)

    def _stored_series(self, series_id: int) -> Series:
        if series_id not in self.series:
            (self.series[series_id],) = stored.all_series(self._tx, [series_id])
        return self.series[series_id]

    def _create(self, spec: SeriesSpec) -> Series:
        if self._series_count is None:
            self._series_count = stored.count_series(self._tx)
        if self._series_count >= self._config.max_series:
            self._cap = self._cap or Cap(self._tx, self._config, self.created)
            if cause := self._cap.refusal(spec):
                raise _RefusedError(cause)
        self._series_count += 1
        series = Series(
            id=self._series_count,  # series are never deleted
            key=spec.key,
            control=spec.control,
            analyte=spec.analyte,
            lot=spec.lot,
            instrument=spec.instrument,
            unit=spec.unit,
        )
        self._by_key[spec.key] = self.series[series.id] = series
        # The result may have been read before a reload.
        self.created.append((series, self._config.catalog.find(*series.names) or spec))
        return series


def _names_recur(result: Result) -> bool:
    if not (result.series.restarts_numbering and result.set):
        return False
    return not _AUTOMATIC_NAME.fullmatch(result.set)
