"""What time alone does to open incidents."""

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.alerts.settings import duration_text
from labqc.storage.alerting.incidents import Incident, pressing_incidents

# Rejected input stops being news once its source has sent none for this long.
QUIET_REJECTS = 3600.0


def remind(ledger: Ledger) -> None:
    """Send what has become due. It is safe to call as often as one likes."""
    policy, settings = ledger.policy, ledger.policy.settings
    escalates = settings.escalate_to or any(route.escalate_to for route in policy.routes)
    escalate_by = ledger.now - settings.escalate_after if escalates else 0.0
    for incident in pressing_incidents(ledger.tx, ledger.now - settings.remind_every, escalate_by):
        if incident.kind == faults.REJECTED and ledger.now - incident.until >= QUIET_REJECTS:
            quiet = duration_text(QUIET_REJECTS)
            ledger.end(incident, "resolved", f"no more rejects for {quiet}. Earlier ones are kept.")
        elif ledger.silenced(incident):
            continue
        elif incident.muted:
            incident.reminded = ledger.now
            ledger.alarm(incident, "escalated" if incident.told else "opened", incident.text)
        elif incident.action_since is not None and incident.acknowledged is None:
            _press(ledger, incident, incident.action_since)


def _press(ledger: Ledger, incident: Incident, since: float) -> None:
    settings, waited = ledger.policy.settings, ledger.now - since
    unanswered = f"Not acknowledged for {duration_text(waited)}."
    superiors = ledger.superiors(incident)
    if superiors and incident.escalated is None and waited >= settings.escalate_after:
        incident.escalated = incident.reminded = ledger.now
        ledger.alarm(
            incident, "escalated", f"ESCALATED {incident.text} {unanswered}", also=superiors
        )
    elif ledger.now - max(since, incident.reminded or since) >= settings.remind_every:
        incident.reminded = ledger.now
        ledger.alarm(incident, "reminder", f"REMINDER {incident.text} {unanswered}")
