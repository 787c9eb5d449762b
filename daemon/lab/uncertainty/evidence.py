"""The stored sets that an uncertainty rests on: a series' own, and those of related controls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, lru_cache, partial

from sqlalchemy import Connection

from labqc.alerts.settings import duration_text
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.uncertainty import UncertaintySettings
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.storage.qc.points import points_of
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import timelines

_NO_TABLE = UncertaintySettings()


@dataclass(frozen=True, slots=True)
class Span:
    """With no `since`, each series' own window of precision, up to `until`."""

    until: float
    since: float | None = None
    widen: bool = False  # to the window, where `since` would give less

    def start(self, window: float) -> float:
        if self.since is None:
            return self.until - window
        return min(self.since, self.until - window) if self.widen else self.since

    def words(self, window: float) -> str:
        if self.start(window) == self.until - window:
            return f"in a window of {duration_text(window)}"
        return "in this period"


@dataclass(frozen=True, slots=True)
class Observed:
    """The first n results of each set that has a point, as on the charts."""

    series: Series
    spec: SeriesSpec
    means: list[float]
    names: list[str]
    times: list[float]
    sizes: set[int]  # the values of n among them
    read_sets: Callable[[], list[list[float]]]  # costly, and most budgets need only the means
    censored: int  # sets that are left out for a value that is not a number
    reference_changed: bool


class Evidence:
    """For one read transaction. `tables` stand in for the config's, by control."""

    def __init__(
        self,
        tx: Connection,
        config: Config,
        span: Span,
        tables: Mapping[str, UncertaintySettings] | None = None,
        file_analyte: str | None = None,
    ) -> None:
        self.tx, self.config, self.span = tx, config, span
        self.file_analyte = file_analyte  # of a file's rows that name none
        self._tables = config.uncertainty_of if tables is None else tables
        self._of_control = cache(partial(series_of_controls, tx))
        # Bounded, since a report goes through every series.
        self.observed = lru_cache(256)(self._observed)

    def settings(self, control: str) -> UncertaintySettings:
        return self._tables.get(control, _NO_TABLE)

    def day(self, time: float) -> date:
        return datetime.fromtimestamp(time, self.config.timezone).date()

    def related(self, series: Series, control: str) -> list[Series] | None:
        return related(self.config, series, control, self._of_control((control,)))

    def _observed(self, series: Series) -> Observed | None:
        """None if the config no longer has the series."""
        spec = self.config.catalog.find(*series.names)
        if spec is None:
            return None
        timeline = timelines(self.tx, [series.id])[series.id]
        period = self.span.start(spec.precision.window), self.span.until
        points = points_of(self.tx, series.id, *period)
        usable = [(name, time, n, mean) for name, time, n, mean in points if mean is not None]
        plans = [timeline.plan(number) for number in {version for _, _, version, _ in usable}]
        references = {plan.reference for plan in plans} - {None}
        return Observed(
            series=series,
            spec=spec,
            means=[mean for _, _, _, mean in usable],
            names=[name for name, _, _, _ in usable],
            times=[time for _, time, _, _ in usable],
            sizes={plan.replicates for plan in plans},
            read_sets=cache(partial(_first_results, self.tx, series.id, period, timeline)),
            censored=len(points) - len(usable),
            reference_changed=spec.plan.reference is not None and len(references) > 1,
        )


def _first_results(
    tx: Connection, series_id: int, period: tuple[float, float], timeline: Timeline
) -> list[list[float]]:
    return [
        list(map(float, each.usable[: timeline.plan(each.version).replicates]))
        for each in sets_of(tx, series_id, *period)
        if each.point and each.point.mean is not None
    ]


def related(
    config: Config, series: Series, control: str, stored: list[Series]
) -> list[Series] | None:
    """Of the `stored` series, those of a control that have the analyte and instrument of `series`,
    in any lot. None if that control does not have the analyte."""
    analyte = None
    if config.controls[control].analytes:
        analyte = config.catalog.analyte(control, series.analyte or series.control)
        if analyte is None:
            return None
    elif len(config.controls[series.control].analytes) > 1:
        return None
    return [
        other
        for other in stored
        if other.control == control
        and other.analyte == analyte
        and _same_or_unstated(other.instrument, series.instrument)
        and config.catalog.find(*other.names)
    ]


def _same_or_unstated(one: str | None, other: str | None) -> bool:
    return not one or not other or folded(one) == folded(other)
