"""Where the variance of one stable material arises: REML over the factors that changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision.cells import Codes
from labqc.rules.precision.distributions import Sd, satterthwaite
from labqc.rules.precision.layout import Term, TooLargeError, separable
from labqc.rules.precision.reml import reml
from labqc.rules.precision.review.design import (
    MOST_STATES,
    Factor,
    MeasuredSet,
    are_a_sample,
    cells_of,
    changed_between,
    listed,
)

_SET, _REPEATABILITY = "set", "repeatability"
_PLURALS: dict[str, str] = {
    Factor.CALIBRATION: "calibrations",
    Factor.OPERATOR: "operators",
    Factor.EQUIPMENT: "instruments",
}


@dataclass(frozen=True, slots=True)
class Share:
    source: str
    df: int
    variance: float
    """Its component: what it adds in general, with each of its states counting alike."""
    share: float
    """Of the spread of these results."""
    at_hand: float
    """What it adds to these results, with each state counting as often as it was met."""


@dataclass(frozen=True, slots=True)
class Sources:
    shares: tuple[Share, ...]
    in_general: Sd | None
    """s_I if other operators and instruments took over. None where that is the same as s_I."""
    notes: tuple[str, ...]


def sources_of(sets: Sequence[MeasuredSet], factors: Collection[Factor]) -> Sources:
    """Of all the sets or, if they have too many states for REML, of the later ones."""
    used = sets
    while True:
        try:
            found = _fitted(used, factors)
            break
        except TooLargeError:
            used = used[len(used) // 2 :]
    if len(used) == len(sets):
        return found
    note = f"The shares are of the last {len(used):,} sets."
    return Sources(found.shares, found.in_general, (*found.notes, note))


def _fitted(sets: Sequence[MeasuredSet], factors: Collection[Factor]) -> Sources:
    cells, changed = cells_of(sets), changed_between(sets, factors)
    candidates = [Term((factor,), codes) for factor, codes in changed.items()]
    candidates.append(Term((_SET,), np.arange(len(sets))))
    terms = separable(candidates, np.zeros(len(sets), np.intp), MOST_STATES)
    # The model is of the sets' means. Its error holds a part of the repeatability.
    fit = reml(cells.means, [term.codes for term in terms[:-1]])
    total, variances = fit.sd(), fit.variances.copy()
    rows = [(_source(term), term.df) for term in terms]
    parts = [(total.value**2, total.df)]
    if cells.df:
        within = cells.pooled_variance
        in_means = within * float((1 / cells.counts).mean())
        variances[-1] = max(variances[-1] - in_means, 0)
        variances = np.append(variances, within)
        rows.append((_REPEATABILITY, cells.df))
        parts.append((within - in_means, cells.df))
    else:
        rows[-1] = f"{rows[-1][0]} + {_REPEATABILITY}", rows[-1][1]

    at_hand, few = variances.copy(), []
    for i, term in enumerate(terms[:-1]):
        if _is_at_hand(term, changed):
            at_hand[i] = fit.effects[i][term.codes].var()
            few += [_PLURALS[name] for name in term.names]
    shares = tuple(
        Share(source, df, float(variance), float(part / at_hand.sum()), float(part))
        for (source, df), variance, part in zip(rows, variances, at_hand, strict=True)
    )
    notes = [
        f"{listed(joined).capitalize()} change together and cannot be told apart."
        for term in terms
        if len(joined := [name for name in term.names if name in changed]) > 1
    ]
    if few:
        notes.append(
            f"s_I and its interval are for the {listed(few)} at hand, each as often as it was "
            f"met, and not for {listed(few)} in general."
        )
    in_general = Sd.of(float(variances.sum()), satterthwaite(parts)) if few else None
    return Sources(shares, in_general, tuple(notes))


def _is_at_hand(term: Term, changed: dict[Factor, Codes]) -> bool:
    """ISO 5725-3, 6.4.5: a lab's few operators and instruments may be taken as fixed."""
    if Factor.CALIBRATION in term.names and are_a_sample(changed[Factor.CALIBRATION]):
        return False
    return all(name in _PLURALS for name in term.names)


def _source(term: Term) -> str:
    return " + ".join(factor for factor in Factor if factor in term.names) or _SET
