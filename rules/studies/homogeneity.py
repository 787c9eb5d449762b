"""Tests that all labs have the same repeatability (ISO/TR 22971)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision.cells import Cells, Values, centre, encode
from labqc.rules.precision.distributions import ratio_tail


@dataclass(frozen=True, slots=True)
class Homogeneity:
    """A figure is None where the data cannot give it, as when a cell has no spread."""

    bartlett: float | None = None
    bartlett_p: float | None = None
    levene: float | None = None
    levene_p: float | None = None
    hartley: float | None = None


def homogeneity(values: Values, labs: Sequence[str]) -> Homogeneity:
    """Bartlett's and Levene's tests and Hartley's ratio, over the cells of two or more results."""
    cells = Cells.of(values, labs)
    replicated = cells.replicated()
    if (p := len(replicated)) < 2:
        return Homogeneity()

    levene = levene_p = None
    # In a cell of two, both results are equally far from the mean: nothing to test against.
    if replicated.counts.max() > 2:
        _, centred = centre(values)
        distances = np.abs(centred - cells.means[encode(labs)])
        spread = Cells.of(distances.tolist(), labs).replicated()
        if spread.pooled_variance > 1e-20 * replicated.pooled_variance:
            deviations = spread.means - np.average(spread.means, weights=spread.counts)
            between = float((spread.counts * deviations**2).sum()) / (p - 1)
            levene = between / spread.pooled_variance
            levene_p = ratio_tail(levene, p - 1, spread.df)
    if not replicated.variances.all():
        return Homogeneity(levene=levene, levene_p=levene_p)

    dfs, variances = replicated.counts - 1, replicated.variances
    correction = 1 + ((1 / dfs).sum() - 1 / dfs.sum()) / (3 * (p - 1))
    logs = (dfs * np.log(replicated.pooled_variance / variances)).sum()
    bartlett = max(0.0, float(logs / correction))
    hartley = float(variances.max() / variances.min())
    return Homogeneity(
        bartlett=bartlett,
        bartlett_p=ratio_tail(bartlett / (p - 1), p - 1),
        levene=levene,
        levene_p=levene_p,
        hartley=hartley,
    )
