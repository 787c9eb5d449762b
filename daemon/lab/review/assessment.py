"""A period's review: each series' figures, and what in it is an exception."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from labqc.daemon.lab.records import Record
from labqc.daemon.lab.review.facts import Digests, Facts, IncidentFacts, SeriesFacts, digest_of
from labqc.daemon.lab.review.figures import Figures, figures_of
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.state.in_use import unmeasured
from labqc.rules.acceptance import Status
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.qc.notes import Note
from labqc.storage.qc.periods import Excluded, SetRow
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.versions import StoredVersion

# Told what is being done, how many of them are done, and of how many.
Progress = Callable[[str, int, int], None]

MOST_POINTS_KEPT = 150  # for a small chart


@dataclass(frozen=True)
class SeriesReview:
    series: Series
    plan: Plan  # of its last set
    limits: str  # "stated", "learned", "provisional" or "none"
    figures: Figures
    before: Figures
    sets: int
    warnings: int
    actions: int
    own_actions: int  # those that are not a whole run's
    signals: list[str]  # of its own actions, the most frequent first
    exceeded: int
    estimate: Record  # of precision, from the period itself; empty with no sets
    findings: list[str]  # those of its findings that say that results got worse
    incidents: list[IncidentFacts]
    in_force: list[StoredVersion]
    changes: list[StoredVersion]
    notes: list[Note]
    excluded: list[Excluded]
    last_points: list[tuple[SetRow, Plan]]

    @property
    def own_incidents(self) -> list[IncidentFacts]:
        return [each for each in self.incidents if not each.incident.group]

    @property
    def weight(self) -> tuple[int, ...]:
        """Greater is worse. All zeros for a series that is no exception."""
        actions = [e.incident for e in self.own_incidents if e.incident.severity is Severity.ACTION]
        return (
            any(each.ending is None for each in actions),
            self.own_actions,
            len(self.findings),
            self.exceeded,
            len(self.excluded),
            len(actions),
            len(self.changes),
        )

    @property
    def is_exception(self) -> bool:
        return any(self.weight)


class FailedRuns(NamedTuple):
    """A day's runs of one control that failed as a whole: one exception for all their series."""

    control: str
    instrument: str
    time: float
    signals: list[str]
    series: int
    median_z: float | None
    furthest: tuple[Series, float] | None  # with its z


@dataclass(frozen=True)
class Review:
    month: Month | None
    before: tuple[float, float] | None
    series: list[SeriesReview]  # those to which anything happened
    incidents: list[IncidentFacts]
    failed_runs: list[FailedRuns]
    idle: list[str]  # the labels of those not measured
    parts: dict[str, str]

    @property
    def digest(self) -> str:
        return digest_of(self.parts)

    @property
    def measured(self) -> list[SeriesReview]:
        return [each for each in self.series if each.sets]

    @property
    def exceptions(self) -> list[SeriesReview]:
        """Worst first."""
        found = [each for each in self.series if each.is_exception]
        return sorted(found, key=lambda each: each.weight, reverse=True)

    @property
    def unjudged(self) -> list[str]:
        """The labels of those with no limits: that they have no exception says nothing."""
        return [each.series.label for each in self.measured if each.limits == "none"]

    @property
    def open_incidents(self) -> int:
        return sum(each.incident.ending is None for each in self.incidents)


def assess(facts: Facts, progress: Progress | None = None) -> Review:
    incidents = defaultdict(list)
    for incident in facts.incidents:
        for series_id in incident.series_ids:
            incidents[series_id].append(incident)
    digests = Digests(facts.incidents)
    reviewed, idle = [], []
    of_runs: list[tuple[Series, SetRow]] = []
    for done, own in enumerate(facts.each_series(), 1):
        digests.add(own)
        if own.eventful or incidents[own.series.id]:
            reviewed.append(_assess_series(facts, own, incidents[own.series.id]))
        if not own.sets:
            idle.append(own.series.label)
        of_runs += [(own.series, row) for row in own.sets if _run_actions(row, own.plan(row))]
        if progress:
            progress("Reading series", done, len(facts.series))
    never = unmeasured(facts.config, all_series(facts.tx))
    idle += [spec.label for spec in never if facts.selection.covers(spec)]
    return Review(
        month=facts.month,
        before=facts.before,
        series=reviewed,
        incidents=facts.incidents,
        failed_runs=_failed_runs(facts, of_runs),
        idle=idle,
        parts=digests.parts(),
    )


