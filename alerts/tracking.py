"""From changed sets to incidents.

    what a set did                    no incident    warning         action
    gained a warning                  opens          gathers         gathers
    gained an action                  opens          escalates       gathers
    is a later, clean, new point      -              resolves        -
    lost the incident's last reason   -              is withdrawn    is withdrawn

Only a person ends an action whose reason stands. Where instruments share a series, each has an
incident of its own. The actions of a group's series go to `groups`, and the warnings of the preset
"panel" open nothing: they wait for the daily digest.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from labqc.alerts import faults, incident_text
from labqc.alerts.causes import RESULT_ACTION, Cause, causes
from labqc.alerts.changes import Change
from labqc.alerts.groups import GroupIncidents, key_of
from labqc.alerts.ledger import Ledger, title
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import (
    CHART,
    Incident,
    incidents_by_subject,
)
from labqc.storage.qc.checks import last_clean_time
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import set_key


class Raised(NamedTuple):
    series: Series
    timeline: Timeline
    judged: ResultSet
    cause: Cause


def track(ledger: Ledger, changes: Sequence[Change], on_trial: Callable[[Series], bool]) -> None:
    """Open, escalate and resolve the incidents of series that took live results.

    `on_trial` says whether a series is of a lot under evaluation.
    """
    ledger.save()
    held = _held_incidents(ledger, changes)
    of_groups = GroupIncidents(ledger)
    for change in changes:
        for old, new in change.pairs:
            if new is None:
                continue
            if new.signals:
                for cause in _gained(change, old, new):
                    _signal(ledger, held, of_groups, change, new, cause, on_trial(change.series))
            elif held:
                _end_warnings(ledger, held, change.series, old, new)
            if len(new.entries) > new.verdict.n:
                _watch_surplus(ledger, change, old, new)
    of_groups.finish()


def subject(series: Series, lane: str = "") -> str:
    return faults.subject_of(CHART, f"{series.id} {lane}".strip())


def _signal(
    ledger: Ledger,
    held: dict[str, Incident],
    of_groups: GroupIncidents,
    change: Change,
    judged: ResultSet,
    cause: Cause,
    on_trial: bool,
) -> None:
    """Let its incident gather a cause. `held` has the open incidents by subject, and is kept up."""
    series, plan = change.series, change.timeline.plan(judged.version)
    if plan.group and cause.severity is Severity.ACTION:
        of_groups.gather(series, judged, plan, cause, on_trial=on_trial)
        return
    if plan.panel:
        return
    name = subject(series, cause.lane)
    incident = held.get(name)
    opening = incident is None
    if incident is None:
        incident = held[name] = ledger.open(CHART, name, cause.severity, series, cause.time)
        incident.instrument = series.instrument or cause.instrument
    if opening or cause.time < incident.since:
        incident.since = cause.time
        incident.last_good = _last_good(ledger, series, judged, cause)
    incident.until = max(incident.until, cause.time)
    incident.signals = tuple(dict.fromkeys(incident.signals + cause.signals))
    ledger.gather(incident, set_key(series.id, judged.name))
    ledger.touch(incident)
    escalating = cause.severity is Severity.ACTION and incident.severity is Severity.WARNING
    if cause.severity is Severity.ACTION:
        ledger.note_failure(incident, cause.time)
    if escalating:
        ledger.escalate(incident)
    if opening or escalating:
        incident.set = judged.name
        what = incident_text.of_set(judged, plan, series.unit, cause)
        measure_more = cause.entry is None and judged.verdict.more > 0
        ending = incident_text.ending(
            ledger, incident, on_trial=on_trial, measure_more=measure_more
        )
        incident.text = (
            f"{incident.severity.upper()} {title(incident)}, set {judged.name}: {what} {ending}"
        )
        ledger.alarm(incident, "opened" if opening else "escalated", incident.text)


def signal_anew(ledger: Ledger, found: Sequence[Raised]) -> None:
    """Let incidents gather causes that no change to a set has brought."""
    if not found:
        return
    ledger.save()
    held = incidents_by_subject(
        ledger.tx, {subject(each.series, each.cause.lane) for each in found}
    )
    of_groups = GroupIncidents(ledger)
    for series, timeline, judged, cause in found:
        _signal(
            ledger, held, of_groups, Change(series, timeline, []), judged, cause, on_trial=False
        )
    of_groups.finish()


def _held_incidents(ledger: Ledger, changes: Sequence[Change]) -> dict[str, Incident]:
    subjects = set()
    for change in changes:
        series, pairs = change.series, change.pairs
        subjects.add(subject(series))
        if not series.instrument:
            named = {entry.instrument for _, new in pairs if new for entry in new.entries}
            subjects.update(subject(series, folded(name)) for name in named if name)
    return incidents_by_subject(ledger.tx, subjects)


def _gained(change: Change, old: ResultSet | None, new: ResultSet) -> list[Cause]:
    series, timeline = change.series, change.timeline
    had = causes(series, old, timeline.plan(old.version)) if old and old.signals else []
    return [
        cause
        for cause in causes(series, new, timeline.plan(new.version))
        if cause.signals != (RESULT_ACTION,) and not any(_covers(each, cause) for each in had)
    ]


def _covers(old: Cause, new: Cause) -> bool:
    same_result = (old.entry.id if old.entry else None) == (new.entry.id if new.entry else None)
    worse = new.severity is Severity.ACTION and old.severity is not Severity.ACTION
    return (
        old.lane == new.lane and same_result and set(new.signals) <= set(old.signals) and not worse
    )


def _end_warnings(
    ledger: Ledger, held: dict[str, Incident], series: Series, old: ResultSet | None, new: ResultSet
) -> None:
    """A series that is learning has nothing to check, but a number ends its censored spell."""
    point = new.point
    if point is None or (old and old.point) or (point.mean is None and not point.bounded):
        return
    lanes = {"", "" if series.instrument else folded(new.instrument or "")}
    for name in (subject(series, lane) for lane in sorted(lanes)):
        incident = held.get(name)
        if incident is None or incident.severity is not Severity.WARNING:
            continue
        if new.time >= min(incident.until, incident.opened) and new.name != incident.set:
            ledger.end(incident, "resolved", f"set {new.name} is within its limits.")
            del held[name]


def _last_good(ledger: Ledger, series: Series, judged: ResultSet, cause: Cause) -> float | None:
    if cause.instrument is None and cause.entry is None:
        return judged.last_good if judged.point else series.head.last_good
    if cause.entry is None and judged.last_good is None and judged.point:
        return None
    # The set knows only the series' last good check, which may be another instrument's.
    return last_clean_time(ledger.tx, series.id, cause.lane or None, cause.time)


def _watch_surplus(ledger: Ledger, change: Change, old: ResultSet | None, new: ResultSet) -> None:
    """A sender that uses a set's name again would have its results go unjudged without a word."""
    plan = change.timeline.plan(new.version)
    if len(new.strays(plan)) > len(old.strays(plan) if old else ()):
        text = (
            f"a result names set {new.name}, which was judged long before, so it is surplus and is "
            "not judged. Give each set a name of its own, or set restarts_numbering = true for the "
            "control or the instrument."
        )
        key = key_of(plan, change.series.instrument) if plan.group else change.series.id
        faults.raise_fault(ledger, faults.SET_REUSED, key, text, about=change.series)
