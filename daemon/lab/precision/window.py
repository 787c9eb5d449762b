"""A series' stored sets, as the precision statistics take them."""

import re
from datetime import date, datetime, tzinfo
from decimal import Decimal
from functools import cache, lru_cache

from sqlalchemy import Connection

from labqc.rules.acceptance import Status
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.precision.review.design import Conditions, Factor, MeasuredSet
from labqc.rules.precision.review.fitness import Censored
from labqc.rules.values import direction, is_censored
from labqc.storage.qc.estimates import conditions_of
from labqc.storage.qc.sets import sets_of

# "J. Smith" is "j smith", and "op-1" is "OP1", but "1.11" is not "11.1".
_SEPARATORS = re.compile(r"(?<!\d)[\s._-]+|[\s._-]+(?!\d)")


@lru_cache(4096)
def label_key(label: str) -> str:
    """What the spellings of one name have in common. It is empty for a mere dash."""
    return _SEPARATORS.sub("", folded(label))


class Window:
    """Reads the sets of a period. Across its series, a name has the spelling that came first."""

    def __init__(
        self, tx: Connection, since: float | None, until: float | None, zone: tzinfo
    ) -> None:
        self.tx, self.since, self.until, self._zone = tx, since, until, zone
        self.censored: dict[int, Censored] = {}  # by series
        self._spellings: dict[tuple[Factor, str], str] = {}
        self._shared = cache(self._conditions_on)

    def sets(
        self, series_id: int, timeline: Timeline, *, incomplete: bool = False
    ) -> list[MeasuredSet]:
        """The first n results of each set that has a point, as on the charts.

        With `incomplete`, also the results of sets that lack a replicate, and so have no point.
        """
        stored = sets_of(self.tx, series_id, self.since, self.until)
        wanted = [each for each in stored if each.point or (incomplete and each.usable)]
        usable = [each for each in wanted if not _censored(each)]
        left_out = [each for each in wanted if _censored(each)] if len(usable) < len(wanted) else []
        sides = {direction(value) for each in left_out for value in each.usable} - {0}
        self.censored[series_id] = Censored(len(left_out), frozenset(sides))
        if not usable:
            return []
        start = min(each.entries[0].time for each in usable)
        stated = conditions_of(self.tx, series_id, start, usable[-1].time)
        measured = []
        for each in usable:
            plan = timeline.plan(each.version)
            n = plan.replicates
            first = [entry for entry in each.entries if not entry.excluded][:n]
            verdict = each.verdict
            # A censored retest leaves a set unchecked, but its first test had failed.
            failed = verdict.status in (Status.RETEST, Status.EXCEEDED) or verdict.n > n
            measured.append(
                MeasuredSet(
                    each.name,
                    tuple(Decimal(entry.value) for entry in first),
                    tuple(self._conditions(entry.time, *stated[entry.id]) for entry in first),
                    failed if failed or verdict.status is Status.ACCEPTED else None,
                    complete=each.point is not None,
                    reference=None if "reference" in plan.learned else plan.centre,
                )
            )
        return measured

    def _conditions(
        self, time: float, calibration: str | None, operator: str | None, instrument: str | None
    ) -> Conditions:
        day = datetime.fromtimestamp(time, self._zone).date()
        return self._shared(day, calibration, operator, instrument)

    def _conditions_on(
        self, day: date, calibration: str | None, operator: str | None, instrument: str | None
    ) -> Conditions:
        return {
            Factor.TIME: day.isoformat(),
            Factor.CALIBRATION: self._spelling(Factor.CALIBRATION, calibration),
            Factor.OPERATOR: self._spelling(Factor.OPERATOR, operator),
            Factor.EQUIPMENT: self._spelling(Factor.EQUIPMENT, instrument),
        }

    def _spelling(self, factor: Factor, name: str | None) -> str | None:
        if not name or not (key := label_key(name)):
            return None
        return self._spellings.setdefault((factor, key), name)


def _censored(judged: ResultSet) -> bool:
    if judged.point:
        return judged.point.mean is None
    return any(is_censored(value) for value in judged.usable)
