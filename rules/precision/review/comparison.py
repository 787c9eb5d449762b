"""Operators or instruments compared as if they were labs (ISO/TR 22971, 4.2)."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision import outliers
from labqc.rules.precision.cells import Cells, encode
from labqc.rules.precision.distributions import ratio_tail
from labqc.rules.precision.review.design import Factor, MeasuredSet, cells_of
from labqc.rules.precision.review.estimate import (
    Sampling,
    are_blunders,
    standardised,
    suspects,
    without,
)

FEWEST_SETS_EACH = 5


@dataclass(frozen=True, slots=True)
class Member:
    name: str
    sets: int
    mean: float | None
    sd: float
    """Within sets, or between them where a set is one result."""
    h: float | None
    k: float | None


@dataclass(frozen=True, slots=True)
class Comparison:
    factor: Factor
    members: tuple[Member, ...]
    checks: tuple[outliers.Check, ...]
    stands_out: tuple[str, ...]
    conclusion: str


def compare(
    sets: Sequence[MeasuredSet],
    factor: Factor,
    *,
    one_material: bool,
    sigma: Callable[[float], float] | None = None,
) -> Comparison | None:
    """None unless at least two states of the factor have enough sets that are theirs alone.

    Means are compared only on `one_material`. `sigma` is as for `suspects`.
    """
    if len({measured.state(factor) for measured in sets}) < 2:
        return None
    flagged = suspects(sets, Sampling.ONE_MATERIAL if one_material else Sampling.SAMPLES, sigma)
    if are_blunders(flagged, sets):
        sets = without(sets, flagged)
    owned = _by_owner(sets, factor)
    if len(owned) < 2:
        return None
    chosen = [measured for own in owned.values() for measured in own]
    owners = [name for name, own in owned.items() for _ in own]
    by_set = cells_of(chosen)
    if not (by_set.df or one_material):
        return None

    levels = _day_means(chosen, owners, by_set) if one_material else None
    spreads = _spreads(by_set, owners)
    scaled = standardised(by_set, sigma) if sigma else by_set
    tested = _spreads(scaled, owners) if scaled.df else spreads
    # The fewest degrees of freedom, so that someone who seldom measures is not named by chance.
    df = min((count - 1 for count in tested.counts.tolist() if count > 1), default=1)
    h = outliers.mandel_h(levels) if levels else None
    k = outliers.mandel_k(tested, df)
    cochran = outliers.cochran(tested, df)
    grubbs = outliers.grubbs(levels) if levels else None
    members = tuple(
        Member(
            name=name,
            sets=len(own),
            mean=levels.offset + float(levels.means[i]) if levels else None,
            sd=float(np.sqrt(spreads.variances[i])),
            h=h.values[name] if h else None,
            k=k.values.get(name) if k else None,
        )
        for i, (name, own) in enumerate(owned.items())
    )

    remarks: list[tuple[str | None, str]] = [
        (name, f"{name} scatters more than the rest (Cochran, 1 %).")
        for name in outliers.flagged(filter(None, [cochran]))
    ]
    if levels and _means_differ(levels):
        remarks.append(_farthest(levels))
    stands_out = tuple(dict.fromkeys(name for name, _ in remarks if name))
    conclusion = " ".join(text for _, text in remarks) or "None stands out."
    checks = tuple(filter(None, [cochran, grubbs]))
    return Comparison(factor, members, checks, stands_out, conclusion)


def _by_owner(sets: Sequence[MeasuredSet], factor: Factor) -> dict[str, list[MeasuredSet]]:
    """The sets that each operator or instrument measured alone, for those with enough of them."""
    owned: dict[str, list[MeasuredSet]] = defaultdict(list)
    for measured in sets:
        states = {conditions.get(factor) for conditions in measured.conditions}
        if len(states) == 1 and (state := states.pop()) is not None:
            owned[state].append(measured)
    return {name: owned[name] for name in sorted(owned) if len(owned[name]) >= FEWEST_SETS_EACH}


def _spreads(by_set: Cells, owners: list[str]) -> Cells:
    """A variance for each owner, as a cell whose count is one more than its degrees of freedom."""
    of_set = [owners[int(position)] for position in by_set.names]
    if not by_set.df:
        return Cells.of(by_set.means.tolist(), of_set)
    codes = encode(of_set)
    dfs = np.bincount(codes, by_set.counts - 1).astype(np.intp)
    variances = np.bincount(codes, (by_set.counts - 1) * by_set.variances) / np.maximum(dfs, 1)
    return Cells(tuple(dict.fromkeys(of_set)), dfs + 1, np.zeros(len(dfs)), variances, 0)


def _day_means(sets: list[MeasuredSet], owners: list[str], by_set: Cells) -> Cells:
    """For each owner, a cell of their daily means: sets of one day are not independent."""
    days = [f"{owner}\0{each.state(Factor.TIME)}" for owner, each in zip(owners, sets, strict=True)]
    daily = Cells.of(by_set.means.tolist(), days)
    cells = Cells.of(daily.means.tolist(), [name.rpartition("\0")[0] for name in daily.names])
    offset = by_set.offset + daily.offset + cells.offset
    return Cells(cells.names, cells.counts, cells.means, cells.variances, offset)


def _means_differ(levels: Cells) -> bool:
    """The F test of the one-factor analysis, at 1 %.

    Grubbs and h look only at the means, so they say nothing of two and next to nothing of three.
    """
    if not levels.variances.any():
        return False
    deviations = levels.means - np.average(levels.means, weights=levels.counts)
    between = float((levels.counts * deviations**2).sum()) / (len(levels) - 1)
    tail = ratio_tail(between / levels.pooled_variance, len(levels) - 1, levels.df)
    return tail < outliers.OUTLIER_LEVEL


def _farthest(levels: Cells) -> tuple[str | None, str]:
    if len(levels) == 2:
        low, high = (levels.names[i] for i in levels.means.argsort())
        gap = np.ptp(levels.means)
        return None, f"{high} reads {gap:.3g} higher than {low} (F test, 1 %)."
    gaps = (levels.means - levels.means.mean()) * len(levels) / (len(levels) - 1)
    i = int(np.abs(gaps).argmax())
    name, side = levels.names[i], "higher" if gaps[i] > 0 else "lower"
    return name, f"{name} reads {abs(gaps[i]):.3g} {side} than the rest (F test, 1 %)."
