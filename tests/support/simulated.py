"""A lab of many series, simulated through the fold of series and the fold of runs.

Every series has the centre 100, and a set's mean has the SD 1.
"""

import copy
import math
import random
from itertools import count

from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Entry, Position
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import Plan
from labqc.rules.runs.fold import GroupState, fold_runs
from labqc.rules.runs.grouping import Member
from labqc.rules.signals import Severity
from tests.support.labs import DAY, HOUR, START

ANALYTES = 43  # in a control, at the most
LEARNED = 61  # days, after which the limits are frozen


class Simulated:
    """Independent: one run a day. Correlated: four, with 60 % of the variance between days and
    36 % common to a control's analytes. `stated` names the figures that the config gives."""

    def __init__(self, series, replicates, correlated, seed, stated=()):
        self.random, self.replicates, self.correlated = random.Random(seed), replicates, correlated
        self.controls = math.ceil(series / ANALYTES)
        # Of duplicates, 40 % of the variance of the mean is repeatability's.
        self.sigma_r = math.sqrt(0.4 * replicates) if replicates > 1 else 0.0
        known = {"reference": 100, "sigma_m": 1, "sigma_r": round(self.sigma_r, 4) or None}
        plan = Plan(
            replicates=replicates,
            preset="panel",
            group="all",
            group_series=series,
            group_controls=self.controls,
            **{name: known[name] for name in stated},
        )
        self.timelines = [Timeline([Version(1, Position(0), plan)]) for _ in range(series)]
        self.heads, self.sets = [Head()] * series, [[] for _ in range(series)]
        self.state, self.members = GroupState(), []
        self.runs, self._arrivals, self._today = 0, count(1), []

    @property
    def runs_a_day(self):
        return 4 if self.correlated else 1

    def fork(self, seed):
        """Another future for a lab whose limits are frozen."""
        other = copy.copy(self)
        other.random, other.heads = random.Random(seed), list(self.heads)
        other.timelines = [
            Timeline(each.versions, [self._time(self.runs) - 1]) for each in self.timelines
        ]
        other.sets, other.members = [[] for _ in self.heads], []
        return other

    def run(self, shifts=None):
        """The series that had an action, which is closed at once. None while there are no
        limits."""
        time, levels = self._time(self.runs), self._levels()
        self.runs += 1
        judged = [
            self._measure(n, level + (shifts or {}).get(n, 0), time)
            for n, level in enumerate(levels)
        ]
        members = [self._member(number, each) for number, each in enumerate(judged)]
        folded = fold_runs("all", members, self.state, lambda: self.members)
        [self.state] = folded.days.values()
        self.members += members
        failed = {number for number, _ in folded.signals}
        failed |= {number for number, each in enumerate(judged) if each.severity is Severity.ACTION}
        for number in failed:
            self.timelines[number].restart(time + 60)
        return failed if any(each.point.z is not None for each in judged) else None

    def _time(self, run):
        day, number = divmod(run, self.runs_a_day)
        return START + day * DAY + number * 2 * HOUR

    def _levels(self):
        """Each series' true level in the next run."""
        rest = 1 - self.sigma_r**2 / self.replicates
        if not self.correlated:
            return [self.random.gauss(0, math.sqrt(rest)) for _ in self.heads]
        if self.runs % self.runs_a_day == 0:
            self._today = self._correlated(0.6)
        return [
            day + run
            for day, run in zip(self._today, self._correlated(max(0, rest - 0.6)), strict=True)
        ]

    def _correlated(self, variance):
        # With duplicates, the common part cannot come from repeatability, so the days carry it all.
        share = 0.36 / (1 - self.sigma_r**2 / self.replicates)
        common = [self.random.gauss(0, math.sqrt(share * variance)) for _ in range(self.controls)]
        own = math.sqrt((1 - share) * variance)
        return [self.random.gauss(common[n // ANALYTES], own) for n in range(len(self.heads))]

    def _measure(self, number, level, time):
        name, known, more, second = str(self.runs), {}, self.replicates, count()
        while more:
            values = (f"{self.random.gauss(100 + level, self.sigma_r):.3f}" for _ in range(more))
            entries = [
                Entry(time + next(second), 0, next(self._arrivals), value, name) for value in values
            ]
            known, self.heads[number], _ = fold(
                entries,
                self.timelines[number],
                self.heads[number],
                known,
                lambda: self.sets[number],
            )
            more = known[name].verdict.more
        self.sets[number].append(known[name])
        return known[name]

    def _member(self, number, judged):
        timeline = self.timelines[number]
        control, analyte = map(str, divmod(number, ANALYTES))
        point, plan = judged.point, timeline.plan(judged.version)
        return Member(
            judged.position,
            number,
            judged.name,
            control,
            analyte,
            "",
            "",
            None,
            point.mean,
            point.z,
            plan,
            timeline,
        )


def false_actions(series, replicates, correlated, seeds, days=100, stated=()):
    """Of stable runs with limits, how many had an action, and how many there were."""
    held = judged = 0
    for seed in seeds:
        lab = Simulated(series, replicates, correlated, seed, stated)
        outcomes = [lab.run() for _ in range(days * lab.runs_a_day)]
        held += sum(map(bool, outcomes))
        judged += sum(failed is not None for failed in outcomes)
    return held, judged


def trained(series, replicates, correlated, seed, days=LEARNED):
    lab = Simulated(series, replicates, correlated, seed)
    for _ in range(days * lab.runs_a_day):
        lab.run()
    return lab


def runs_to_catch(lab, shift, everywhere, seed, most=3):
    """After a lasting shift in one series, or in all. None if so many runs do not catch it."""
    future = lab.fork(seed)
    shifted = range(len(lab.heads)) if everywhere else [seed % len(lab.heads)]
    for run in range(1, most + 1):
        if not future.run(dict.fromkeys(shifted, shift)).isdisjoint(shifted):
            return run
    return None
