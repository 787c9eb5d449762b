"""Where a result may belong, if its analyte, lot or instrument was left out or mistyped."""

from functools import cache

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.pipeline import identity
from labqc.rules.charting.single import is_far_out
from labqc.rules.names import folded, skeleton
from labqc.rules.plan import Plan
from labqc.storage.qc.checks import checks_before
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.versions import timelines

# Of the series that a result may belong to, those that were last measured so long before the
# newest are out of use.
_IN_USE = 7 * 86400.0


def has_level_limits(plan: Plan) -> bool:
    return plan.sigma_mean is not None or plan.fixed_limits is not None


class Homes:
    def __init__(self, tx: Connection, config: Config) -> None:
        self._tx, self._config = tx, config
        self.series_of = cache(lambda control: series_of_controls(tx, [control]))
        self.plans = cache(self._plans)

    def far_out(
        self, value: str, control: str, analyte: str | None, lot: str | None, instrument: str | None
    ) -> bool:
        """Whether it is beyond the action limit wherever it may belong."""
        plans = self.plans(control, analyte, lot, instrument)
        return bool(plans) and all(is_far_out(value, plan) for plan in plans)

    def last_check(
        self, control: str, analyte: str | None, instrument: str | None, until: float
    ) -> float | None:
        """Of any lot, and of any instrument if none is given."""
        own = folded(identity.listed(self._config.catalog, instrument) or "")
        times = []
        for series in self.series_of(control):
            if series.analyte == analyte and (not own or folded(series.instrument or own) == own):
                lane = own if own and not series.instrument else None
                if check := next(checks_before(self._tx, series.id, lane, 0, until), None):
                    times.append(check.time)
        return max(times, default=None)

    def _plans(
        self, control: str, analyte: str | None, lot: str | None, instrument: str | None
    ) -> list[Plan]:
        """Of the series in use that have limits. With no series yet, what the config states."""
        table = self._config.controls.get(control)
        if analyte is None and table and table.analytes:
            each = (self.plans(control, name, lot, instrument) for name in table.analytes)
            return [plan for plans in each for plan in plans]
        fitting = [
            series
            for series in self.series_of(control)
            if (analyte is None or folded(series.analyte or "") == folded(analyte))
            and self._may_be_of(series, lot, instrument)
        ]
        timeline_of = timelines(self._tx, [series.id for series in fitting])
        limited = [
            (series.head.last_time or 0, plan)
            for series in fitting
            if has_level_limits(plan := timeline_of[series.id].versions[-1].plan)
        ]
        if limited:
            newest = max(time for time, _ in limited)
            return [plan for time, plan in limited if time >= newest - _IN_USE]
        if table is None or bool(table.analytes) != bool(analyte):
            return []
        listed = self._listed_lot(control, lot)
        lots: list[str | None] = [listed] if listed or not table.lots else [*table.lots]
        specs = (self._config.catalog.series(control, analyte, each, None) for each in lots)
        return [spec.plan for spec in specs if has_level_limits(spec.plan)]

    def _may_be_of(self, series: Series, lot: str | None, instrument: str | None) -> bool:
        schedule = self._config.schedule
        control = schedule.control(series.control)
        listed = schedule.instrument(instrument)
        return _fits(
            lot, self._listed_lot(series.control, lot), bool(control and control.lots), series.lot
        ) and (
            series.instrument is None
            or _fits(
                instrument,
                listed.name if listed else None,
                bool(schedule.instruments),
                series.instrument,
            )
        )

    def _listed_lot(self, control: str, lot: str | None) -> str | None:
        found = self._config.schedule.control(control)
        listed = found.lot(lot) if found else None
        return listed.name if listed else None


def _fits(sent: str | None, listed: str | None, has_list: bool, own: str | None) -> bool:
    """A name that is missing, or not in a list that there is, may stand for any."""
    if listed:
        return folded(listed) == folded(own or "")
    return not sent or has_list or skeleton(sent) == skeleton(own or "")
