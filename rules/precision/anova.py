"""Nested analysis of variance (ISO 5725-3, annexes B and C).

One routine serves the fully nested, the staggered and any unbalanced design. Stage 0 is all the
data, stages 1 to L are the factors, and stage L + 1 is the single results. With n_c results in
cell c, let K(l, j) be the sum over the cells c of stage l of (Σ n_d² over the stage-j cells d in
c) / n_c. Component j then enters the expected sum of squares of stage l with K(l, j) − K(l − 1, j).
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labqc.rules.precision.cells import Codes, Floats, Values, centre, encode, sum_of_squares
from labqc.rules.precision.distributions import Sd, satterthwaite

RESIDUAL = "residual"


@dataclass(frozen=True, slots=True)
class Component:
    """One row of the table."""

    factor: str
    df: int
    sum_of_squares: float
    mean_square: float
    expected: tuple[float, ...]
    """Coefficients in the expected mean square, of this component and of each below it."""
    variance: float
    """As estimated, so it can be negative."""
    sd: Sd
    """Of one result, when this factor and all below it change."""
    share: float
    """What this factor adds to the square of the top SD, as a fraction of it."""


@dataclass(frozen=True, slots=True)
class Anova:
    count: int
    mean: float
    components: tuple[Component, ...]
    """From the top factor down to the residual."""
    total: Sd
    """The root of the sum of all components, with no floor but the residual SD."""

    @property
    def variances(self) -> list[float]:
        return [component.variance for component in self.components]

    @property
    def sds(self) -> list[float]:
        return [component.sd.value for component in self.components]


class _Sum(NamedTuple):
    """The sum of some components, and its degrees of freedom."""

    variance: float
    df: float


def nested_anova(values: Values, factors: Mapping[str, Sequence[Hashable]]) -> Anova:
    """Variance components. `factors` gives each result's label, from the top factor down.

    A label is read within the factors above it: day 1 of one lab is not day 1 of another.

    >>> anova = nested_anova([1.0, 3.0, 5.0, 7.0, 12.0, 14.0], {"lab": "aabbcc"})
    >>> [round(variance, 9) for variance in anova.variances]
    [30.0, 2.0]
    """
    offset, x = centre(values)
    names = [*factors, RESIDUAL]
    stages = [np.zeros(len(x), np.intp)]
    for name, labels in factors.items():
        if len(labels) != len(x):
            raise ValueError(f"there are {len(x)} results but {len(labels)} labels for {name}")
        stages.append(subdivide(stages[-1], encode(labels)))
    stages.append(np.arange(len(x)))

    counts = [np.bincount(cells) for cells in stages]
    dfs = [len(inner) - len(outer) for outer, inner in pairwise(counts)]
    _check_design(names, dfs)
    means = [(np.bincount(cells, x) / n)[cells] for cells, n in zip(stages, counts, strict=True)]
    scale = float(np.abs(x).max())
    squares = [sum_of_squares(inner - outer, scale) for outer, inner in pairwise(means)]
    if not any(squares):
        raise ValueError(f"all {len(x)} results are equal, so there is no variance to analyse")

    mean_squares = np.array(squares) / dfs
    sizes = [n[cells] for cells, n in zip(stages, counts, strict=True)]
    expected = _expected_mean_squares(sizes, dfs)
    weights = np.linalg.inv(expected).astype(np.float64)
    variances = weights @ mean_squares
    sums = [_running_sum(weights[i:], mean_squares, dfs) for i in range(len(names))]
    # A negative component stays in the sums, but no SD falls under the one below it.
    floored = [max(sums[i:], key=lambda each: each.variance) for i in range(len(names))]
    sds = [Sd.of(each.variance, each.df) for each in floored]
    below = [sd.value**2 for sd in sds[1:]] + [0.0]
    components = tuple(
        Component(
            factor=name,
            df=dfs[i],
            sum_of_squares=squares[i],
            mean_square=float(mean_squares[i]),
            expected=tuple(expected[i, i:].tolist()),
            variance=float(variances[i]),
            sd=sds[i],
            share=(sds[i].value ** 2 - below[i]) / sds[0].value ** 2,
        )
        for i, name in enumerate(names)
    )
    total = max(sums[0], sums[-1])
    return Anova(len(x), offset + float(x.mean()), components, Sd.of(total.variance, total.df))


def subdivide(cells: Codes, labels: Codes) -> Codes:
    """Number the cells that come of splitting each cell by label."""
    return encode((cells * (labels.max() + 1) + labels).tolist())


def _check_design(names: list[str], dfs: list[int]) -> None:
    if 0 not in dfs:
        return
    if not any(dfs):
        raise ValueError("there is only one result; a variance needs at least two")
    stage = dfs.index(0)
    if stage == 0:
        raise ValueError(f"there is only one {names[0]}; at least two are needed")
    name, above = names[stage], names[stage - 1]
    if stage == len(names) - 1:
        raise ValueError(
            f"every {above} has only one result, so repeatability cannot be told from the "
            f"effect of {above}; at least one {above} needs two results"
        )
    raise ValueError(
        f"every {above} has only one {name}, so their effects cannot be told apart; "
        "name the factors from the top down, or leave one of the two out"
    )


def _expected_mean_squares(sizes: list[Codes], dfs: list[int]) -> Floats:
    """`sizes` holds, for each stage, the size of the cell that each result is in."""
    matrix = np.zeros((len(dfs), len(dfs)))
    for j in range(1, len(sizes)):
        # Summed over results, n_d / n_c counts each cell d n_d times, which gives K.
        k = [float((sizes[j] / sizes[stage]).sum()) for stage in range(j + 1)]
        matrix[:j, j - 1] = np.diff(k) / dfs[:j]
    matrix[:, -1] = 1
    return matrix


def _running_sum(weights: Floats, mean_squares: Floats, dfs: list[int]) -> _Sum:
    terms = (weights.sum(axis=0) * mean_squares).tolist()
    own = len(dfs) - len(weights)
    return _Sum(sum(terms), satterthwaite(list(zip(terms[own:], dfs[own:], strict=True))))
