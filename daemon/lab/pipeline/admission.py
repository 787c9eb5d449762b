"""Which results of a batch are new, which are stored already, and which contradict the log."""

import os
from collections.abc import Sequence
from decimal import Decimal
from hashlib import blake2b
from itertools import count

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec, folded
from labqc.daemon.config.model import Config
from labqc.daemon.reading.items import Reject, Result
from labqc.rules.history.sets import Entry
from labqc.rules.values import is_censored
from labqc.storage.qc import results as log
from labqc.storage.qc import series as stored
from labqc.storage.qc.results import StoredResult
from labqc.storage.qc.series import SEPARATOR, Series

_INHERITED = ("time", "replicate", "set", "operator", "instrument", "calibration")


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
    ) -> None:
        self.new: list[StoredResult] = []
        self.repeated: list[StoredResult] = []
        self.rejects: list[Reject] = []
        self.created: list[tuple[Series, SeriesSpec]] = []
        self.entries: dict[int, list[Entry]] = {}  # by series, what its fold has to take
        self.cuts: dict[int, float] = {}  # by series, the time of its first corrected result

        self._tx, self._source, self._received, self._config = tx, source, received, config
        identities = list(map(_identity, batch))
        targets = [_identity(result, result.corrects) for result in batch if result.corrects]
        self._known = log.results_by_identity(tx, identities + targets)
        self._corrections = log.corrections_of(tx, identities + targets)
        self._by_key = stored.series_by_key(tx, {result.series.key for result in batch})
        self.series = {series.id: series for series in self._by_key.values()}
        self._ids = count(log.next_result_id(tx))
        self._series_count: int | None = None
        self._analytes: set[tuple[str, str | None]] | None = None  # that have a series
        for result, identity in zip(batch, identities, strict=True):
            try:
                self._admit(result, identity)
            except _RefusedError as refusal:
                recognisable = (result.id, result.time, result.mark) != (None, None, None)
                reject = Reject(str(refusal), result.raw.encode(), result.where, recognisable)
                self.rejects.append(reject)

    def _admit(self, result: Result, identity: str) -> None:
        if earlier := self._known.get(identity):
            self._check_same(result, earlier)
            self.repeated.append(earlier)
            return
        if result.corrects is None:
            row = self._row(result, identity, self._series(result.series))
        else:
            row = self._correction(result, identity, _identity(result, result.corrects))
        self._known[identity] = row
        self.new.append(row)
        if identity not in self._corrections:  # else its correction came first
            self.entries.setdefault(row.series_id, []).append(row.entry())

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
            sent_id=result.id or identity.partition(SEPARATOR)[0],
            analyte=result.analyte,
            operator=result.operator,
            instrument=result.instrument,
            calibration=result.calibration,
            corrects=None,
            arrival=None,
            received=self._received,
            source=self._source,
            place=result.where,
            raw=result.raw,
        )

    def _correction(self, result: Result, identity: str, corrects: str) -> StoredResult:
        """A correction takes the original's place in all that it does not state itself."""
        original = self._original(result, identity, corrects)
        if original is None:
            row = self._row(result, identity, self._series(result.series))
        else:
            row = self._row(result, identity, self._series_of_correction(result.series, original))
            left_out = [name for name in _INHERITED if getattr(result, name) is None]
            row = row._replace(**{name: getattr(original, name) for name in left_out})
            row = row._replace(arrival=_place_of(original, result))
            cut = self.cuts.get(original.series_id, original.time)
            self.cuts[original.series_id] = min(cut, original.time)
        row = row._replace(corrects=corrects)
        self._corrections[corrects] = row
        return row

    def _check_same(self, result: Result, earlier: StoredResult) -> None:
        if result.id is None:
            return  # its identity is its content
        field = _first_difference(result, earlier, self._stored_series(earlier.series_id))
        if field is None:
            return
        if field == "value":
            field = f"value ({earlier.value}, now {result.value})"
        raise _RefusedError(
            f"id {result.id} is stored with another {field}; to correct it, "
            f'send it under a new id with "corrects": "{result.id}"'
        )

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
                raise _RefusedError(
                    f"it corrects {result.corrects}, which is stored with the analyte "
                    f"{stored_as.analyte or 'left out'}; send the correction the same way"
                )
        if original is None and result.time is None:
            raise _RefusedError(
                f"it corrects {result.corrects}, which is not stored, and has no time of its own"
            )
        return original

    def _series(self, spec: SeriesSpec) -> Series:
        return self._by_key.get(spec.key) or self._create(spec)

    def _series_of_correction(self, spec: SeriesSpec, original: StoredResult) -> Series:
        """The original's, unless the correction states another lot or instrument."""
        series = self._stored_series(original.series_id)
        if _agrees(spec.lot, series.lot) and _agrees(spec.instrument, series.instrument):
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
            self._check_first_of_its_analyte(spec)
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

    def _check_first_of_its_analyte(self, spec: SeriesSpec) -> None:
        """One sender's runaway lots must not shut out a control that has no series yet."""
        if self._analytes is None:
            self._analytes = stored.stored_analytes(self._tx)
            self._analytes.update((series.control, series.analyte) for series, _ in self.created)
        if (spec.control, spec.analyte) in self._analytes:
            raise _RefusedError(
                f"{spec.label} would be a series past max_series = {self._config.max_series}; "
                "check the sender's lot and instrument, or raise the limit"
            )
        self._analytes.add((spec.control, spec.analyte))


