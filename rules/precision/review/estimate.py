"""s_r and s_I of a series, from the sets of a window (ISO 5725-3, clause 8 and annex B)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, auto
from statistics import median_low

import numpy as np

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import nested_anova, subdivide
from labqc.rules.precision.cells import Cells, Codes
from labqc.rules.precision.distributions import Sd
from labqc.rules.precision.layout import states
from labqc.rules.precision.review.design import (
    Factor,
    MeasuredSet,
    cells_of,
    changed_between,
    changed_within,
    is_coarse,
    labels_of,
    span_days,
    symbol,
)
from labqc.rules.precision.review.sources import Share, sources_of
from labqc.rules.precision.within import ADVISED, pooled_sd

FEWEST_SETS = 10
# Suspect sets up to this share are single blunders. More of them are the method's precision.
ISOLATED = 0.05


class Sampling(Enum):
    """What the sets of a series are, which decides what they can tell."""

    ONE_MATERIAL = auto()
    """Replicates of one stable material: both the spread in sets and that between them count."""
    SAMPLES = auto()
    """Replicates of a different sample each time: the spread in sets gives s_r."""
    INTERMEDIATE = auto()
    """Conditions change between the results of a set: the spread in sets gives s_I."""


@dataclass(frozen=True, slots=True)
class Estimate:
    sets: int
    results: int
    mean: float
    s_r: Sd | None
    s_i: Sd | None
    """Of these results: for the operators and instruments at hand, as often as each was met."""
    name: str | None
    """Of s_I, with the letters of the factors that changed."""
    shares: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()
    s_i_general: Sd | None = None
    """For operators and instruments in general, where any changed."""
    relative: bool = False
    """Whether the SD is the same share of every level. It is given at the mean level."""


@dataclass(frozen=True, slots=True)
class Suspect:
    """A set that Cochran's or Grubbs' test flags at 1 %."""

    position: int
    set: str
    test: str
    statistic: float
    critical: float


def estimate(
    sets: Sequence[MeasuredSet],
    sampling: Sampling,
    factors: Collection[Factor],
    sigma: Callable[[float], float] | None = None,
) -> Estimate:
    """Raises ValueError where the sets are too few or have no spread.

    `sigma` gives the spread expected at a level, for sets that are different samples. Each set then
    counts in units of its own σ, and the SD is given at the mean level.
    """
    if len(sets) < FEWEST_SETS:
        raise ValueError(f"too little data: {len(sets)} of the {FEWEST_SETS} sets needed")
    cells = cells_of(sets)
    if not cells.variances.any() and not cells.variance_of_means:
        raise ValueError("all results are equal; report more digits")
    if sampling is Sampling.ONE_MATERIAL:
        return _of_one_material(sets, cells, factors)
    if not cells.df:
        raise ValueError("single results of different samples say nothing of precision")
    at_mean = sigma(cells.mean) if sigma else 0
    sd = pooled_sd(standardised(cells, sigma) if sigma and at_mean else cells)
    if sd is None:
        raise ValueError("the results within every set are equal; report more digits")
    if at_mean:
        sd = Sd.of((at_mean * sd.value) ** 2, sd.df)
    intermediate = sampling is Sampling.INTERMEDIATE
    return Estimate(
        sets=len(sets),
        results=int(cells.counts.sum()),
        mean=cells.mean,
        s_r=None if intermediate else sd,
        s_i=sd if intermediate else None,
        name=symbol(changed_within(sets, factors)) if intermediate else None,
        notes=_advice(sd),
    )


def with_sources(
    found: Estimate, sets: Sequence[MeasuredSet], factors: Collection[Factor]
) -> Estimate:
    """The estimate of one material, with where its variance arises."""
    try:
        sources = sources_of(sets, factors)
    except ValueError as error:  # s_I and the tests do not rest on the shares
        return replace(found, notes=(*found.notes, f"There are no shares: {error}."))
    notes = (*sources.notes, *found.notes)
    return replace(found, shares=sources.shares, s_i_general=sources.in_general, notes=notes)


def suspects(
    sets: Sequence[MeasuredSet], sampling: Sampling, sigma: Callable[[float], float] | None = None
) -> tuple[Suspect, ...]:
    """Cochran on the spread in sets, then Grubbs on their means, each repeated.

    `sigma` gives the spread expected at a level, so that a rich sample is not suspect for that.
    """
    cells = cells_of(sets)
    if sigma is not None:
        cells = standardised(cells, sigma)
    checks = outliers.repeat(outliers.cochran, cells)
    if sampling is Sampling.ONE_MATERIAL:
        checks += outliers.repeat(outliers.grubbs, cells.without(outliers.flagged(checks)))
    found = []
    for check in checks:
        if check.grade is outliers.Grade.OUTLIER:
            position = int(check.cells[0])  # `cells_of` names a cell by its position
            if _is_one_step_off(sets, position, check.test):
                continue
            found.append(
                Suspect(
                    position=position,
                    set=sets[position].name,
                    test=check.test,
                    statistic=check.statistic,
                    critical=check.critical_1,
                )
            )
    return tuple(found)


def without(sets: Sequence[MeasuredSet], flagged: Sequence[Suspect]) -> list[MeasuredSet]:
    positions = {suspect.position for suspect in flagged}
    return [measured for i, measured in enumerate(sets) if i not in positions]


def are_blunders(flagged: Sequence[Suspect], sets: Sequence[MeasuredSet]) -> bool:
    """The charts have reported a blunder already. It should not be reported again for 90 days."""
    return len(flagged) <= max(1, ISOLATED * len(sets))


def standardised(cells: Cells, sigma: Callable[[float], float]) -> Cells:
    """Each variance in units of σ² at the cell's level, without cells that have no σ."""
    expected = np.array([sigma(level) for level in (cells.offset + cells.means).tolist()]) ** 2
    variances = cells.variances / np.where(expected > 0, expected, 1)
    scaled = Cells(cells.names, cells.counts, cells.means, variances, cells.offset)
    return scaled.without([cells.names[i] for i in np.flatnonzero(expected <= 0)])