def _assess_series(facts: Facts, own: SeriesFacts, incidents: list[IncidentFacts]) -> SeriesReview:
    # They load numpy, which the daemon starts without.
    from labqc.daemon.lab.precision.reviewing import learned_settings
    from labqc.daemon.lab.review.precision import estimate_of, worsenings

    last = own.versions[own.sets[-1].version - 1] if own.sets else own.in_force[-1]
    plan = last.version.plan
    spec = facts.config.catalog.find(*own.series.names)
    learned = learned_settings(own.versions[: last.version.number], spec) if spec else ()
    actions = [row for row in own.sets if row.severity == Severity.ACTION]
    own_actions = [row for row in actions if not _run_actions(row, own.plan(row))]
    signals: Counter[str] = Counter()
    for row in own_actions:
        # A censored result is a warning by its rule, and an action where its bound is far out.
        signals.update(_actions(row, own.plan(row)) or row.signals.split())
    points = [row for row in own.sets if row.mean is not None or row.severity == Severity.ACTION]
    estimate = estimate_of(facts, own, plan, spec, learned) if own.sets else {}
    return SeriesReview(
        series=own.series,
        plan=plan,
        limits=_kind_of_limits(plan, learned),
        figures=_figures(own, own.sets),
        before=_figures(own, own.before),
        sets=len(own.sets),
        warnings=sum(row.severity == Severity.WARNING for row in own.sets),
        actions=len(actions),
        own_actions=len(own_actions),
        signals=[name for name, _ in signals.most_common()],
        exceeded=sum(row.status == Status.EXCEEDED for row in own.sets),
        estimate=estimate,
        findings=worsenings(estimate),
        incidents=incidents,
        in_force=own.in_force,
        changes=own.changes,
        notes=own.notes,
        excluded=own.excluded,
        last_points=[(row, own.plan(row)) for row in points[-MOST_POINTS_KEPT:]],
    )


def _figures(own: SeriesFacts, rows: Sequence[SetRow]) -> Figures:
    if not rows:
        return Figures()
    return figures_of([row.mean for row in rows if row.mean is not None], own.plan(rows[-1]))


def _kind_of_limits(plan: Plan, learned: Sequence[str]) -> str:
    if plan.sigma_mean is None and plan.within is None and plan.fixed_limits is None:
        return "none"
    if plan.provisional:
        return "provisional"
    return "learned" if learned else "stated"


def _actions(row: SetRow, plan: Plan) -> list[str]:
    names = row.signals.split()
    return [name for name in names if plan.severities.get(name, Severity.ACTION) is Severity.ACTION]


def _run_actions(row: SetRow, plan: Plan) -> list[str]:
    return [name for name in _actions(row, plan) if name.startswith("run.")]


def _failed_runs(facts: Facts, failed: Sequence[tuple[Series, SetRow]]) -> list[FailedRuns]:
    days: dict[tuple[date, str, str], list[tuple[Series, SetRow]]] = defaultdict(list)
    for series, row in failed:
        day = datetime.fromtimestamp(row.time, facts.config.timezone).date()
        days[day, series.control, row.instrument].append((series, row))
    found = []
    for (_, control, instrument), sets in days.items():
        scores = [(series, row.z) for series, row in sets if row.z is not None]
        names = {name for _, row in sets for name in row.signals.split()}
        found.append(
            FailedRuns(
                control=control,
                instrument=instrument,
                time=min(row.time for _, row in sets),
                signals=sorted(name for name in names if name.startswith("run.")),
                series=len({series.id for series, _ in sets}),
                median_z=statistics.median(z for _, z in scores) if scores else None,
                furthest=max(scores, key=lambda scored: abs(scored[1]), default=None),
            )
        )
    return sorted(found, key=lambda each: (each.time, each.control))
