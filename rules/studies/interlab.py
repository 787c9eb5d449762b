"""One level of an interlaboratory study (ISO/TR 22971; ISO 5725-3, 9.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import Anova, nested_anova
from labqc.rules.precision.cells import Cells, Values
from labqc.rules.precision.distributions import Sd
from labqc.rules.studies.homogeneity import Homogeneity, homogeneity


@dataclass(frozen=True, slots=True)
class Precision:
    labs: int
    anova: Anova

    @property
    def repeatability(self) -> Sd:
        return self.anova.components[1].sd

    @property
    def reproducibility(self) -> Sd:
        return self.anova.components[0].sd

    @property
    def between_labs(self) -> float:
        """s_L, which is zero where its variance comes out negative."""
        return math.sqrt(max(0.0, self.anova.components[0].variance))


@dataclass(frozen=True, slots=True)
class Level:
    cells: Cells
    precision: Precision
    h: outliers.Mandel | None
    k: outliers.Mandel | None
    checks: tuple[outliers.Check, ...]
    outliers: tuple[str, ...]
    stragglers: tuple[str, ...]
    flagged_share: float
    """Of the results, the fraction that is in outlying cells."""
    without_outliers: Precision | None
    """None if there are no outliers, or if too little is left without them."""
    homogeneity: Homogeneity


def interlab_level(values: Values, labs: Sequence[str], what: str = "lab") -> Level:
    """Precision, consistency and outliers. `what` is the word for a lab, such as "operator".

    >>> level = interlab_level([1.0, 3.0, 5.0, 7.0, 12.0, 14.0], "aabbcc")
    >>> round(level.precision.reproducibility.value ** 2, 9), level.outliers
    (32.0, ())
    """
    cells = Cells.of(values, labs)
    precision = Precision(len(cells), nested_anova(values, {what: labs}))
    checks = outliers.screen(cells)
    outlying = outliers.flagged(checks)
    straggling = outliers.flagged(checks, outliers.Grade.STRAGGLER)
    kept = [i for i, lab in enumerate(labs) if lab not in outlying]
    without = None
    rest = cells.without(outlying)
    if outlying and len(rest) > 1 and rest.variances.any():
        kept_values: Values = [values[i] for i in kept]  # type: ignore[assignment]
        without = Precision(len(rest), nested_anova(kept_values, {what: [labs[i] for i in kept]}))
    return Level(
        cells=cells,
        precision=precision,
        h=outliers.mandel_h(cells),
        k=outliers.mandel_k(cells),
        checks=tuple(checks),
        outliers=outlying,
        stragglers=tuple(lab for lab in straggling if lab not in outlying),
        flagged_share=1 - len(kept) / len(labs),
        without_outliers=without,
        homogeneity=homogeneity(values, labs),
    )
