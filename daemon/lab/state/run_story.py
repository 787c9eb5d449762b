"""All that there is to tell of one run: its sets worst first, and the samples released on it."""

import json
from os.path import commonprefix
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.times import iso
from labqc.daemon.lab.state.runs import JudgedRun
from labqc.rules.charting.breaches import level_breach, range_breach
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.qc.releases import Release, releases_mentioning
from labqc.storage.qc.runs import all_checked_again
from labqc.storage.qc.series import Series

_RANK = {Severity.ACTION: 0, Severity.WARNING: 1, None: 2}
# Until a later check has reached labqc, samples are still released on the one before.
_LATEST_ARRIVAL = 7 * 86400.0


class Reading(NamedTuple):
    """A set in its run."""

    series: Series
    judged: ResultSet
    plan: Plan

    @property
    def z(self) -> float | None:
        return self.judged.point.z if self.judged.point else None

    @property
    def deviation(self) -> float | None:
        """In % of the centre."""
        point, centre = self.judged.point, self.plan.centre
        if point is None or point.mean is None or point.z is None or not centre:
            return None
        return 100 * (point.mean - float(centre)) / abs(float(centre))

    @property
    def breach(self) -> Severity | None:
        """Of its own point, whatever its sums and its run say."""
        signals = self.judged.signals
        own = level_breach(signals, self.z, self.plan), range_breach(signals, self.plan)
        return min(own, key=_RANK.__getitem__)


def readings_of(whole: JudgedRun) -> list[Reading]:
    """Worst first. A censored value's warning ranks below any point that has a z."""
    found = [
        Reading(series, judged, member.plan)
        for member, (series, judged) in zip(whole.run.members, whole.sets, strict=True)
    ]

    def rank(each: Reading) -> tuple[int, int, int, float]:
        severity = each.judged.severity
        unmeasured = severity is not Severity.ACTION and not each.judged.checked
        return unmeasured, _RANK[severity], _RANK[each.breach], -abs(each.z or 0)

    return sorted(found, key=rank)


def released_on(tx: Connection, whole: JudgedRun) -> list[Release]:
    """Those whose stored answer names one of the run's sets as its check, recalled or not."""
    run = whole.run
    own = {(series.id, judged.name) for series, judged in whole.sets}
    again = all_checked_again(tx, run.series, run.members[-1].position.time, run.first.instrument)
    # An answer has the time of each check, so most that are of other runs need not be read.
    times = commonprefix([iso(judged.time) for _, judged in whole.sets])  # noqa: RUF071
    until = None if again is None else again + _LATEST_ARRIVAL
    return [
        release
        for release in releases_mentioning(tx, f'"time":"{times}', run.first.position.time, until)
        if any(
            (each["series"], each["set"]) in own for each in json.loads(release.answer)["checks"]
        )
    ]
