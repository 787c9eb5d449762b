"""Outliers among the labs, or other top cells, of a study with several factors.

ISO 5725-3, annexes B and C, has the data screened as in ISO 5725-2 first. Cochran's test needs
independent spreads, so it is made for each stage: on a lab's replicates, on its days, and so on.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import subdivide
from labqc.rules.precision.cells import Cells, Codes, Floats, Values, centre, encode

_SWEEPS = 50


def screen_stages(
    values: Values, factors: Mapping[str, Sequence[Hashable]], crossed: Collection[str] = ()
) -> list[outliers.Check]:
    """Cochran on each stage from the replicates up, then Grubbs on the top cells that are left.

    The effects of `crossed` factors are taken out first, since every top cell may meet them.
    """
    top, *lower = factors
    codes = {name: encode(labels) for name, labels in factors.items()}
    _, x = centre(values)
    x = _less_effects(x, codes[top], [codes[name] for name in lower if name in crossed])
    cells = Cells.of(x.tolist(), [str(label) for label in factors[top]])

    stages = [codes[top]]
    for name in lower:
        stages.append(subdivide(stages[-1], codes[name]))
    stages.append(np.arange(len(x)))
    checks: list[outliers.Check] = []
    for name, outer, inner in reversed(
        list(zip([*lower, "replicates"], stages, stages[1:], strict=False))
    ):
        spreads = _spreads(x, cells, codes[top], outer, inner).without(outliers.flagged(checks))
        found = outliers.repeat(outliers.cochran, spreads)
        checks += [replace(each, test=f"Cochran, {name}") if lower else each for each in found]
    return checks + outliers.screen_means(cells.without(outliers.flagged(checks)))


def _means(x: Floats, codes: Codes) -> Floats:
    """For each result, the mean of its cell."""
    return np.asarray(np.bincount(codes, x) / np.bincount(codes), np.float64)[codes]


def _less_effects(x: Floats, top: Codes, crossed: list[Codes]) -> Floats:
    """The effects are fitted within the top cells, by least squares, one factor at a time."""
    for codes in crossed * _SWEEPS:
        x = x - _means(x - _means(x, top), codes)
    return x


def _spreads(x: Floats, cells: Cells, top: Codes, outer: Codes, inner: Codes) -> Cells:
    """Each top cell's mean square of one stage, as a cell with a count of one more than its df."""

    def count(stage: Codes) -> Codes:
        return np.bincount(top[np.unique(stage, return_index=True)[1]])

    deviations = _means(x, inner) - _means(x, outer)
    deviations[np.abs(deviations) <= 1e-13 * np.abs(x).max()] = 0
    dfs = count(inner) - count(outer)
    variances = np.bincount(top, deviations**2) / np.maximum(dfs, 1)
    return replace(cells, counts=dfs + 1, variances=variances)
