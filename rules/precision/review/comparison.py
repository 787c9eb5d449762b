"""Operators or instruments compared as if they were labs (ISO/TR 22971, 4.2)."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import subdivide
from labqc.rules.precision.cells import Cells, Codes
from labqc.rules.precision.layout import TooLargeError, states
from labqc.rules.precision.review.design import (
    Factor,
    MeasuredSet,
    cells_of,
    changed_between,
    codes_of,
    is_coarse,
    labels_of,
    listed,
)
from labqc.rules.precision.review.estimate import (
    Sampling,
    Suspect,
    are_blunders,
    standardised,
    suspects,
    without,
)
from labqc.rules.precision.review.offsets import Offsets, offsets_of, shifts_of

FEWEST_SETS_EACH = 5


@dataclass(frozen=True, slots=True)
class Member:
    name: str
    sets: int
    mean: float | None
    """As if all members had worked on the same days and calibrations."""
    sd: float | None
    """Within sets; where a set is one result, within days or shifts. None without replicates."""
    h: float | None
    k: float | None


@dataclass(frozen=True, slots=True)
class Comparison:
    factor: Factor
    members: tuple[Member, ...]
    checks: tuple[outliers.Check, ...]
    stands_out: tuple[str, ...]
    conclusion: str
    p: float | None = None
    """Of the F test that the means are equal."""

    @property
    def differ(self) -> bool:
        return bool(self.stands_out) or (self.p is not None and self.p < outliers.OUTLIER_LEVEL)


def compare(
    sets: Sequence[MeasuredSet],
    factor: Factor,
    *,
    one_material: bool,
    sigma: Callable[[float], float] | None = None,
    factors: Collection[Factor] = tuple(Factor),
    flagged: Sequence[Suspect] | None = None,
) -> Comparison | None:
    """None unless at least two states of the factor have enough sets that are theirs alone.

    `sets` are in order of time. Means are compared only on `one_material`, allowing for the other
    `factors`. `sigma` is as for `suspects`, and `flagged` is their answer if that is known.
    """
    if len(set(labels_of(sets, factor)) - {None}) < 2:
        return None
    if flagged is None:
        flagged = suspects(sets, Sampling.ONE_MATERIAL if one_material else Sampling.SAMPLES, sigma)
    if are_blunders(flagged, sets):
        sets = without(sets, flagged)
    others = set(factors) - {factor}
    used = sets
    while True:
        try:
            found = _compared(used, factor, others, one_material, sigma)
            break
        except TooLargeError:
            used = used[len(used) // 2 :]
    if found is None or len(used) == len(sets):
        return found
    return replace(found, conclusion=f"Over the last {len(used):,} sets: {found.conclusion}")


def _compared(
    sets: Sequence[MeasuredSet],
    factor: Factor,
    others: Collection[Factor],
    one_material: bool,
    sigma: Callable[[float], float] | None,
) -> Comparison | None:
    owned = [(name, each) for each in sets if (name := _owner(each, factor)) is not None]
    counts = Counter(name for name, _ in owned)
    names = tuple(sorted(name for name, count in counts.items() if count >= FEWEST_SETS_EACH))
    if len(names) < 2:
        return None
    numbers = {name: number for number, name in enumerate(names)}
    chosen = [each for name, each in owned if name in numbers]
    owners = np.array([numbers[name] for name, _ in owned if name in numbers])
    by_set = cells_of(chosen)
    if by_set.df:
        spreads = _pooled(by_set, owners, names)
        tested = _pooled(standardised(by_set, sigma), owners, names) if sigma else spreads
    elif one_material:
        spreads = tested = _spreads_of_single_results(chosen, by_set, owners, names, others)
    else:
        return None

    # The fewest degrees of freedom, so that someone who seldom measures is not named by chance.
    df = min((count - 1 for count in tested.counts.tolist() if count > 1), default=1)
    k, cochran = outliers.mandel_k(tested, df), outliers.cochran(tested, df)
    if spreads.df and is_coarse(chosen, float(np.sqrt(spreads.pooled_variance))):
        cochran = None  # it would name whoever happened to meet a step of the last digit
    offsets = offsets_of(chosen, by_set.means, owners, others) if one_material else None
    levels = replace(spreads, means=offsets.means) if offsets else None
    h = outliers.mandel_h(levels) if levels else None
    grubbs = outliers.grubbs(levels) if levels else None
    members = tuple(
        Member(
            name=name,
            sets=counts[name],
            mean=by_set.offset + float(offsets.means[i]) if offsets else None,
            sd=float(np.sqrt(spreads.variances[i])) if spreads.counts[i] > 1 else None,
            h=h.values[name] if h else None,
            k=k.values.get(name) if k else None,
        )
        for i, name in enumerate(names)
    )

    remarks: list[tuple[str | None, str]] = [
        (name, f"{name} scatters more than the rest (Cochran, 1 %).")
        for name in outliers.flagged(filter(None, [cochran]))
    ]
    if offsets:
        remarks += _of_means(offsets, names)
    stands_out = tuple(dict.fromkeys(name for name, _ in remarks if name))
    conclusion = " ".join(text for _, text in remarks) or "None stands out."
    checks = tuple(filter(None, [cochran, grubbs]))
    p = offsets.p if offsets else None
    return Comparison(factor, members, checks, stands_out, conclusion, p)


def _owner(measured: MeasuredSet, factor: Factor) -> str | None:
    """The operator or instrument that measured the whole set, if one did."""
    labels = {conditions.get(factor) for conditions in measured.conditions}
    return labels.pop() if len(labels) == 1 else None


def _pooled(cells: Cells, owners: Codes, names: tuple[str, ...]) -> Cells:
    """A variance for each owner, as a cell whose count is one more than its degrees of freedom.

    Each of `cells` is named by its position in `owners`.
    """
    codes = owners[[int(position) for position in cells.names]]
    dfs = np.bincount(codes, cells.counts - 1, len(names)).astype(np.intp)
    squares = np.bincount(codes, (cells.counts - 1) * cells.variances, len(names))
    return Cells(names, dfs + 1, np.zeros(len(names)), squares / np.maximum(dfs, 1), 0)


def _spreads_of_single_results(
    sets: Sequence[MeasuredSet],
    by_set: Cells,
    owners: Codes,
    names: tuple[str, ...],
    others: Collection[Factor],
) -> Cells:
    """Within the smallest blocks that leave every owner a third of their results to judge by.

    The steps from one shift or calibration to the next are few, and are not the owner's scatter.
    """
    days = codes_of(sets, Factor.TIME)
    splits = list(changed_between(sets, set(others) - {Factor.TIME}).values())
    blocks = owners
    for codes in [*splits, shifts_of(days, owners), days]:
        finer = subdivide(blocks, codes)
        _, first = np.unique(finer, return_index=True)
        if (3 * np.bincount(owners[first]) <= 2 * np.bincount(owners)).all():
            blocks = finer
    owner_of_block = np.empty(states(blocks), np.intp)
    owner_of_block[blocks] = owners
    cells = Cells.of(by_set.means.tolist(), list(map(str, blocks.tolist())))
    return _pooled(cells, owner_of_block, names)


def _of_means(offsets: Offsets, names: tuple[str, ...]) -> list[tuple[str | None, str]]:
    """Grubbs and h look only at the means, so they say nothing of two and little of three."""
    means = offsets.means
    if offsets.p is None:
        return [(None, "Their means cannot be compared until each one's vary from day to day.")]
    if offsets.p >= outliers.OUTLIER_LEVEL:
        return []
    if len(names) == 2:
        low, high = (names[i] for i in means.argsort())
        name, text = None, f"{high} reads {np.ptp(means):.3g} higher than {low}"
    else:
        name = names[offsets.farthest]
        gap = means[offsets.farthest] - np.delete(means, offsets.farthest).mean()
        text = f"{name} reads {abs(gap):.3g} {'higher' if gap > 0 else 'lower'} than the rest"
    text += " (F test, 1 %)."
    if offsets.also:
        text += f" They also differ in {listed(offsets.also)}, which may be the cause."
    return [(name, text)]
