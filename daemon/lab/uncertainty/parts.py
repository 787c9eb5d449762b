"""What the two halves of a budget have in common."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from labqc.daemon.config.uncertainty import UncertaintySettings
from labqc.daemon.lab.uncertainty.evidence import Evidence, Observed
from labqc.daemon.lab.uncertainty.record import Line, Part
from labqc.daemon.reading.cells.units import unit_key
from labqc.rules.uncertainty.budget import NoFigureError, Term
from labqc.rules.values import plain

# Figures of other levels count as near within this factor, up or down.
NEAR = 3


@dataclass(frozen=True, slots=True)
class Subject:
    """The series whose budget is being drawn up. The steps add their cautions to `notes`."""

    evidence: Evidence
    own: Observed
    settings: UncertaintySettings
    level: float
    notes: list[str] = field(default_factory=list)

    @property
    def replicates(self) -> int:
        return self.settings.replicates or self.own.spec.plan.replicates

    @property
    def crossover(self) -> float | None:
        return self.settings.crossover_of(self.own.series.analyte)

    @property
    def absolute(self) -> bool:
        """Whether it lies in the range where errors do not grow with the level."""
        return self.is_low(self.level)

    def is_low(self, level: float) -> bool:
        return self.crossover is not None and level < self.crossover

    def range_words(self) -> str:
        """The end of a phrase such as "12 duplicates"."""
        if self.crossover is None or math.isinf(self.crossover):
            return ""
        return f" {'below' if self.absolute else 'from'} {self.amount(self.crossover, 6)}"

    def amount(self, number: float, digits: int = 3) -> str:
        return f"{plain(number, digits)} {self.own.series.unit or ''}".rstrip()

    def require_relative(self) -> None:
        if self.level <= 0:
            raise NoFigureError(
                f"relative figures say nothing at the level {self.amount(self.level)}; "
                "set a crossover, below which they are absolute"
            )

    def require_unit(self, unit: str | None, of: str) -> None:
        own = self.own.series.unit
        if unit and own and unit_key(unit) != unit_key(own):
            raise NoFigureError(f"{of} is in {unit}, not in {own}")

    def observed_in(self, control: str) -> list[Observed] | None:
        """Those of a control's related series that have sets. None if it lacks the analyte."""
        related = self.evidence.related(self.own.series, control)
        if related is None:
            return None
        found = [each for each in map(self.evidence.observed, related) if each and each.means]
        for each in found:
            self.require_unit(each.series.unit, each.series.label)
        return found


def lines(part: Part, terms: Iterable[Term], basis: str) -> list[Line]:
    return [Line(part, term.name, term.u, basis) for term in terms]
