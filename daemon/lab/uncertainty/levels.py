"""A method's uncertainty by level: a series' own, beside those of the method's other controls."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.in_use import current_lots
from labqc.daemon.lab.uncertainty.budget import uncertainty_of
from labqc.daemon.lab.uncertainty.evidence import Evidence, related
from labqc.daemon.lab.uncertainty.record import (
    ROUTINE,
    Uncertainty,
    in_per_cent,
    latest_uncertainties,
)
from labqc.daemon.reading.cells.units import unit_key
from labqc.rules.uncertainty.levels import Point, TwoRanges, at_level, two_ranges
from labqc.storage.qc.series import Series, series_of_controls

Figured = tuple[Series, Uncertainty]


@dataclass(frozen=True)
class Statement:
    """All that is said of one series' uncertainty."""

    series: Series
    own: Uncertainty
    others: list[Figured]

    @property
    def levels(self) -> list[Figured]:
        """From the lowest up, and those with no level last. Empty for a control by itself."""
        both = [(self.series, self.own), *self.others] if self.others else []
        return sorted(both, key=lambda pair: (pair[1].level is None, pair[1].level or 0))

    @property
    def two_ranges(self) -> TwoRanges | None:
        points = self._points()
        return two_ranges(points) if len({each.level for each in points}) > 1 else None

    def at(self, level: float) -> Record:
        points, found = self._points(), None
        known = [each.level for each in points]
        if any(known):  # a blank alone says nothing of any other level
            found = at_level(points, abs(level))
        return {
            "level": level,
            "U": found,
            "U_percent": in_per_cent(found, level),
            "extrapolated": found is not None and not min(known) <= abs(level) <= max(known),
        }

    def record(self, at: Sequence[float] = ()) -> Record:
        short = self.two_ranges
        return {
            **self.series.record(),
            **msgspec.to_builtins(self.own),
            "levels": [
                series.record() | {"level": each.level, "U": each.U, "U_percent": each.U_percent}
                for series, each in self.levels
            ],
            "two_ranges": short
            and {
                "U": short.absolute,
                "crossover": short.crossover,
                "U_percent": 100 * short.relative,
            },
            "at": list(map(self.at, at)),
        }

    def _points(self) -> list[Point]:
        """Only controls that are for the same reported result can be joined."""
        found = [self.own, *(each for _, each in self.others)]
        figured = [each for each in found if each.U is not None]
        if len({(each.replicates, each.days) for each in figured}) > 1:
            figured = [self.own]
        return [Point(abs(each.level or 0), each.U) for each in figured if each.U is not None]


def latest_statement(tx: Connection, config: Config, series: Series) -> Statement:
    """As the scheduled review last stored it."""
    spec = config.catalog.find(*series.names)
    if spec and spec.plan.routine:
        return Statement(series, ROUTINE, [])
    table = config.uncertainty_of.get(series.control)
    others = _other_levels(tx, config, series, table.controls if table else ())
    stored = latest_uncertainties(tx, [each.id for each in (series, *others)])
    return Statement(series, stored[series.id], [(each, stored[each.id]) for each in others])


def statements(evidence: Evidence, chosen: Sequence[Series]) -> list[Statement]:
    """Worked out now."""
    found: dict[int, Uncertainty] = {}

    def figured(series: Series) -> Figured:
        if series.id not in found:
            found[series.id] = uncertainty_of(evidence, series)
        return series, found[series.id]

    def statement(series: Series) -> Statement:
        controls = evidence.settings(series.control).controls
        others = _other_levels(evidence.tx, evidence.config, series, controls)
        return Statement(*figured(series), list(map(figured, others)))

    return list(map(statement, chosen))


def _other_levels(
    tx: Connection, config: Config, series: Series, controls: Sequence[str]
) -> list[Series]:
    """The lot in use of each other control, with the same analyte, instrument and unit."""
    names = [name for name in controls if name != series.control]
    if not names:
        return []
    stored = series_of_controls(tx, names)
    others = [
        other
        for name in names
        for other in related(config, series, name, stored) or ()
        if unit_key(other.unit or "") == unit_key(series.unit or "")
    ]
    current = current_lots(config.schedule, ((each, each.head) for each in others))
    return [each for each in others if each.id in current]
