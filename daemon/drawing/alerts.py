"""The picture that goes with an alert."""

from labqc.alerts.alert import Alert
from labqc.daemon.lab import Lab


def alert_picture(lab: Lab, alert: Alert) -> bytes | None:
    return None
