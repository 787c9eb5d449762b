"""The stored sets that an uncertainty rests on: a series' own, and those of related controls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, lru_cache, partial

from sqlalchemy import Connection, Row

from labqc.alerts.settings import duration_text
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.uncertainty import UncertaintySettings
from labqc.rules.history.material import earlier_materials
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.uncertainty.budget import NoFigureError
from labqc.rules.values import is_cut_off
from labqc.storage.qc.points import points_of
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import find_versions, timelines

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
    earlier: int  # and those that are, for being of an earlier material

    def require_uncensored(self) -> None:
        if is_cut_off(self.censored, len(self.means)):
            total = self.censored + len(self.means)
            raise NoFigureError(f"too many censored values: {self.censored} of {total} sets")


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
        in_period = points_of(self.tx, series.id, *period)
        earlier = _earlier_versions(self.tx, series.id, spec, timeline, in_period)
        points = (
            [each for each in in_period if each.version not in earlier] if earlier else in_period
        )
        usable = [(name, time, n, mean) for name, time, n, mean in points if mean is not None]
        plans = [timeline.plan(number) for number in {version for _, _, version, _ in usable}]
        return Observed(
            series=series,
            spec=spec,
            means=[mean for _, _, _, mean in usable],
            names=[name for name, _, _, _ in usable],
            times=[time for _, time, _, _ in usable],
            sizes={plan.replicates for plan in plans},
            read_sets=cache(partial(_first_results, self.tx, series.id, period, timeline, earlier)),
            censored=len(points) - len(usable),
            earlier=len(in_period) - len(points),
        )


def _earlier_versions(
    tx: Connection,
    series_id: int,
    spec: SeriesSpec,
    timeline: Timeline,
    points: Sequence[Row[str, float, int, float | None]],
) -> set[int]:
    """Those under which the config stated another material's reference. An approved reference
    does not count: it may only follow the lab's bias."""
    centre = spec.plan.centre
    if centre is None or all(each.plan.centre == centre for each in timeline.versions):
        return set()
    stated, reference = {}, None
    for each in find_versions(tx, [series_id]):
        reference = each.stated.centre if each.stated else reference
        stated[each.version.number] = reference
    measured = [(stated[version], mean) for _, _, version, mean in points if mean is not None]
    earlier = earlier_materials(measured, centre)
    return {version for version, reference in stated.items() if reference in earlier}


def _first_results(
    tx: Connection,
    series_id: int,
    period: tuple[float, float],
    timeline: Timeline,
    earlier: set[int],
) -> list[list[float]]:
    return [
        list(map(float, each.usable[: timeline.plan(each.version).replicates]))
        for each in sets_of(tx, series_id, *period)
        if each.point and each.point.mean is not None and each.version not in earlier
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