def _is_one_step_off(sets: Sequence[MeasuredSet], position: int, test: str) -> bool:
    """Where nearly all results are equal, the tests flag a mere step of the last digit."""
    values = list(sets[position].values)
    if test != "Cochran":
        values.append(median_low(measured.values[0] for measured in sets))
    spread = float(max(values) - min(values))
    return is_coarse(sets, spread / 3)  # that is, it is under one and a half steps


def _of_one_material(
    sets: Sequence[MeasuredSet], cells: Cells, factors: Collection[Factor]
) -> Estimate:
    """s_I is the spread of the results, allowing for those that share a set, day or calibration.

    Operators and instruments are no stage of this analysis. As one, a stand-in of one day would
    weigh as much as the colleague of all the other days.
    """
    changed = changed_between(sets, factors)
    values = [value for measured in sets for value in measured.values]
    each_set = np.arange(len(sets))
    days = changed.get(Factor.TIME, each_set)
    s_i = _total(values, cells, [days, each_set])
    calibrations = changed.get(Factor.CALIBRATION)
    if calibrations is not None and span_days(calibrations, days):
        # Two instruments' calibrations cut each day in two, which must not double the evidence.
        by_calibration = _total(values, cells, [calibrations, days, each_set])
        s_i = min(s_i, by_calibration, key=lambda sd: sd.df)

    notes = [
        f"The {factor} is not stated for {missing} of {len(sets)} sets; they count as one {factor}."
        for factor in changed
        if (missing := labels_of(sets, factor).count(None))
    ]
    s_r = pooled_sd(cells)
    if not cells.df:
        notes.append("Sets of one result give no s_r.")
    elif s_r is None:
        notes.append("The results within every set are equal, so there is no s_r.")
    if len(set(labels_of(sets, Factor.TIME))) == 1:
        notes.append("All sets are of one day, so the estimate holds no day-to-day variation.")
    return Estimate(
        sets=len(sets),
        results=len(values),
        mean=cells.mean,
        s_r=s_r,
        s_i=s_i,
        name=symbol(changed),
        notes=(*notes, *_advice(s_i)),
    )


def _total(values: list[Decimal], cells: Cells, factors: list[Codes]) -> Sd:
    """The SD of one result. Each factor gives the state of every set, from the top down."""
    stages, above = {}, np.zeros(len(cells), np.intp)
    for i, codes in enumerate(factors):
        stage = subdivide(above, codes)
        if states(above) < states(stage) < len(values):
            stages[str(i)] = np.repeat(stage, cells.counts).tolist()
        above = stage
    # The floors of the inner stages are left out: routine work has stages of a few degrees of
    # freedom, and one wild component there would lift the whole estimate.
    return nested_anova(values, stages).total


def _advice(sd: Sd) -> tuple[str, ...]:
    if sd.df >= ADVISED:
        return ()
    return (f"The estimate has {sd.df:.0f} degrees of freedom; ISO 5725-3 advises {ADVISED}.",)
