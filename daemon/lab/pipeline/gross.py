"""Alert on a value that is plainly wrong, in a series that has no limits to say so."""

from collections.abc import Callable, Sequence

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.daemon.lab.state.gate.gross import gross_results
from labqc.daemon.lab.state.gate.lanes import lanes_of
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import direction
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.versions import timelines


def raise_gross_results(
    ledger: Ledger, changes: Sequence[Change], on_trial: Callable[[Series], bool]
) -> None:
    """The gate finds them by itself, so the incident holds nothing more."""
    for change in changes:
        series, timeline = change.series, change.timeline
        suspects = [
            new
            for old, new in change.pairs
            if new
            and not (old and old.point)
            and _is_unwatched(series, new, timeline.plan(new.version))
        ]
        if not suspects or on_trial(series):
            continue
        valid = _plan_of_another_lot(ledger, series)
        for lane in lanes_of(ledger.tx, [series]):
            for judged in (each for each in suspects if lane.has(each.instrument)):
                for entry, why, certain in gross_results(ledger.tx, lane, judged, valid):
                    text = (
                        f"set {judged.name} read {entry.value}, {why}. Hold results and find the "
                        "cause."
                    )
                    if certain:
                        faults.raise_fault(
                            ledger,
                            faults.GROSS,
                            series.id,
                            text,
                            about=series,
                            severity=Severity.ACTION,
                        )


def _is_unwatched(series: Series, judged: ResultSet, plan: Plan) -> bool:
    """Other series that learn hold the gate anyway."""
    if judged.point is None or not plan.unlearned:
        return False
    if judged.point.state.mostly_undetected:
        return any(direction(entry.value) >= 0 for entry in judged.used)
    return series.lot is not None


def _plan_of_another_lot(ledger: Ledger, series: Series) -> Plan | None:
    """Of those with limits, the one measured last."""
    if series.lot is None:
        return None
    others = [
        each
        for each in series_of_controls(ledger.tx, [series.control])
        if each.id != series.id
        and (each.analyte, each.instrument) == (series.analyte, series.instrument)
    ]
    timeline_of = timelines(ledger.tx, [each.id for each in others])
    plans = (
        timeline_of[each.id].versions[-1].plan
        for each in sorted(others, key=lambda each: -(each.head.last_time or 0))
    )
    return next((plan for plan in plans if plan.sigma_mean), None)
