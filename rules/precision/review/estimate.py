"""s_r and s_I of a series, from the sets of a window (ISO 5725-3, clause 8 and annex B)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

import numpy as np

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import Anova, nested_anova
from labqc.rules.precision.cells import Cells
from labqc.rules.precision.distributions import Sd
from labqc.rules.precision.review.design import (
    Factor,
    MeasuredSet,
    cells_of,
    changed_within,
    design_of,
    symbol,
)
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
class Share:
    source: str
    df: int
    variance: float
    """As estimated, so it can be negative."""
    share: float


@dataclass(frozen=True, slots=True)
class Estimate:
    sets: int
    results: int
    mean: float
    s_r: Sd | None
    s_i: Sd | None
    name: str | None
    """Of s_I, with the letters of the factors that changed."""
    shares: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Suspect:
    """A set that Cochran's or Grubbs' test flags at 1 %."""

    position: int
    set: str
    test: str
    statistic: float
    critical: float


def estimate(
    sets: Sequence[MeasuredSet], sampling: Sampling, factors: Collection[Factor]
) -> Estimate:
    """Raises ValueError where the sets are too few or have no spread."""
    if len(sets) < FEWEST_SETS:
        raise ValueError(f"too little data: {len(sets)} of the {FEWEST_SETS} sets needed")
    cells = cells_of(sets)
    if not cells.variances.any() and not cells.variance_of_means:
        raise ValueError("all results are equal; report more digits")
    if sampling is Sampling.ONE_MATERIAL:
        return _nested(sets, cells, factors)
    if not cells.df:
        raise ValueError("single results of different samples say nothing of precision")
    if (sd := pooled_sd(cells)) is None:
        raise ValueError("the results within every set are equal; report more digits")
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


def _nested(sets: Sequence[MeasuredSet], cells: Cells, factors: Collection[Factor]) -> Estimate:
    design = design_of(sets, factors)
    # With one result to a set, the sets themselves are the residual.
    stages = design.stages if cells.df else design.stages[:-1]
    anova = nested_anova(
        [value for measured in sets for value in measured.values],
        {str(i): np.repeat(stage, cells.counts).tolist() for i, stage in enumerate(stages)},
    )
    sources = list(design.sources)
    if cells.df:
        sources.append(("repeatability", 1))
    else:
        lowest, width = sources.pop()
        sources.append((f"{lowest} + repeatability", width))

    notes = list(design.notes)
    s_r = pooled_sd(cells)
    if not cells.df:
        notes.append("Sets of one result give no s_r.")
    elif s_r is None:
        notes.append("The results within every set are equal, so there is no s_r.")
    if len({measured.state(Factor.TIME) for measured in sets}) == 1:
        notes.append("All sets are of one day, so the estimate holds no day-to-day variation.")
    # The floors of the inner stages are left out: routine work has stages of a few degrees of
    # freedom, and one wild component there would lift the whole estimate.
    s_i = anova.total
    notes += _advice(s_i)
    return Estimate(
        sets=len(sets),
        results=anova.count,
        mean=anova.mean,
        s_r=s_r,
        s_i=s_i,
        name=symbol(design.changed),
        shares=_shares(anova, sources),
        notes=tuple(notes),
    )


def _shares(anova: Anova, sources: list[tuple[str, int]]) -> tuple[Share, ...]:
    """Each source sums as many components, from the top down, as it covers stages."""
    components = iter(anova.components)
    parts = [(source, list(islice(components, width))) for source, width in sources]
    variances = [sum(each.variance for each in part) for _, part in parts]
    positive = sum(max(variance, 0) for variance in variances)
    return tuple(
        Share(source, sum(each.df for each in part), variance, max(variance, 0) / positive)
        for (source, part), variance in zip(parts, variances, strict=True)
    )


def _advice(sd: Sd) -> tuple[str, ...]:
    if sd.df >= ADVISED:
        return ()
    return (f"The estimate has {sd.df:.0f} degrees of freedom; ISO 5725-3 advises {ADVISED}.",)
