"""Tests that all labs have the same repeatability (ISO/TR 22971)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labqc.rules.precision.cells import Cells, Values, centre, encode
from labqc.rules.precision.distributions import ratio_tail


@dataclass(frozen=True, slots=True)
class Homogeneity:
    """A figure is None where the data cannot give it."""

    bartlett: float | None = None
    bartlett_p: float | None = None
    levene: float | None = None
    levene_p: float | None = None
    hartley: float | None = None
    no_spread: tuple[str, ...] = ()
    """Cells of equal results. Bartlett and Hartley leave them out, as the guide's figure 14
    does."""


def homogeneity(values: Values, labs: Sequence[str]) -> Homogeneity:
    """Bartlett's and Levene's tests and Hartley's ratio, over the cells of two or more results."""
    cells = Cells.of(values, labs)
    replicated = cells.replicated()
    found = equal_variances(cells)
    # In a cell of two, both results are equally far from the mean: nothing to test against.
    if (p := len(replicated)) < 2 or replicated.counts.max() == 2:
        return found
    _, centred = centre(values)
    distances = np.abs(centred - cells.means[encode(labs)])
    spread = Cells.of(distances.tolist(), labs).replicated()
    if spread.pooled_variance <= 1e-20 * replicated.pooled_variance:
        return found
    deviations = spread.means - np.average(spread.means, weights=spread.counts)
    levene = float((spread.counts * deviations**2).sum()) / (p - 1) / spread.pooled_variance
    return replace(found, levene=levene, levene_p=ratio_tail(levene, p - 1, spread.df))


def equal_variances(cells: Cells) -> Homogeneity:
    """Bartlett and Hartley, which need only the cells' variances."""
    cells = cells.replicated()
    no_spread = tuple(cells.names[i] for i in np.flatnonzero(cells.variances == 0))
    cells = cells.without(no_spread)
    if (p := len(cells)) < 2:
        return Homogeneity(no_spread=no_spread)
    dfs, variances = cells.counts - 1, cells.variances
    correction = 1 + ((1 / dfs).sum() - 1 / dfs.sum()) / (3 * (p - 1))
    logs = (dfs * np.log(cells.pooled_variance / variances)).sum()
    bartlett = max(0.0, float(logs / correction))
    return Homogeneity(
        bartlett=bartlett,
        bartlett_p=ratio_tail(bartlett / (p - 1), p - 1),
        hartley=float(variances.max() / variances.min()),
        no_spread=no_spread,
    )


def cochran_p(cells: Cells) -> float:
    """The level at which Cochran's C would be critical. It is the exact chance of a larger C where
    C is over 1/2, and an upper bound elsewhere.

    >>> round(cochran_p(Cells.of([0.0, 1.0, 0.0, 1.0, 0.0, 4.0], "aabbcc")), 4)
    0.1716
    """
    cells = cells.replicated()
    p, df = len(cells), cells.usual_count - 1
    *others, largest = sorted(cells.variances.tolist())
    if not any(others):
        return 0.0
    return min(1.0, p * ratio_tail((p - 1) * largest / sum(others), df, (p - 1) * df))
