"""u(Rw), the within-laboratory reproducibility of a result as it is reported."""

import math
import operator
from collections.abc import Sequence
from decimal import Decimal
from statistics import fmean

from labqc.rules.uncertainty.budget import NoFigureError, require
from labqc.rules.values import resolution

Sets = Sequence[Sequence[float]]

FEWEST_SETS = 10
FEWEST_DAYS = 5
FEWEST_DUPLICATES = 10
# A set so many SDs from the mean of the others is more likely a blunder than the method's spread.
_FAR_OUT = 5


def of_reported(s_i: float, s_r: float, replicates: int = 1, days: int = 1) -> float:
    """The SD of the mean of so many replicates on each of so many days. s_I is of one result.

    >>> round(of_reported(s_i=7.73, s_r=3.4, replicates=3, days=2), 2)
    5.1
    """
    return math.sqrt(max(s_i**2 - s_r**2 * (1 - 1 / replicates), 0) / days)


def of_means(means: Sequence[float]) -> float:
    """From a stable material, for results that are reported as its sets are measured."""
    require(len(means), FEWEST_SETS, "sets")
    if min(means) == max(means):
        raise NoFigureError("the means of all sets are equal; report more digits")
    return sd(means)


def of_control(sets: Sets, replicates: int, days: int = 1) -> float:
    """The same for any reported result. Sets of one result cannot show what replicates gain."""
    spread = of_means(list(map(mean, sets)))
    if all(len(values) == replicates for values in sets):
        return spread / math.sqrt(days)
    s_r = pooled_sd(sets) or 0.0
    share = fmean(1 / len(values) for values in sets)  # of s_r², in the variance of the means
    # By chance the means can vary less than s_r alone would make them. The larger answer holds.
    if 1 / replicates < share:
        s_r = min(s_r, spread / math.sqrt(share))
    else:
        spread = max(spread, s_r * math.sqrt(share))
    s_i = math.hypot(spread, s_r * math.sqrt(1 - share))
    return of_reported(s_i, s_r, replicates, days)


def of_duplicates(sets: Sets, *, relative: bool) -> float:
    """The SD of one result, from replicates of different samples: √(Σd² / 2N) for N pairs.

    A relative one is a fraction, and needs means above zero.
    """
    replicated = [values for values in sets if len(values) > 1]
    require(len(replicated), FEWEST_DUPLICATES, "duplicates")
    if relative:
        replicated = [[value / mean(values) for value in values] for values in replicated]
    return pooled_sd(replicated) or 0.0


def of_rounding(step: float) -> float:
    """A control that sits on one digit shows less than this, but samples fall anywhere."""
    return step / math.sqrt(12)


def step_of(sets: Sets) -> float:
    """
    >>> step_of([[5.0, 5.1], [5.0]]), step_of([[120.0, 130.0]])
    (0.1, 10.0)
    """
    return resolution(Decimal(repr(value)).normalize() for values in sets for value in values)


def least_gap(values: Sequence[float]) -> float:
    distinct = sorted(set(values))
    return float(min(map(operator.sub, distinct[1:], distinct)))


def dominant(errors: Sequence[float], least: float = 0.0) -> int | None:
    """The place of the one error that dwarfs the RMS of the others, taken as `least` or more.

    >>> dominant([2, -4, 90]), dominant([0.1, 0.1, 2], least=1), dominant([0, 0, 1])
    (2, None, None)
    """
    place = max(range(len(errors)), key=lambda i: abs(errors[i]))
    others = [*errors[:place], *errors[place + 1 :]]
    usual = max(math.hypot(*others) / math.sqrt(len(others)), least) if others else 0
    return place if usual and abs(errors[place]) > _FAR_OUT * usual else None


def far_out(means: Sequence[float]) -> int | None:
    """The place of the one mean that lies far from all the others, if there is one."""
    centre = mean(means)
    place = max(range(len(means)), key=lambda i: abs(means[i] - centre))
    others = [*means[:place], *means[place + 1 :]]
    spread = sd(others)
    if not spread or abs(means[place] - mean(others)) <= _FAR_OUT * spread:
        return None
    # Where nearly all means are equal, a step of the last digit is no blunder.
    return place if abs(means[place] - mean(others)) > 1.5 * least_gap(others) else None


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def sd(values: Sequence[float]) -> float:
    return math.sqrt(_squares(values) / (len(values) - 1))


def pooled_sd(sets: Sets) -> float | None:
    df = sum(len(values) - 1 for values in sets)
    return math.sqrt(math.fsum(map(_squares, sets)) / df) if df else None


def _squares(values: Sequence[float]) -> float:
    centre = mean(values)
    return math.fsum([(value - centre) ** 2 for value in values])
