"""The changes to incidents in one transaction, and the alerts that tell of them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from labqc.alerts.alert import Alert, Event
from labqc.alerts.routing import Named, Policy
from labqc.alerts.settings import matches
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import (
    Ending,
    Incident,
    by_series,
    gather_sets,
    next_incident_id,
    save_incidents,
)
from labqc.storage.alerting.outbox import add_alerts
from labqc.storage.alerting.silences import Silence, silences_at
from labqc.storage.bulk import to_json
from labqc.storage.database import announce
from labqc.storage.qc.series import Series, series_label

TOPIC = "incidents"
_SAMPLES_NAMED = 50  # in an alert's text; its `recall` has them all
_ALARMS = ("opened", "escalated", "reminder", "recall")


class _Pending(NamedTuple):
    alert: Alert
    channels: Sequence[str]


class Ledger:
    """Gathers the changes, so that a batch with many incidents costs few statements."""

    def __init__(self, tx: Connection, policy: Policy, now: float) -> None:
        self.tx, self.policy, self.now = tx, policy, now
        self._changed: dict[int, Incident] = {}
        self._gathered: set[tuple[int, str]] = set()
        self._alerts: list[_Pending] = []
        self._recalling: dict[int, Incident] = {}

    def open(
        self, kind: str, subject: str, severity: Severity, about: Named | None, since: float
    ) -> Incident:
        """A new incident, which nobody has been told of yet."""
        incident = Incident(
            id=next(self._ids),
            kind=kind,
            subject=subject,
            series_id=about.id if isinstance(about, Series) else None,
            severity=severity,
            signals=(),
            text="",
            since=since,
            until=since,
            opened=self.now,
            action_since=self.now if severity is Severity.ACTION else None,
        )
        if about is not None:
            incident.control, incident.analyte = about.control, about.analyte
            incident.lot, incident.instrument = about.lot, about.instrument
        self.touch(incident)
        return incident

    def touch(self, incident: Incident) -> None:
        self._changed[incident.id] = incident

    def escalate(self, incident: Incident) -> None:
        # Whoever acknowledged the warning has not seen this.
        incident.acknowledged = incident.acknowledged_by = None
        incident.severity, incident.action_since = Severity.ACTION, self.now
        self.touch(incident)

    def note_failure(self, incident: Incident, time: float) -> None:
        """The gate holds from this time on, and at the latest from now."""
        incident.failed = min(time, self.now, incident.failed or time)
        self.touch(incident)

    def gather(self, incident: Incident, set_key: str) -> None:
        self._gathered.add((incident.id, set_key))

    def alarm(
        self,
        incident: Incident,
        event: Event,
        text: str,
        *,
        also: Sequence[str] = (),
        but: str | None = None,
    ) -> None:
        """Tell the incident's routes, and those told before, unless a silence covers it."""
        incident.muted = self.silenced(incident)
        channels: tuple[str, ...] = ()
        if not incident.muted:
            routed = self.audience(incident, but)
            channels = incident.told = tuple(dict.fromkeys((*incident.told, *routed, *also)))
        self._tell(incident, event, text, channels)

    def recall(self, incident: Incident, samples: Sequence[str]) -> None:
        """They go into the incident's alarm of this transaction, or else into one of their own."""
        incident.recall = tuple(dict.fromkeys((*incident.recall, *samples)))
        self._recalling[incident.id] = incident
        self.touch(incident)

    def follow_up(self, incident: Incident, event: Event, remark: str) -> None:
        """Tell those who were told, even in a silence: they must not be left waiting."""
        text = f"{event.upper()} {title(incident)}: {remark}"
        self._tell(incident, event, text, incident.told)

    def digest(self, text: str, channels: Sequence[str]) -> None:
        """A message that belongs to no incident."""
        alert = Alert(
            id=os.urandom(12).hex(),
            event="digest",
            time=self.now,
            incident=None,
            severity=Severity.WARNING,
            signals=(),
            text=text,
        )
        self._alerts.append(_Pending(alert, channels))

    def end(
        self, incident: Incident, ending: Ending, remark: str, *, lasting: bool = False
    ) -> None:
        """With `lasting`, its subject stays taken: a condition is raised once while it lasts."""
        incident.announce_at = None
        incident.ended, incident.ending = incident.ended or self.now, ending
        incident.subject = incident.subject if lasting else None
        self.follow_up(incident, ending, remark)

    def silenced(self, incident: Incident) -> bool:
        """A group's incident is silent only if each of its series is."""
        silences = self._silences
        return bool(silences) and all(
            any(_covers(each, part) for each in silences) for part in self._parts(incident)
        )

    def audience(self, incident: Incident, but: str | None = None) -> list[str]:
        routed = (
            self.policy.audience(part, incident.severity, but) for part in self._parts(incident)
        )
        return list(dict.fromkeys(chain.from_iterable(routed)))

    def superiors(self, incident: Incident) -> list[str]:
        routed = map(self.policy.escalation, self._parts(incident))
        return list(dict.fromkeys(chain.from_iterable(routed)))

    def save(self) -> None:
        """Write the incidents, so that a query sees them. Their alerts wait for `finish`."""
        if not self._changed:
            return
        save_incidents(self.tx, self._changed.values())
        gather_sets(self.tx, list(self._gathered))
        announce(self.tx, TOPIC)
        self._changed, self._gathered = {}, set()

    def finish(self) -> None:
        for incident in self._recalling.values():
            self._announce_recall(incident)
        self.save()
        rows = []
        for alert, channels in self._alerts:
            if alert.incident in self._recalling:
                alert = replace(alert, recall=self._recalling[alert.incident].recall)
            if alert.recall and alert.event in _ALARMS:
                alert = replace(alert, text=f"{alert.text} {recall_text(alert.recall)}")
            rows.append((alert.incident, to_json(alert), channels))
        add_alerts(self.tx, self.now, rows)

    def _announce_recall(self, incident: Incident) -> None:
        """Even in a silence: product has left the lab."""
        for alert, channels in self._alerts:
            if alert.incident == incident.id and alert.event in _ALARMS and channels:
                return
        routed = self.audience(incident)
        incident.told = tuple(dict.fromkeys((*incident.told, *routed)))
        self._tell(incident, "recall", incident.text, incident.told)

    def _parts(self, incident: Incident) -> list[Incident]:
        return by_series(self.tx, [incident]) if incident.group else [incident]

    @cached_property
    def _ids(self) -> Iterator[int]:
        return count(next_incident_id(self.tx))

    @cached_property
    def _silences(self) -> list[Silence]:
        return silences_at(self.tx, self.now)

    def _tell(self, incident: Incident, event: Event, text: str, channels: Sequence[str]) -> None:
        alert = Alert(
            id=os.urandom(12).hex(),
            event=event,
            time=self.now,
            incident=incident.id,
            severity=incident.severity,
            signals=incident.signals,
            text=text,
            series=incident.series_id,
            control=incident.control,
            analyte=incident.analyte,
            lot=incident.lot,
            instrument=incident.instrument,
            set=incident.set,
            last_good=incident.last_good,
            recall=incident.recall,
        )
        reachable = [name for name in channels if name in self.policy.channels]
        self._alerts.append(_Pending(alert, reachable))
        self.touch(incident)


@contextmanager
def open_ledger(tx: Connection, policy: Policy, now: float) -> Iterator[Ledger]:
    """A ledger that is saved into `tx` when the block ends."""
    ledger = Ledger(tx, policy, now)
    yield ledger
    ledger.finish()


def recall_text(samples: Sequence[str]) -> str:
    named = ", ".join(samples[:_SAMPLES_NAMED])
    if len(samples) > _SAMPLES_NAMED:
        named += f" and {len(samples) - _SAMPLES_NAMED} more"
    return (
        f"Recall {len(samples)} released {'sample' if len(samples) == 1 else 'samples'}: {named}."
    )


def title(incident: Incident) -> str:
    """What an incident is about."""
    if incident.control is None:
        return "labqc"
    return series_label(incident.control, incident.analyte, incident.lot, incident.instrument)


def _covers(silence: Silence, incident: Incident) -> bool:
    scope = (
        (silence.control, incident.control),
        (silence.analyte, incident.analyte),
        (silence.instrument, incident.instrument),
    )
    return all(matches((pattern,), name) for pattern, name in scope if pattern)
