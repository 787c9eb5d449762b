"""One incident for the actions of a group on one instrument, and one message for a run.

The incident lists its series, each with the time of its first failure, and the gate holds just
those. Its alert waits a moment for the rest of the run. A later run is told of only if it fails in
a series that the incident did not have.
"""

from dataclasses import dataclass, field

from labqc.alerts import faults, incident_text
from labqc.alerts.causes import Cause
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About
from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.rules.runs.grouping import Run, runs_of
from labqc.rules.runs.summary import common_cause
from labqc.rules.signals import WESTGARD_RULES, Severity
from labqc.storage.alerting.incidents import (
    CHART,
    Incident,
    by_series,
    gather_series,
    gathered_sets,
    incidents_by_subject,
    incidents_to_announce,
)
from labqc.storage.qc.checks import last_clean_time
from labqc.storage.qc.runs import Group
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import set_key

WAIT = 10.0  # for the rest of a run, at the most


@dataclass
class _Failure:
    series: Series
    judged: ResultSet
    plan: Plan
    cause: Cause


@dataclass
class _Gathering:
    incident: Incident
    on_trial: bool
    failed: dict[int, float]  # by series
    news: list[_Failure] = field(default_factory=list)  # the first of each new series


class GroupIncidents:
    """Gather a batch's actions, then `finish`."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._by_subject: dict[str, _Gathering] = {}

    def gather(
        self, series: Series, judged: ResultSet, plan: Plan, cause: Cause, *, on_trial: bool
    ) -> None:
        ledger, failure = self._ledger, _Failure(series, judged, plan, cause)
        gathering = self._gathering(failure, on_trial)
        incident, failed = gathering.incident, gathering.failed
        if series.id not in failed:
            gathering.news.append(failure)
        if cause.time < failed.get(series.id, float("inf")):
            good = last_clean_time(ledger.tx, series.id, cause.lane or None, cause.time)
            known = [time for time in (good, incident.last_good) if time is not None]
            incident.last_good = min(known, default=None)
            failed[series.id] = min(cause.time, ledger.now)
        incident.since, incident.until = (
            min(incident.since, cause.time),
            max(incident.until, cause.time),
        )
        incident.signals = tuple(dict.fromkeys(incident.signals + cause.signals))
        ledger.note_failure(incident, cause.time)
        ledger.gather(incident, set_key(series.id, judged.name))

    def finish(self) -> None:
        self._ledger.save()
        for gathering in self._by_subject.values():
            gather_series(self._ledger.tx, gathering.incident.id, gathering.failed)
            if gathering.news:
                _tell(self._ledger, gathering)

    def _gathering(self, failure: _Failure, on_trial: bool) -> _Gathering:
        ledger, series = self._ledger, failure.series
        instrument = series.instrument or failure.cause.instrument
        subject = faults.subject_of(CHART, key_of(failure.plan, instrument))
        if subject not in self._by_subject:
            ledger.save()
            incident = incidents_by_subject(ledger.tx, [subject]).get(subject)
            if incident is None:
                about = About(series.control, None, series.lot, instrument)
                incident = ledger.open(CHART, subject, Severity.ACTION, about, failure.cause.time)
                incident.group, incident.set = failure.plan.group, failure.judged.name
            parts = by_series(ledger.tx, [incident])
            failed = {
                part.series_id: part.failed
                for part in parts
                if part.series_id and part.failed is not None
            }
            self._by_subject[subject] = _Gathering(incident, on_trial, failed)
        return self._by_subject[subject]


def key_of(plan: Plan, instrument: str | None) -> str:
    return f"group {plan.group} on {folded(instrument or '')}"


def announce(ledger: Ledger, incident: Incident) -> None:
    """Send the alert that is waiting, if one is."""
    if incident.announce_at is None:
        return
    incident.announce_at = None
    again = incident.action_since != incident.opened and not incident.muted
    if again:
        incident.reminded = ledger.now
    ledger.alarm(incident, "escalated" if again else "opened", incident.text)


def due_to_announce(ledger: Ledger) -> list[Incident]:
    """Also where the clock has been set back since."""
    waiting = incidents_to_announce(ledger.tx)
    return [
        each for each in waiting if not ledger.now < (each.announce_at or 0) <= ledger.now + WAIT
    ]


def _tell(ledger: Ledger, gathering: _Gathering) -> None:
    incident, news = gathering.incident, gathering.news
    group = Group.load(ledger.tx, incident.group or "")
    run, failure = _worst_run(ledger, group, news)
    failed = set(gathered_sets(ledger.tx, incident.id))
    if run is None:
        what = incident_text.of_set(
            failure.judged, failure.plan, failure.series.unit, failure.cause
        )
        text, named = (
            f"{failure.series.label}, set {failure.judged.name}: {what}",
            {failure.series.id},
        )
    else:
        text = incident_text.of_run(ledger, group, run, failed, incident.instrument)
        named = {m.series for m in run.members if set_key(m.series, m.set) in failed}
    text += incident_text.of_others(
        [group.series[number] for number in sorted(gathering.failed.keys() - named)]
    )
    incident.text = (
        f"ACTION {text} {incident_text.ending(ledger, incident, on_trial=gathering.on_trial)}"
    )
    ledger.touch(incident)

    if incident.announce_at is None:
        if run is not None and _is_known(ledger, gathering, run, named):
            return
        ledger.escalate(incident)
        incident.announce_at = ledger.now + WAIT
    if run is not None:
        incident.run = run.id
        if _is_complete(group, run, failure):
            announce(ledger, incident)


def _worst_run(ledger: Ledger, group: Group, news: list[_Failure]) -> tuple[Run | None, _Failure]:
    """That with the most new failures, and one of them. None if they are all of single results,
    which no run has judged."""
    points = {
        (each.series.id, each.judged.position): each
        for each in news
        if each.cause.entry is None and each.judged.point
    }
    found = []
    for day in sorted({group.day_at(position.time) for _, position in points}):
        members = (m for m in group.members(ledger.tx, day, day + 1) if m.plan.group == group.name)
        for run in runs_of(members, "UTC"):
            if own := [
                points[key] for m in run.members if (key := (m.series, m.position)) in points
            ]:
                found.append((run, own))
    if not found:
        return None, news[0]
    run, own = max(found, key=lambda pair: len(pair[1]))
    return run, own[0]


def _is_known(ledger: Ledger, gathering: _Gathering, run: Run, failed: set[int]) -> bool:
    """Whether all have been told of this run, and would learn nothing that changes the picture."""
    incident = gathering.incident
    if incident.acknowledged or not any(m.position.arrival == incident.run for m in run.members):
        return False

    def fails_as_a_whole(series: set[int]) -> bool:
        return any(
            common_cause(members, [m for m in members if m.series in series])
            for members in run.by_control()
        )

    known = failed - {each.series.id for each in gathering.news}
    worse = fails_as_a_whole(failed) and not fails_as_a_whole(known)
    return not worse and set(ledger.audience(incident)) <= set(incident.told)


def _is_complete(group: Group, run: Run, failure: _Failure) -> bool:
    """Whether it has every analyte of the failed control, and under the Westgard rules every level
    of the failed analyte."""
    own, by_levels = failure.series, any(name in WESTGARD_RULES for name in failure.cause.signals)

    def belongs(series: Series) -> bool:
        same_control = (series.control, series.lot) == (own.control, own.lot)
        return series.instrument == own.instrument and (
            same_control or (by_levels and series.analyte == own.analyte)
        )

    return all(series.id in run.series for series in filter(belongs, group.series.values()))
