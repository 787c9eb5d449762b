"""The design that routine work happened to follow: which factors changed, and in which sets."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from itertools import chain

import numpy as np

from labqc.rules.precision.anova import subdivide
from labqc.rules.precision.cells import Cells, Codes, encode
from labqc.rules.precision.layout import states
from labqc.rules.values import resolution

FEWEST_CALIBRATIONS = 5
# Calibrations of unequal use must weigh as much as this many equal ones.
_FEWEST_BY_WEIGHT = 4
# The review runs beside intake, so it fits smaller models than a study may.
MOST_STATES = 400


class Factor(StrEnum):
    """The factors of ISO 5725-3, in the order that their letters are written."""

    TIME = "time"
    CALIBRATION = "calibration"
    OPERATOR = "operator"
    EQUIPMENT = "equipment"


Conditions = dict[Factor, str | None]
"""The state of each factor. That of time is the day; None is "not stated"."""


@dataclass(frozen=True, slots=True)
class MeasuredSet:
    """The first n results of a set, each with the conditions it was measured under."""

    name: str
    values: tuple[Decimal, ...]
    conditions: tuple[Conditions, ...]
    retested: bool | None = None
    """Whether these results failed the critical range. None if they were not judged."""
    complete: bool = True
    """False if it has fewer than n results."""
    reference: Decimal | None = None
    """That which it was judged by, unless that was still being learned."""

    def state(self, factor: Factor) -> str | None:
        return self.conditions[0].get(factor)


def cells_of(sets: Sequence[MeasuredSet]) -> Cells:
    """A cell for each set, named by position because names of sets can repeat."""
    by_set = [measured.values for measured in sets]
    codes = np.repeat(np.arange(len(sets)), list(map(len, by_set)))
    return Cells.numbered(
        list(chain.from_iterable(by_set)), codes, tuple(map(str, range(len(sets))))
    )


def step_of(sets: Sequence[MeasuredSet]) -> float:
    return resolution(value for measured in sets for value in measured.values)


def is_coarse(sets: Sequence[MeasuredSet], sd: float) -> bool:
    """Whether an SD is under half the resolution, and so tells more of rounding than of spread."""
    return all(resolution(measured.values) > 2 * sd for measured in sets)


def symbol(factors: Iterable[Factor]) -> str:
    """
    >>> symbol([Factor.OPERATOR, Factor.TIME])
    's_I(TO)'
    """
    changed = set(factors)
    letters = "".join(factor[0].upper() for factor in Factor if factor in changed)
    return f"s_I({letters})" if letters else "s_I"


def changed_within(sets: Sequence[MeasuredSet], factors: Collection[Factor]) -> tuple[Factor, ...]:
    """The factors that change between the results of a set, in at least half the sets."""
    changed = []
    for factor in factors:
        varying = sum(_varies(c.get(factor) for c in each.conditions) for each in sets)
        if 2 * varying >= len(sets):
            changed.append(factor)
    return tuple(changed)


def changed_between(
    sets: Sequence[MeasuredSet], factors: Collection[Factor]
) -> dict[Factor, Codes]:
    """The factors that change from set to set, each with the state of every set."""
    changed = {}
    for factor in Factor:
        if factor in factors and _varies(labels := labels_of(sets, factor)):
            changed[factor] = _coded(labels, sets, factor)
    return changed


def labels_of(sets: Sequence[MeasuredSet], factor: Factor) -> list[str | None]:
    return [each.conditions[0].get(factor) for each in sets]


def codes_of(sets: Sequence[MeasuredSet], factor: Factor) -> Codes:
    return _coded(labels_of(sets, factor), sets, factor)


def are_a_sample(calibrations: Codes) -> bool:
    """Whether there are enough of them, in even enough use, to stand for calibrations in general.

    >>> are_a_sample(np.arange(50) // 10), are_a_sample(np.array([0] * 46 + [1, 2, 3, 4]))
    (True, False)
    """
    by_weight = len(calibrations) ** 2 / int(np.square(np.bincount(calibrations)).sum())
    return states(calibrations) >= FEWEST_CALIBRATIONS and by_weight >= _FEWEST_BY_WEIGHT


def span_days(calibrations: Codes, days: Codes) -> bool:
    """Whether it is the calibrations, and not the days, that count as independent trials."""
    return are_a_sample(calibrations) and states(calibrations) < states(days)


def listed(names: Sequence[str]) -> str:
    """
    >>> listed(["time"]), listed(["time", "operator", "equipment"])
    ('time', 'time, operator and equipment')
    """
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _coded(labels: list[str | None], sets: Sequence[MeasuredSet], factor: Factor) -> Codes:
    """A calibration is of one instrument, even if another has one of the same name."""
    codes = encode(labels)
    if factor is Factor.CALIBRATION and codes.any():
        return subdivide(codes, codes_of(sets, Factor.EQUIPMENT))
    return codes


def _varies(labels: Iterable[str | None]) -> bool:
    return len(set(labels) - {None}) > 1
