"""Do operators or instruments read differently, once all else that changed is allowed for?

One mixed model serves every roster. The members are its fixed groups. Days, calibrations, shifts
and the other factor are its random terms. Where members share days, the days' effects cancel, as
in a paired test. Where they take turns, each turn counts once, however many results it has.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision.anova import subdivide
from labqc.rules.precision.cells import Codes, Floats, encode
from labqc.rules.precision.layout import Term, degrees_of_freedom, inside, separable, states
from labqc.rules.precision.reml import reml
from labqc.rules.precision.review.design import (
    MOST_STATES,
    Factor,
    MeasuredSet,
    changed_between,
    codes_of,
)

# With fewer degrees of freedom, calibrations or shifts say nothing of their own spread.
_FEWEST_DF = 2
# Where there are too few shifts to count, they are cut into working weeks.
_DAYS_A_WEEK = 5


@dataclass(frozen=True, slots=True)
class Offsets:
    means: Floats
    """Of each member, as if all had worked on the same days and calibrations."""
    p: float | None
    """Of equal means. None if the members' results are too few, or have no spread, to test that."""
    farthest: int
    """The member whose gap from the rest is the most standard errors."""
    also: tuple[str, ...] = ()
    """What else differs between the members, and would look the same."""


def offsets_of(
    sets: Sequence[MeasuredSet], means: Floats, members: Codes, factors: Collection[Factor]
) -> Offsets:
    """`sets` are in order of time, and `means` and `members` give the mean and owner of each.

    `factors` are those to allow for beside the days. Raises TooLargeError.
    """
    days = codes_of(sets, Factor.TIME)
    others = changed_between(sets, set(factors) - {Factor.TIME})
    # What one member measured on one day under the same conditions is one observation.
    cells = subdivide(days, members)
    for codes in others.values():
        cells = subdivide(cells, codes)
    values = np.bincount(cells, means) / np.bincount(cells)
    _, first = np.unique(cells, return_index=True)
    days, members = days[first], members[first]

    plain = np.bincount(members, values) / np.bincount(members)
    if np.abs(values - plain[members]).max() <= 1e-9 * np.abs(values).max():
        return Offsets(plain, None, 0)

    terms, also = [], []
    for factor, codes in others.items():
        if _tells_of_itself(codes[first], members):
            terms.append(Term((factor,), codes[first]))
        else:
            also.append(factor.value)
    shifts = shifts_of(days, members)
    if _df(shifts, members) < _FEWEST_DF:
        if _df(days, members) < states(days) - 1:  # no chain of shared days links them all
            also.append("period")
        shifts = _weeks_of(shifts, days)
    terms += [
        Term((name,), codes)
        for name, codes in (("shift", shifts), ("day", days))
        if _df(codes, members)
    ]
    terms = separable([*terms, Term(("error",), np.arange(len(values)))], members, MOST_STATES)
    fit = reml(values, [term.codes for term in terms[:-1]], members)

    gaps = np.eye(len(plain)) - 1 / len(plain)
    ratios = [(gap @ fit.means) ** 2 / fit.variance_of(gap)[0] for gap in gaps]
    return Offsets(fit.means, fit.p_of_equal_means(), int(np.argmax(ratios)), tuple(also))


def shifts_of(days: Codes, members: Codes) -> Codes:
    """A shift is a run of days, among those with results, on which the same members worked.

    >>> shifts_of(np.array([0, 1, 2, 2, 3, 4]), np.array([0, 0, 0, 1, 1, 1])).tolist()
    [0, 0, 1, 1, 2, 2]
    """
    worked = np.zeros((states(days), states(members)), bool)
    worked[days, members] = True
    changes = (worked[1:] != worked[:-1]).any(axis=1)
    return np.concatenate([[0], np.cumsum(changes)]).astype(np.intp)[days]


def _weeks_of(shifts: Codes, days: Codes) -> Codes:
    starts = np.full(states(shifts), states(days))
    np.minimum.at(starts, shifts, days)
    return subdivide(shifts, encode(((days - starts[shifts]) // _DAYS_A_WEEK).tolist()))


def _tells_of_itself(codes: Codes, members: Codes) -> bool:
    """False where a factor's states are so tied to the members that they are a part of them."""
    return _df(codes, members) >= (_FEWEST_DF if inside(codes, members) else 1)


def _df(codes: Codes, members: Codes) -> int:
    return degrees_of_freedom([codes], members, MOST_STATES)[0]
