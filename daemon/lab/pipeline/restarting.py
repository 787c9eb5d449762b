"""Start a series' sums and runs afresh where a person has answered its incident."""

import math

from labqc.alerts.causes import causes
from labqc.alerts.ledger import Ledger
from labqc.alerts.tracking import Raised, signal_anew
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.versions import after_last_result
from labqc.daemon.lab.state.selection import require_series
from labqc.rules.history.sets import ResultSet
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import Incident, by_series, gathered_sets
from labqc.storage.qc.results import find_results
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import save_waits, series_of_key, sets_by_key
from labqc.storage.qc.versions import add_restart, timelines


def restart_sums(lab: Lab, ledger: Ledger, incident: Incident, by: str) -> None:
    """The restart follows the last result before the fix, not the clock, which may differ from
    the instrument's."""
    tx = ledger.tx
    starts = []
    for part in by_series(tx, [incident]):
        if part.series_id is None:
            continue
        series = require_series(tx, part.series_id)
        if incident.fixed is None:
            time = after_last_result(tx, series, ledger.now)
        else:
            time = _after_last_before_fix(ledger, part, incident.fixed)
        add_restart(tx, series.id, time)
        starts.append((series, time))
    restart_of = {series.id: time for series, time in starts}
    keys = [key for key in gathered_sets(tx, incident.id) if series_of_key(key) in restart_of]
    # Its sets after the fix are folded now, however many: only then is it known which still fail.
    later = [
        (series, judged.time)
        for series, restart in starts
        for judged in sets_by_key(tx, [k for k in keys if series_of_key(k) == series.id]).values()
        if judged.time > restart
    ]
    rejudge(lab, ledger, starts + later, why=f"closing incident {incident.id}", by=by)
    gathered = sets_by_key(tx, keys)
    if incident.severity is Severity.ACTION:  # its short sets are answered, and wait no longer
        short = [
            key
            for key, judged in gathered.items()
            if judged.point is None and judged.time < restart_of[series_of_key(key)]
        ]
        save_waits(tx, [], short)
    if incident.fixed is not None:
        _raise_later_failures(ledger, starts, gathered)


def _after_last_before_fix(ledger: Ledger, incident: Incident, fixed: float) -> float:
    """What came only after the fix was measured after it, whatever a slow clock says, unless the
    failure itself came that late."""
    failed = incident.failed or incident.since
    found = find_results(ledger.tx, series_ids=[incident.series_id or 0], since=failed, until=fixed)
    if failed >= fixed:  # a group's series that failed only after the fix
        return fixed
    times = [
        result.time
        for result, _, _ in found
        if result.time < fixed and (result.received <= fixed or incident.opened > fixed)
    ]
    return math.nextafter(max(times, default=failed), math.inf)


def _raise_later_failures(
    ledger: Ledger, starts: list[tuple[Series, float]], gathered: dict[str, ResultSet]
) -> None:
    """The incident may have gathered failures that the fix did not mend."""
    by_id = {series.id: (series, restart) for series, restart in starts}
    timeline_of = timelines(ledger.tx, by_id)
    found = []
    for key, judged in sorted(gathered.items(), key=lambda item: item[1].position):
        series, restart = by_id[series_of_key(key)]
        timeline = timeline_of[series.id]
        for cause in causes(series, judged, timeline.plan(judged.version)):
            if cause.time >= restart and cause.severity is Severity.ACTION:
                found.append(Raised(series, timeline, judged, cause))
    signal_anew(ledger, found)
