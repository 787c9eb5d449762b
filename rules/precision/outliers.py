"""Cochran's and Grubbs' tests and Mandel's h and k (ISO 5725-2, 7.3; ISO/TR 22971, 3.2).

A test only flags. Nothing here takes data out of a study.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import numpy as np

from labqc.rules.precision import critical
from labqc.rules.precision.cells import Cells

STRAGGLER_LEVEL = 0.05
OUTLIER_LEVEL = 0.01
# Each round of a repeated test reads every cell, so data with outliers without end needs a stop.
_MOST_ROUNDS = 100


class Grade(StrEnum):
    CORRECT = "correct"
    STRAGGLER = "straggler"
    OUTLIER = "outlier"


@dataclass(frozen=True, slots=True)
class Check:
    """One application of an outlier test, to the most extreme cell or pair of cells."""

    test: str
    cells: tuple[str, ...]
    statistic: float
    critical_5: float
    critical_1: float
    grade: Grade


@dataclass(frozen=True, slots=True)
class Mandel:
    """h or k of each cell, with the indicator values."""

    values: dict[str, float]
    critical_5: float
    critical_1: float


def cochran(cells: Cells, df: int | None = None) -> Check | None:
    """Is the largest variance too large? None where there is nothing to test.

    `df` is that of one variance; by default, that of the commonest cell.
    """
    cells = cells.replicated()
    if len(cells) < 2 or not cells.variances.any():
        return None
    worst = int(cells.variances.argmax())
    statistic = float(cells.variances[worst] / cells.variances.sum())
    limit = partial(critical.cochran, len(cells), df or cells.usual_count - 1)
    return _check("Cochran", [cells.names[worst]], statistic, limit)


def grubbs(cells: Cells, side: int = 0) -> Check | None:
    """Is the highest (side 1), the lowest (-1) or the farther (0) mean too far out?

    >>> check = grubbs(Cells.of([1.0, 1.1, 0.9, 1.0, 5.0], "abcde"))
    >>> check.cells, round(check.statistic, 3), check.grade.value
    (('e',), 1.787, 'outlier')
    """
    if (h := mandel_h(cells)) is None:
        return None
    name = max(h.values, key=lambda name: side * h.values[name] if side else abs(h.values[name]))
    test = "Grubbs high" if h.values[name] > 0 else "Grubbs low"
    return _check(test, [name], abs(h.values[name]), partial(critical.grubbs, len(cells)))


def double_grubbs(cells: Cells, side: int) -> Check | None:
    """Are the two highest (side 1) or the two lowest (-1) means too far out together?"""
    if len(cells) not in critical.DOUBLE_GRUBBS_CELLS or not cells.variance_of_means:
        return None
    order = np.argsort(-side * cells.means, kind="stable")
    rest = cells.means[order[2:]]
    statistic = float(rest.var() * len(rest) / (cells.means.var() * len(cells)))
    return _check(
        "double Grubbs high" if side > 0 else "double Grubbs low",
        [cells.names[i] for i in order[:2]],
        statistic,
        partial(critical.double_grubbs, len(cells)),
        sign=-1,
    )


def mandel_h(cells: Cells) -> Mandel | None:
    if len(cells) < 3 or not (variance := cells.variance_of_means):
        return None
    h = (cells.means - cells.means.mean()) / math.sqrt(variance)
    return _mandel(cells, h.tolist(), partial(critical.mandel_h, len(cells)))


def mandel_k(cells: Cells, df: int | None = None) -> Mandel | None:
    cells = cells.replicated()
    if len(cells) < 2 or not cells.variances.any():
        return None
    k = np.sqrt(cells.variances / cells.variances.mean())
    limit = partial(critical.mandel_k, len(cells), df or cells.usual_count - 1)
    return _mandel(cells, k.tolist(), limit)


def repeat(test: Callable[[Cells], Check | None], cells: Cells) -> list[Check]:
    """Apply a test again without each outlier, until it finds none."""
    checks: list[Check] = []
    while len(checks) < _MOST_ROUNDS and (check := test(cells)):
        checks.append(check)
        if check.grade is not Grade.OUTLIER:
            break
        cells = cells.without(check.cells)
    return checks


def screen_means(cells: Cells) -> list[Check]:
    """Single Grubbs and then the other extreme; with no outlier, the double test as well."""
    if (first := grubbs(cells)) is None:
        return []
    other_side = -1 if first.test == "Grubbs high" else 1
    if first.grade is Grade.OUTLIER:
        more = [grubbs(cells.without(first.cells), other_side)]
    else:
        more = [grubbs(cells, other_side), double_grubbs(cells, 1), double_grubbs(cells, -1)]
    return [first, *filter(None, more)]


def screen(cells: Cells) -> list[Check]:
    """The whole procedure: Cochran while it finds outliers, then Grubbs on the cells left."""
    checks = repeat(cochran, cells)
    return checks + screen_means(cells.without(flagged(checks)))


def flagged(checks: Iterable[Check], grade: Grade = Grade.OUTLIER) -> tuple[str, ...]:
    """The cells that got this grade."""
    names = (name for check in checks if check.grade is grade for name in check.cells)
    return tuple(dict.fromkeys(names))


def _check(
    test: str, names: list[str], statistic: float, limit: Callable[[float], float], sign: int = 1
) -> Check:
    at_5, at_1 = limit(STRAGGLER_LEVEL), limit(OUTLIER_LEVEL)
    grade = Grade.CORRECT
    if sign * statistic > sign * at_1:
        grade = Grade.OUTLIER
    elif sign * statistic > sign * at_5:
        grade = Grade.STRAGGLER
    return Check(test, tuple(names), statistic, at_5, at_1, grade)


def _mandel(cells: Cells, values: list[float], limit: Callable[[float], float]) -> Mandel:
    by_name = dict(zip(cells.names, values, strict=True))
    return Mandel(by_name, limit(STRAGGLER_LEVEL), limit(OUTLIER_LEVEL))
