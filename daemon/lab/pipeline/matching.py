"""Which stored result an analyser's result repeats or corrects. It sends no id to say so."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace
from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, MappingSettings
from labqc.daemon.config.times import iso
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.identity import Identities, listed, magnitude, name
from labqc.daemon.lab.pipeline.targets import SAME_RUN
from labqc.daemon.reading.analysers.results import NUMBERED, is_of_an_order
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.json_text import decode, encode
from labqc.daemon.reading.mapping.records import NO_NOTES, Notes, Record, check
from labqc.daemon.reading.own_json import RECORD
from labqc.storage.qc.results import find_results, sent_id_of
from labqc.storage.qc.series import series_by_key

_SAME_ORDER = 7 * 86400.0  # a correction may come so long after, under its order's number

_Lane = tuple[str, str | None, str | None]  # the series, and the analyte and instrument as sent


def matched(lab: Lab, source: MappingSettings, items: list[Item]) -> list[Item]:
    """The items as `take` needs them. Those that no analyser has sent stay as they are."""
    raw = items[0].raw if items else b""
    if not isinstance(source, AnalyserSource) and not is_of_an_order(
        raw if isinstance(raw, bytes) else raw.encode()
    ):
        return items
    config, now = lab.config, lab.clock()
    results = [_as_result(config, source, item, now) for item in items]
    if not any(results):
        return items
    with lab.db.read() as tx:
        log = _Log(tx, config, source, [result for result in results if result], now)
    pairs = zip(items, results, strict=True)
    return [log.match(item, result) if result else item for item, result in pairs]


def _as_result(config: Config, source: MappingSettings, item: Item, now: float) -> Result | None:
    """If it has a time. A correction with no fit value has a stand-in, to find its original by."""
    if isinstance(item, Reject):
        record = _record(item.raw)
        if not (record.notes and record.notes.corrected):
            return None
        stand_in = replace(record, value="0", unit=None)
        (item,) = check(config, source, stand_in, item.where, now, item.raw.decode())
    return item if isinstance(item, Result) and item.time is not None else None


def _record(raw: bytes) -> Record:
    try:
        return decode(RECORD, raw)
    except ValueError:
        return Record()


@dataclass
class _Known:
    sent_id: str
    time: float
    value: str
    raw: str
    replaced: bool = False

    @cached_property
    def notes(self) -> Notes:
        return _record(self.raw.encode()).notes or NO_NOTES

    @property
    def order(self) -> str:
        return (self.notes.mark or "").partition("/")[0]


class _Log:
    """What is stored around the times of a batch, and what of the batch has been matched."""

    def __init__(
        self,
        tx: Connection,
        config: Config,
        source: MappingSettings,
        batch: Sequence[Result],
        now: float,
    ) -> None:
        self._config, self._source, self._now = config, source, now
        self._identities = Identities(tx, config, now)
        self._known: dict[_Lane, dict[float, list[_Known]]] = defaultdict(lambda: defaultdict(list))
        sent = [self._of(result) for result in batch]
        reach = _SAME_ORDER if any(each.notes.corrected for each in sent) else 1.0
        series = series_by_key(tx, {result.series.key for result in batch}).values()
        keys = {each.id: each.key for each in series}
        since, until = min(each.time for each in sent), max(each.time for each in sent)
        for row, _, replaced in find_results(
            tx, series_ids=list(keys), since=since - reach, until=until + reach
        ):
            known = _Known(row.sent_id, row.time, magnitude(row.value), row.raw, replaced)
            lane = self._lane(keys[row.series_id], row.analyte, row.instrument)
            self._known[lane][row.time].append(known)

    def match(self, item: Item, result: Result) -> Item:
        new = self._of(result)
        lane = self._known[self._lane(result.series.key, result.analyte, result.instrument)]
        if not new.notes.corrected or result.corrects:
            for known in lane[new.time]:
                if (known.value, known.notes.mark) == (new.value, new.notes.mark):
                    return self._again(known, result)
        else:
            item, original = self._correction(item, result, new, lane)
            if original is not None and isinstance(item, Result):
                original.replaced = True
        if isinstance(item, Result):
            stored = self._of(item)
            if not any(known.sent_id == stored.sent_id for known in lane[stored.time]):
                lane[stored.time].append(stored)
        return item

    def _correction(
        self, item: Item, result: Result, new: _Known, lane: dict[float, list[_Known]]
    ) -> tuple[Item, _Known | None]:
        """And what it replaces. With no original, it is a new result."""
        everything = [known for same_time in lane.values() for known in same_time]
        for known in everything if isinstance(item, Result) else ():
            if (known.notes, known.value) == (new.notes, new.value):
                return self._again(known, result), None
        # The rows of one message do not correct each other.
        standing = [
            known
            for known in everything
            if not known.replaced and known.notes.corrected != new.notes.corrected
        ]
        originals = _originals(new, standing)
        for known in originals if isinstance(item, Result) else ():
            if known.value == new.value and (len(originals) == 1 or known.notes.corrected):
                return self._again(known, result), None
        if not originals:
            return item, None
        original, record = originals[0], _record(result.raw.encode())
        record.id, record.corrects = None, original.sent_id
        record.reason = record.reason or "corrected on the analyser"
        if abs(new.time - original.time) > SAME_RUN:  # that is when it was edited, not measured
            record.time = iso(original.time)
        if isinstance(item, Reject):
            return replace(item, raw=encode(record)), None
        if len(originals) > 1:
            record.value = f"{record.value} (corrects one of several)"
            cause = (
                f"it corrects one of {len(originals)} results, and does not say which; "
                "correct that one on its page"
            )
            return Reject(cause, encode(record), item.where), None
        return check(self._config, self._source, record, item.where, self._now)[0], original

    def _again(self, known: _Known, result: Result) -> Item:
        """As it was first sent, so that it counts as a repeat whoever is logged in now."""
        record = _record(known.raw.encode())
        if record.notes is None or record.notes.mark is None:  # it came another way
            return result
        (first,) = check(self._config, self._source, record, result.where, self._now)
        return first if isinstance(first, Result) else result

    def _of(self, result: Result) -> _Known:
        sent_id = sent_id_of(self._identities.of(result))
        return _Known(sent_id, round(result.time or 0, 6), magnitude(result.value), result.raw)

    def _lane(self, key: str, analyte: str | None, instrument: str | None) -> _Lane:
        return key, name(analyte), name(listed(self._config.catalog, instrument))


def _originals(correction: _Known, standing: list[_Known]) -> list[_Known]:
    """The first of these that there are: of its time and order; of its time; the only one of its
    order's number; of its sample's name and about its time."""
    same_order = [known for known in standing if known.order == correction.order]
    numbered = correction.order.startswith(NUMBERED) and len(same_order) == 1
    return (
        [known for known in same_order if known.time == correction.time]
        or [known for known in standing if known.time == correction.time]
        or (same_order if numbered else [])
        or [known for known in same_order if abs(known.time - correction.time) <= SAME_RUN]
    )
