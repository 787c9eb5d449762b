"""Variance components of a study in which some factors are crossed with others."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision.anova import RESIDUAL, subdivide
from labqc.rules.precision.cells import Codes, Values, centre, encode
from labqc.rules.precision.distributions import Sd
from labqc.rules.precision.layout import degrees_of_freedom, inside, states
from labqc.rules.precision.reml import SMALLEST_ERROR, reml

Labels = Mapping[str, Sequence[Hashable]]


@dataclass(frozen=True, slots=True)
class Source:
    factor: str
    df: int
    """What it adds to the sources that have fewer states."""
    variance: float
    sd: Sd
    """Of one result, when this source and all below it change."""
    share: float


@dataclass(frozen=True, slots=True)
class Crossed:
    count: int
    mean: float
    components: tuple[Source, ...]
    """The factors in the order given, then their interaction if it is needed, then the residual."""


def recurring(factors: Labels) -> list[str]:
    """The factors that have a label under more than one cell of the factors above them.

    >>> recurring({"lab": "aabb", "day": "1212", "run": "1234"})
    ['day']
    """
    found, above = [], None
    for name, labels in factors.items():
        codes = encode(labels)
        if above is not None and not inside(codes, above):
            found.append(name)
        above = codes if above is None else subdivide(above, codes)
    return found


def crossed_components(values: Values, factors: Labels, crossed: Collection[str]) -> Crossed:
    """By REML. A label of a `crossed` factor means the same wherever it stands.

    Any other label is read within all the factors above it, as in a nested design.

    >>> design = {"day": "112233", "operator": "ababab"}
    >>> found = crossed_components([1.0, 3.0, 5.0, 8.0, 12.0, 13.0], design, ["operator"])
    >>> [round(source.variance, 3) for source in found.components]
    [27.5, 1.833, 0.5]
    """
    offset, x = centre(values)
    terms = _terms(len(x), factors, crossed)
    dfs = _degrees(len(x), terms)
    fit = reml(x, list(terms.values()))
    if fit.variances[-1] <= 2 * SMALLEST_ERROR * x.var():
        raise ValueError(
            "the factors account for all of the spread, which leaves REML no repeatability to "
            "work with; report more digits, or study levels that lie far apart with --by"
        )
    shares = fit.variances / fit.variances.sum()
    components = tuple(
        Source(name, dfs[name], float(fit.variances[i]), fit.sd(i), float(shares[i]))
        for i, name in enumerate([*terms, RESIDUAL])
    )
    return Crossed(len(x), offset + float(x.mean()), components)


def _terms(count: int, factors: Labels, crossed: Collection[str]) -> dict[str, Codes]:
    terms, cells = {}, np.zeros(count, np.intp)
    for name, labels in factors.items():
        if len(labels) != count:
            raise ValueError(f"there are {count} results but {len(labels)} labels for {name}")
        codes = encode(labels)
        if not codes.any():
            raise ValueError(f"there is only one {name}; at least two are needed")
        cells = subdivide(cells, codes)
        terms[name] = codes if name in crossed else cells
    # What replicates share beyond their factors' effects must not pass for repeatability.
    if states(cells) < count and _sequential(count, terms)[RESIDUAL] > count - states(cells):
        terms[" × ".join(factors)] = cells
    return terms


def _sequential(count: int, terms: dict[str, Codes]) -> dict[str, int]:
    order = sorted(terms, key=lambda name: states(terms[name]))
    dfs = degrees_of_freedom([terms[name] for name in order], np.zeros(count, np.intp))
    return dict(zip([*order, RESIDUAL], dfs, strict=True))


def _degrees(count: int, terms: dict[str, Codes]) -> dict[str, int]:
    dfs = _sequential(count, terms)
    names = list(dfs)
    for place, name in enumerate(names):
        if dfs[name]:
            continue
        if name == RESIDUAL:
            raise ValueError(
                f"no results are left over for repeatability once {', '.join(terms)} are allowed "
                f"for; leave {names[-2]} out, or measure replicates"
            )
        raise ValueError(
            f"{name} changes only with {' and '.join(names[:place])}, so their effects cannot be "
            "told apart; leave one of them out"
        )
    return dfs
