"""Start a series' sums and runs afresh where a person has answered its incident."""

import math

from labqc.alerts.causes import causes
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import Change, signal_anew
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.versions import after_last_result
from labqc.daemon.lab.state.selection import require_series
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import Incident, gathered_sets
from labqc.storage.qc.results import find_results
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import save_waits, sets_by_key
from labqc.storage.qc.versions import add_restart, timelines


def restart_sums(lab: Lab, ledger: Ledger, incident: Incident, by: str) -> None:
    """The restart follows the last result before the fix, not the clock, which may differ from
    the instrument's."""
    if incident.series_id is None:
        return
    tx = ledger.tx
    series = require_series(tx, incident.series_id)
    if incident.fixed is None:
        time = after_last_result(tx, series, ledger.now)
    else:
        time = _after_last_before_fix(ledger, incident, incident.fixed)
    add_restart(tx, series.id, time)
    rejudge(lab, ledger, [(series, time)], why=f"closing incident {incident.id}", by=by)
    keys = gathered_sets(tx, incident.id)
    if incident.severity is Severity.ACTION:  # its short sets are answered, and wait no longer
        short = [
            key
            for key, judged in sets_by_key(tx, keys).items()
            if judged.point is None and judged.time < time
        ]
        save_waits(tx, [], short)
    if incident.fixed is not None:
        _raise_later_failures(ledger, series, keys, time)


def _after_last_before_fix(ledger: Ledger, incident: Incident, fixed: float) -> float:
    """What came only after the fix was measured after it, whatever a slow clock says, unless the
    failure itself came that late."""
    failed = incident.failed or incident.since
    found = find_results(ledger.tx, series_ids=[incident.series_id or 0], since=failed, until=fixed)
    times = [
        result.time
        for result, _, _ in found
        if result.time < fixed and (result.received <= fixed or incident.opened > fixed)
    ]
    return math.nextafter(max(times, default=failed), math.inf)


def _raise_later_failures(ledger: Ledger, series: Series, keys: list[str], restart: float) -> None:
    """The incident may have gathered failures that the fix did not mend."""
    timeline = timelines(ledger.tx, [series.id])[series.id]
    for judged in sorted(sets_by_key(ledger.tx, keys).values(), key=lambda found: found.position):
        for cause in causes(series, judged, timeline.plan(judged.version)):
            if cause.time >= restart and cause.severity is Severity.ACTION:
                signal_anew(ledger, Change(series, timeline, []), judged, cause)