def _first_difference(result: Result, earlier: StoredResult, series: Series) -> str | None:
    """The first field in which a result differs from the stored one with its id."""
    corrects = _identity(result, result.corrects) if result.corrects else None
    pairs = {
        "value": (_magnitude(result.value), _magnitude(earlier.value)),
        "time": (None, None) if result.time is None else (round(result.time, 6), earlier.time),
        "replicate": (result.replicate, earlier.replicate or None),
        "lot": (_name(result.series.lot), _name(series.lot)),
        "corrects": (corrects, earlier.corrects),
    }
    for field in ("set", "operator", "instrument", "calibration"):
        pairs[field] = _name(getattr(result, field)), _name(getattr(earlier, field))
    for field, (sent, kept) in pairs.items():
        inherited = corrects is not None and sent is None
        if sent != kept and not inherited:
            return field
    return None


def _identity(result: Result, sent_id: str | None = None) -> str:
    """Control, analyte and id. The id comes first: ids that rise keep the index compact."""
    control, analyte, _ = result.series.key.split(SEPARATOR, 2)
    own = sent_id or result.id or _made_up_id(result)
    return f"{own}{SEPARATOR}{control}{SEPARATOR}{analyte or _name(result.analyte) or ''}"


def _made_up_id(result: Result) -> str:
    """From the content, for a result that came with none. It serves as a sender's id does."""
    if result.time is None and result.mark is None:
        return f"auto-{os.urandom(12).hex()}"  # a resend cannot be told from a new result
    names = result.set, result.series.lot, result.operator, result.instrument, result.calibration
    content = result.time, _magnitude(result.value), result.replicate, result.corrects, result.mark
    digest = blake2b(ascii((*content, *map(_name, names))).encode(), digest_size=10).hexdigest()
    return f"auto-{int(result.time or 0)}-{digest}"


def _place_of(original: StoredResult, correction: Result) -> int | None:
    """The gate reads a set's instrument from the result at its place, so that has to agree."""
    if not _agrees(correction.instrument, original.instrument):
        return None
    return original.arrival or original.id


def _agrees(stated: str | None, original: str | None) -> bool:
    return stated is None or _name(stated) == _name(original)


def _magnitude(value: str) -> str:
    """10.80 and 10.8 are the same result: a spreadsheet drops the zero."""
    return value if is_censored(value) else str(Decimal(value).normalize() + 0)


def _name(name: str | None) -> str | None:
    return folded(name) if name else name
