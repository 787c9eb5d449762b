"""The picture that goes with an alert."""

from labqc.alerts.alert import Alert
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.period import period_around
from labqc.storage.qc.sets import set_key, sets_by_key


def alert_picture(lab: Lab, alert: Alert) -> bytes | None:
    """The series' charts around the alert's set, as a PNG. None if there is nothing to draw."""
    if alert.series is None:
        return None
    with lab.db.read() as tx:
        key = set_key(alert.series, alert.set or "")
        judged = sets_by_key(tx, [key]).get(key)
        shown = period_around(tx, alert.series, judged.time if judged else alert.time)
    if not shown.drawn:
        return None

    from labqc.daemon.reports.drawing.canvas import render
    from labqc.daemon.reports.drawing.series import draw_series

    return render(draw_series(shown, lab.config.timezone, titled=True, marked=alert.set), "png")
