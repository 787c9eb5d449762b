"""One level of an interlaboratory study (ISO/TR 22971; ISO 5725-3, 9.2)."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

from labqc.rules.precision import outliers
from labqc.rules.precision.anova import Anova, nested_anova
from labqc.rules.precision.cells import Cells, Values
from labqc.rules.precision.distributions import Sd
from labqc.rules.precision.dixon import dixon
from labqc.rules.studies.homogeneity import Homogeneity, cochran_p, equal_variances, homogeneity
from labqc.rules.studies.replicates import pooled_by_lab

Factors = Mapping[str, Sequence[Hashable]]

_FEWEST_SINGLE = 3  # labs of one result each, for h and Grubbs' test


@dataclass(frozen=True, slots=True)
class Precision:
    """An SD is None where the design cannot give it."""

    labs: int
    anova: Anova
    replicated: bool = True
    """Whether the residual comes of results under repeatability conditions."""

    @property
    def repeatability(self) -> Sd | None:
        return self.anova.components[-1].sd if self.replicated else None

    @property
    def intermediate(self) -> Sd | None:
        """The SD within a lab, where that holds more than repeatability."""
        within = self.anova.components[1:]
        if not within or (len(within) == 1 and self.replicated):
            return None
        return within[0].sd

    @property
    def reproducibility(self) -> Sd:
        return self.anova.components[0].sd

    @property
    def between_labs(self) -> float | None:
        """s_L, which is zero where its variance comes out negative."""
        top, *within = self.anova.components
        return math.sqrt(max(0.0, top.variance)) if within else None


@dataclass(frozen=True, slots=True)
class Level:
    cells: Cells
    spread: Cells
    """What k, Cochran's test and `homogeneity` compare: the cells, or their sets' pooled spread."""
    precision: Precision
    h: outliers.Mandel | None
    k: outliers.Mandel | None
    checks: tuple[outliers.Check, ...]
    p_values: Mapping[outliers.Check, float]
    """Of each round of Cochran's test."""
    dixon: tuple[outliers.Check, ...]
    """On the means that Grubbs' test had. It flags nothing."""
    outliers: tuple[str, ...]
    stragglers: tuple[str, ...]
    flagged_share: float
    """Of the results, the fraction that is in outlying cells."""
    without_outliers: Precision | None
    """None if there are no outliers, or if too little is left without them."""
    single: tuple[str, ...]
    """The labs that gave one result, where others gave more."""
    without_single: Precision | None
    homogeneity: Homogeneity


def interlab_level(
    values: Values, labs: Sequence[str], what: str = "lab", within: Factors | None = None
) -> Level:
    """Precision, consistency and outliers. `what` is the word for a lab, such as "operator".

    `within` labels what changes inside a lab, from the top down, such as days and then sets. Only
    results that share all of those labels count as replicates.

    >>> level = interlab_level([1.0, 3.0, 5.0, 7.0, 12.0, 14.0], "aabbcc")
    >>> round(level.precision.reproducibility.value ** 2, 9), level.outliers
    (32.0, ())
    """
    within = within or {}
    cells = spread = Cells.of(values, labs)
    precision = _precision(values, labs, what, within)
    if precision.repeatability and precision.intermediate:
        spread = pooled_by_lab(values, labs, list(zip(*within.values(), strict=True)))

    cochran = outliers.repeat(outliers.cochran, spread)
    means = cells.without(outliers.flagged(cochran))
    checks = cochran + outliers.screen_means(means)
    outlying = outliers.flagged(checks)
    straggling = outliers.flagged(checks, outliers.Grade.STRAGGLER)
    single = cells.without(cells.replicated().names).names if cells.df else ()

    def without(dropped: Collection[str]) -> Precision | None:
        rest = cells.without(dropped)
        if not dropped or (cells.df and not rest.variances.any()):
            return None
        left = set(rest.names)
        kept = [i for i, lab in enumerate(labs) if lab in left]
        kept_values: Values = [values[i] for i in kept]  # type: ignore[assignment]
        kept_within = {name: [own[i] for i in kept] for name, own in within.items()}
        try:
            return _precision(kept_values, [labs[i] for i in kept], what, kept_within)
        except ValueError:
            return None

    return Level(
        cells=cells,
        spread=spread,
        precision=precision,
        h=outliers.mandel_h(cells),
        k=outliers.mandel_k(spread),
        checks=tuple(checks),
        p_values={
            check: cochran_p(spread.without(outliers.flagged(cochran[:i])))
            for i, check in enumerate(cochran)
        },
        dixon=tuple(dixon(means)),
        outliers=outlying,
        stragglers=tuple(lab for lab in straggling if lab not in outlying),
        flagged_share=1 - int(cells.without(outlying).counts.sum()) / len(labs),
        without_outliers=without(outlying),
        single=single,
        without_single=without(single),
        homogeneity=homogeneity(values, labs) if spread is cells else equal_variances(spread),
    )


def _precision(values: Values, labs: Sequence[str], what: str, within: Factors) -> Precision:
    count = len(set(labs))
    if count == len(values) >= _FEWEST_SINGLE:
        return Precision(count, nested_anova(values, {}), replicated=False)

    # A factor that splits no cell adds nothing. One that leaves single results is the residual.
    factors: dict[str, Sequence[Hashable]] = {what: labs}
    cells = count
    for name, labels in within.items():
        finer = len(set(zip(*factors.values(), labels, strict=True)))
        if finer == len(values):
            return Precision(count, nested_anova(values, factors), replicated=False)
        if finer > cells:
            factors[f"{name} within" if name == what else name] = labels
            cells = finer
    return Precision(count, nested_anova(values, factors))
