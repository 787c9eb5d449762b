"""Faults: incidents that no chart signal opens, such as silence, bad input or a lost broker.

A fault is a kind ("broker.lost") and a key that says which one (a node, a series' id). It is raised
once while it lasts, however often it is seen, and even if a person closes it meanwhile.

    with db.write() as tx, open_ledger(tx, config.policy, now) as ledger:
        raise_fault(ledger, "precision.degraded", series.id, "s_I is …", about=series)
"""

from collections.abc import Mapping

from labqc.alerts.ledger import Ledger, title
from labqc.alerts.routing import Named
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import CHART, Incident, incidents_by_subject

REJECTED = "input.rejected"
SESSION_LOST = "session.lost"
BROKER_LOST = "broker.lost"
PUBLISH_DROPPED = "publish.dropped"
SET_OVERDUE = "set.overdue"
SET_REUSED = "set.reused"
CONTROL_OVERDUE = "control.overdue"
LOT_EXPIRED = "lot.expired"
LOT_UNKNOWN = "lot.unknown"
INSTRUMENT_UNKNOWN = "instrument.unknown"
UNJUDGED = "result.unjudged"
SERIES_SHARED = "series.shared"
BASELINE_BLUNDER = "baseline.blunder"
BASELINE_CHANGED = "baseline.changed"
LIMITS_COARSE = "limits.coarse"
RECALLED = "release.recalled"
GROSS = "result.gross"
JOB_FAILING = "job.failing"

# These happen rather than last: once a person has closed one, the next opens a new incident.
HAPPENINGS = frozenset(
    {CHART, REJECTED, SESSION_LOST, SET_OVERDUE, SET_REUSED, UNJUDGED, RECALLED}
    | {BASELINE_BLUNDER, BASELINE_CHANGED, LIMITS_COARSE, PUBLISH_DROPPED, GROSS}
)


def subject_of(kind: str, key: object) -> str:
    return f"{kind} {key}"


def raise_fault(
    ledger: Ledger,
    kind: str,
    key: object,
    text: str,
    *,
    about: Named | None = None,
    severity: Severity = Severity.WARNING,
    but: str | None = None,
) -> Incident:
    """Open and announce the fault unless it is raised already. `but` is a channel to leave out."""
    ledger.save()  # so that the look-up sees what this ledger did before
    subject = subject_of(kind, key)
    if raised := incidents_by_subject(ledger.tx, [subject]).get(subject):
        return raised
    return _open(ledger, kind, subject, text, about, severity, but)


def escalate_fault(ledger: Ledger, incident: Incident, text: str) -> None:
    """Make an action of a fault that was a warning."""
    ledger.escalate(incident)
    incident.text = f"ACTION {title(incident)}: {text}"
    ledger.alarm(incident, "escalated", incident.text)


def clear_fault(ledger: Ledger, kind: str, key: object, text: str) -> None:
    """The fault is over. Nothing happens if it was not raised."""
    ledger.save()
    for incident in incidents_by_subject(ledger.tx, [subject_of(kind, key)]).values():
        _clear(ledger, incident, text)


def change_faults(
    ledger: Ledger, begun: Mapping[str, tuple[str, Named, str]], over: Mapping[str, str]
) -> None:
    """Raise and clear many at once, by subject. `begun` has the kind of each, what it is about,
    and its text; `over` has the text that ends each."""
    ledger.save()
    held = incidents_by_subject(ledger.tx, [*begun, *over])
    for subject, text in over.items():
        if subject in held:
            _clear(ledger, held[subject], text)
    for subject, (kind, about, text) in begun.items():
        if subject not in held:
            _open(ledger, kind, subject, text, about, Severity.WARNING, None)


def _open(
    ledger: Ledger,
    kind: str,
    subject: str,
    text: str,
    about: Named | None,
    severity: Severity,
    but: str | None,
) -> Incident:
    incident = ledger.open(kind, subject, severity, about, ledger.now)
    incident.signals = (kind,)
    incident.text = f"{severity.upper()} {title(incident)}: {text}"
    ledger.alarm(incident, "opened", incident.text, but=but)
    return incident


def _clear(ledger: Ledger, incident: Incident, text: str) -> None:
    if incident.ended is None:
        ledger.end(incident, "resolved", text)
    else:
        incident.subject = None
        ledger.touch(incident)
