"""The picture that goes with an alert."""

from labqc.alerts.alert import Alert
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.incidents import affected_by
from labqc.daemon.lab.state.period import period_around
from labqc.storage.alerting.incidents import incident_by_id
from labqc.storage.qc.sets import set_key, sets_by_key


def alert_picture(lab: Lab, alert: Alert) -> bytes | None:
    """The series' charts around the alert's set, as a PNG. None if there is nothing to draw.

    For a group's incident they are those of the series that is furthest out.
    """
    with lab.db.read() as tx:
        series_id, marked = alert.series, alert.set
        if series_id is None:
            incident = incident_by_id(tx, alert.incident) if alert.incident else None
            affected = affected_by(tx, incident) if incident else []
            if not affected:
                return None
            series_id, marked = affected[0].series.id, affected[0].latest.name
        key = set_key(series_id, marked or "")
        judged = sets_by_key(tx, [key]).get(key)
        shown = period_around(tx, series_id, judged.time if judged else alert.time)
    if not shown.drawn:
        return None

    from labqc.daemon.reports.drawing.canvas import render
    from labqc.daemon.reports.drawing.series import draw_series

    return render(draw_series(shown, lab.config.timezone, titled=True, marked=marked), "png")
