"""The terms of u(bias). A bias counts whether or not it is significant, and is not corrected."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from labqc.rules.uncertainty.budget import Term, require
from labqc.rules.uncertainty.within_lab import mean, sd

FEWEST_RUNS = 5
FEWEST_ROUNDS = 3
FEWEST_RECOVERIES = 3
ADVISED = 6  # rounds or recoveries


@dataclass(frozen=True, slots=True)
class Comparison:
    """What the lab found, against a value that is taken as true."""

    assigned: float
    bias: float
    u_assigned: float
    u_found: float = 0.0
    """The standard error of what was found, where that is a mean of runs."""

    def at(self, level: float) -> "Comparison":
        """The same in relative terms, at another level."""
        scale = abs(level / self.assigned)
        return Comparison(level, scale * self.bias, scale * self.u_assigned, scale * self.u_found)


def compare_runs(runs: Sequence[float], certified: float, u_certified: float) -> Comparison:
    require(len(runs), FEWEST_RUNS, "runs")
    u_mean = sd(runs) / math.sqrt(len(runs))
    return Comparison(certified, mean(runs) - certified, u_certified, u_mean)


def u_of_consensus(s_reproducibility: float, labs: int) -> float:
    """Of an assigned value that is the mean of the participants' results."""
    return s_reproducibility / math.sqrt(labs)


def from_references(materials: Sequence[Comparison]) -> list[Term]:
    """Of several, the scatter of their means is already in that of their biases."""
    require(len(materials), 1, "reference materials")
    if len(materials) > 1:
        return _pooled(materials, "certified values")
    (only,) = materials
    return [
        Term("bias", abs(only.bias)),
        Term("standard error of the bias", only.u_found),
        Term("certified value", only.u_assigned),
    ]


def from_rounds(rounds: Sequence[Comparison]) -> list[Term]:
    require(len(rounds), FEWEST_ROUNDS, "proficiency-test rounds")
    return _pooled(rounds, "assigned values")


def from_recoveries(recoveries: Sequence[float], u_added: float) -> list[Term]:
    """All in per cent. `u_added` is that of the amount in the spike."""
    require(len(recoveries), FEWEST_RECOVERIES, "recoveries")
    return [Term("RMS bias", _rms([each - 100 for each in recoveries])), Term("spike", u_added)]


def _pooled(comparisons: Sequence[Comparison], values: str) -> list[Term]:
    return [
        Term("RMS bias", _rms([each.bias for each in comparisons])),
        Term(values, fmean(each.u_assigned for each in comparisons)),
    ]


def _rms(biases: Sequence[float]) -> float:
    return math.hypot(*biases) / math.sqrt(len(biases))
