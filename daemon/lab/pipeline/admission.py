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
        self._room: tuple[int, set[tuple[str, str | None]]] | None = None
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
        corrects = original = None
        if result.corrects is not None:
            corrects = _identity(result, result.corrects)
            original = self._original(result, identity, corrects)
        series = self._series(result, original)
        time = (result.arrived or self._received) if result.time is None else result.time
        row = StoredResult(
            next(self._ids),
            identity,
            series.id,
            round(time, 6),  # times that differ must also give unnamed sets different names
            result.replicate or 0,
            result.value,
            result.set,
            result.id or identity.partition(SEPARATOR)[0],
            result.analyte,
            result.operator,
            result.instrument,
            result.calibration,
            corrects,
            _place_of(original, result),
            self._received,
            self._source,
            result.where,
            result.raw,
        )
        if original is not None:
            # A correction takes the original's place in all that it does not state itself.
            kept = ("time", "replicate", "set", "operator", "instrument", "calibration")
            row = row._replace(
                **{name: getattr(original, name) for name in kept if getattr(result, name) is None}
            )
            cut = self.cuts.get(original.series_id, original.time)
            self.cuts[original.series_id] = min(cut, original.time)
        if corrects is not None:
            self._corrections[corrects] = row
        self._known[identity] = row
        self.new.append(row)
        if identity not in self._corrections:  # else its correction came first
            arrival, own = (row.arrival, row.id) if row.arrival else (row.id, None)
            entry = Entry(row.time, row.replicate, arrival, row.value, row.set, False, own)
            self.entries.setdefault(series.id, []).append(entry)

    def _check_same(self, result: Result, earlier: StoredResult) -> None:
        if result.id is None:
            return  # its identity is its content
        series = self._stored_series(earlier.series_id)
        inherits = result.corrects is not None
        sent = {
            "value": (_magnitude(result.value), _magnitude(earlier.value)),
            "time": (None, None) if result.time is None else (round(result.time, 6), earlier.time),
            "replicate": (result.replicate, earlier.replicate or None),
            "lot": (_name(result.series.lot), _name(series.lot)),
            "corrects": (result.corrects and _identity(result, result.corrects), earlier.corrects),
        }
        for name in ("set", "operator", "instrument", "calibration"):
            sent[name] = _name(getattr(result, name)), _name(getattr(earlier, name))
        for name, (now, then) in sent.items():
            if now != then and not (inherits and now is None):
                shown = f" ({earlier.value}, now {result.value})" * (name == "value")
                raise _RefusedError(
                    f"id {result.id} is stored with another {name}{shown}; to correct it, "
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

    def _series(self, result: Result, original: StoredResult | None) -> Series:
        spec = result.series
        if original is not None:
            series = self._stored_series(original.series_id)
            stated = (spec.lot, series.lot), (spec.instrument, series.instrument)
            if all(own is None or _name(own) == _name(other) for own, other in stated):
                return series
        return self._by_key.get(spec.key) or self._create(spec)

    def _stored_series(self, series_id: int) -> Series:
        if series_id not in self.series:
            (self.series[series_id],) = stored.all_series(self._tx, [series_id])
        return self.series[series_id]

    def _create(self, spec: SeriesSpec) -> Series:
        total, analytes = self._room or (stored.count_series(self._tx), set())
        if total >= self._config.max_series:
            # One sender's runaway lots must not shut out a control that has no series yet.
            analytes = analytes or stored.stored_analytes(self._tx) | {
                (series.control, series.analyte) for series, _ in self.created
            }
            self._room = total, analytes
            if (spec.control, spec.analyte) in analytes:
                raise _RefusedError(
                    f"{spec.label} would be a series past max_series = {self._config.max_series}; "
                    "check the sender's lot and instrument, or raise the limit"
                )
            analytes.add((spec.control, spec.analyte))
        self._room = total + 1, analytes
        names = spec.control, spec.analyte, spec.lot, spec.instrument
        series = Series(total + 1, spec.key, *names, spec.unit)  # series are never deleted
        self._by_key[spec.key] = self.series[series.id] = series
        # The result may have been read before a reload.
        self.created.append((series, self._config.catalog.find(*names) or spec))
        return series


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


def _place_of(original: StoredResult | None, correction: Result) -> int | None:
    """The gate reads a set's instrument from the result at its place, so that has to agree."""
    if original is None or _name(correction.instrument) not in (None, _name(original.instrument)):
        return None
    return original.arrival or original.id


def _magnitude(value: str) -> str:
    """10.80 and 10.8 are the same result: a spreadsheet drops the zero."""
    return value if is_censored(value) else str(Decimal(value).normalize() + 0)


def _name(name: str | None) -> str | None:
    return name and folded(name)
