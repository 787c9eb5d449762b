"""Intermediate precision within one laboratory (ISO 5725-3, clause 8)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from labqc.rules.precision import outliers
from labqc.rules.precision.cells import Cells, Values
from labqc.rules.precision.distributions import Sd

# 8.1 advises 15 results, and 8.2 as many degrees of freedom.
ADVISED = 15


@dataclass(frozen=True, slots=True)
class Within:
    clause: str
    count: int
    mean: float
    sd: Sd
    checks: tuple[outliers.Check, ...]
    outliers: tuple[str, ...]
    sd_without_outliers: Sd | None
    """None if there is no outlier, or if no spread is left without them."""
    enough: bool
    """Whether the study is as large as the clause advises."""


def within_sample(values: Values, names: Sequence[str] | None = None) -> Within:
    """8.1: one sample, measured again after each change of conditions. Screened by Grubbs.

    `names` identifies each result; by default they are numbered from 1.

    >>> study = within_sample([10.1, 10.3, 9.9, 10.0, 10.2])
    >>> round(study.sd.value, 4), study.enough
    (0.1581, False)
    """
    cells = Cells.of(values, names or [str(i + 1) for i in range(len(values))])
    if len(cells) < len(values):
        raise ValueError("two results have the same name")
    if len(cells) < 2:
        raise ValueError("there is only one result; a variance needs at least two")

    def sd(cells: Cells) -> Sd | None:
        variance = cells.variance_of_means if len(cells) > 1 else 0
        return Sd.of(variance, len(cells) - 1) if variance else None

    return _study("8.1", cells, sd, outliers.screen_means(cells), len(cells) >= ADVISED)


def within_groups(values: Values, groups: Sequence[str]) -> Within:
    """8.2: several samples, each measured under changed conditions. Screened by Cochran.

    >>> round(within_groups([1.0, 3.0, 10.0, 14.0], "aabb").sd.value ** 2, 9)
    5.0
    """
    cells = Cells.of(values, groups)
    if not cells.df:
        raise ValueError("every group has only one result; at least one needs two")
    checks = outliers.repeat(outliers.cochran, cells)
    return _study("8.2", cells, pooled_sd, checks, cells.df >= ADVISED)


def pooled_sd(cells: Cells) -> Sd | None:
    """None if there is no spread within the cells."""
    return Sd.of(cells.pooled_variance, cells.df) if cells.variances.any() else None


def _study(
    clause: str,
    cells: Cells,
    sd: Callable[[Cells], Sd | None],
    checks: list[outliers.Check],
    enough: bool,
) -> Within:
    if (of_all := sd(cells)) is None:
        raise ValueError("the repeated results are all equal (zero variance); report more digits")
    names = outliers.flagged(checks)
    without = sd(cells.without(names)) if names else None
    count = int(cells.counts.sum())
    return Within(
        clause=clause,
        count=count,
        mean=cells.mean,
        sd=of_all,
        checks=tuple(checks),
        outliers=names,
        sd_without_outliers=without,
        enough=enough,
    )
