"""From changed sets to incidents.

    what a set did                    no incident    warning         action
    gained a warning                  opens          gathers         gathers
    gained an action                  opens          escalates       gathers
    is a later, clean, new point      -              resolves        -
    lost the incident's last reason   -              is withdrawn    is withdrawn

Only a person ends an action whose reason stands.
"""

from collections.abc import Sequence
from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger, title
from labqc.rules.explain import explain_signals, explain_verdict
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import (
    CHART,
    Incident,
    gathered_sets,
    incidents_by_subject,
    incidents_of_sets,
)
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import set_key, sets_by_key

_PHRASES = 3  # as many as a phone shows at a glance

Pair = tuple[ResultSet | None, ResultSet | None]  # a set before and after


class Change(NamedTuple):
    """What a fold did to one series. The pairs are in chart order."""

    series: Series
    timeline: Timeline
    pairs: list[Pair]


def track(ledger: Ledger, changes: Sequence[Change]) -> None:
    """Open, escalate and resolve the incidents of series that took live results."""
    held = incidents_by_subject(ledger.tx, [_subject(change.series) for change in changes])
    for change in changes:
        incident = held.get(_subject(change.series)) if held else None
        for old, new in change.pairs:
            if new is None:
                continue
            if new.signals and _gained(old, new):
                incident = _signal(ledger, incident, change, new)
            elif incident and _ends_warning(incident, old, new):
                ledger.end(incident, "resolved", f"set {new.name} is within its limits.")
                incident = None
            if len(new.entries) > new.verdict.n:
                _watch_surplus(ledger, change, old, new)


def reconsider(ledger: Ledger, changes: Sequence[Change], why: str) -> None:
    """End the incidents whose sets no longer give them a reason. `why` says what changed them."""
    eased = {
        set_key(change.series.id, old.name): change
        for change in changes
        for old, new in change.pairs
        if old is not None and _eased(old, new)
    }
    if not eased:
        return
    ledger.save()
    for incident in incidents_of_sets(ledger.tx, eased):
        if incident.ending in ("closed", "withdrawn"):
            continue
        keys = gathered_sets(ledger.tx, incident.id)
        change = next(eased[key] for key in keys if key in eased)
        for key in _successors(change, keys):
            ledger.gather(incident, key)
            ledger.touch(incident)
            keys.append(key)
        sets = sorted(sets_by_key(ledger.tx, keys).values(), key=lambda found: found.position)
        if incident.kind == faults.SET_OVERDUE:
            if incident.ended is None and not any(found.verdict.more for found in sets):
                ledger.end(incident, "resolved", "no set is left waiting.")
        elif not any(found.severity in (Severity.ACTION, incident.severity) for found in sets):
            _withdraw(ledger, incident, change, sets, why)


def _withdraw(
    ledger: Ledger, incident: Incident, change: Change, sets: list[ResultSet], why: str
) -> None:
    was_open = incident.ended is None
    ledger.end(incident, "withdrawn", f"{why} took away its reason. It was: {incident.text}")
    if not was_open:
        return
    # What is left of a withdrawn action may still be the series' present warning.
    for found in sets:
        if found.signals and found.name.casefold() == change.series.head.latest:
            _signal(ledger, None, change, found)


def _successors(change: Change, keys: list[str]) -> list[str]:
    """The sets that now hold the results of these, after a late result has grouped them anew."""
    number = change.series.id
    results: set[int] = set()
    for old, _ in change.pairs:
        if old is not None and set_key(number, old.name) in keys:
            results.update(entry.id for entry in old.entries)
    holders = []
    for _, new in change.pairs:
        if new is not None and any(entry.id in results for entry in new.entries):
            holders.append(set_key(number, new.name))
    return [key for key in holders if key not in keys]


def _subject(series: Series) -> str:
    return faults.subject_of(CHART, series.id)


def _gained(old: ResultSet | None, new: ResultSet) -> bool:
    if old is None or not set(new.signals) <= set(old.signals):
        return True
    return new.severity is Severity.ACTION and old.severity is not Severity.ACTION


def _eased(old: ResultSet, new: ResultSet | None) -> bool:
    if new is None:
        return True
    if old.severity not in (None, new.severity) and new.severity is not Severity.ACTION:
        return True
    return bool(old.verdict.more and not new.verdict.more)


def _ends_warning(incident: Incident, old: ResultSet | None, new: ResultSet) -> bool:
    """A series that is learning has nothing to check, but a number ends its censored spell."""
    fresh = new.point is not None and new.point.mean is not None and not (old and old.point)
    later = new.time >= incident.until and new.name != incident.set
    return incident.severity is Severity.WARNING and fresh and later and not new.signals


def _signal(ledger: Ledger, incident: Incident | None, change: Change, new: ResultSet) -> Incident:
    series, severity = change.series, new.severity or Severity.WARNING
    opening = incident is None
    if incident is None:
        incident = ledger.open(CHART, _subject(series), severity, series, new.time)
    if opening or new.time < incident.since:
        incident.since = new.time
        incident.last_good = new.last_good if new.point else series.head.last_good
    incident.until = max(incident.until, new.time)
    incident.signals = tuple(dict.fromkeys(incident.signals + new.signals))
    ledger.gather(incident, set_key(series.id, new.name))
    ledger.touch(incident)
    escalating = severity is Severity.ACTION and incident.severity is Severity.WARNING
    if severity is Severity.ACTION:
        incident.failed = new.time if incident.failed is None else min(incident.failed, new.time)
    if escalating:
        # Whoever acknowledged the warning has not seen this.
        incident.acknowledged = incident.acknowledged_by = None
        incident.severity, incident.action_since = severity, ledger.now
    if opening or escalating:
        incident.set = new.name
        incident.text = _text(ledger, incident, change, new)
        ledger.alarm(incident, "opened" if opening else "escalated", incident.text)
    return incident


def _text(ledger: Ledger, incident: Incident, change: Change, new: ResultSet) -> str:
    phrases = explain_signals(new, change.timeline.plan(new.version), change.series.unit)
    if phrases.keys() & {"range.warning", "range.action", "acceptance.exceeded"}:
        phrases.pop("acceptance.retest", None)  # it would give the same range again
    what = "; ".join(list(phrases.values())[:_PHRASES])
    text = f"{incident.severity.upper()} {title(incident)}, set {new.name}: {what}."
    if new.verdict.more or new.verdict.basis == "median":
        text += f" {explain_verdict(new, change.series.unit)}"
    if incident.severity is Severity.ACTION and not new.verdict.more:
        text += " Hold results and find the cause."
    good = "none" if incident.last_good is None else ledger.policy.when(incident.last_good)
    return f"{text} Last good check: {good}."


def _watch_surplus(ledger: Ledger, change: Change, old: ResultSet | None, new: ResultSet) -> None:
    """A sender that uses a set's name again would have its results go unjudged without a word."""
    timeout = change.timeline.plan(new.version).set_timeout
    if len(new.strays(timeout)) > len(old.strays(timeout) if old else ()):
        text = (
            f"a result names set {new.name}, which was final long before, so it is surplus and is "
            "not judged. Give each set a name of its own."
        )
        faults.raise_fault(ledger, faults.SET_REUSED, change.series.id, text, about=change.series)
