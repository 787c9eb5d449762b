"""Variance components of any design, by restricted maximum likelihood (REML).

A result is the mean of its fixed group, plus a random effect for its state of each term, plus an
error. With Z_k the table of which result has which state of term k, and θ the variances,

    V = Σ θ_k Z_k Z_k' + θ_error I        P = V⁻¹ − V⁻¹X (X'V⁻¹X)⁻¹ X'V⁻¹

Fisher's scoring needs only Z_j'P Z_k and Z_k'P y, which have a row for each state and not for each
result. The term with the most states is taken out in closed form, so the one matrix to invert has
the size of the other terms. All that concerns the error follows from P V P = P.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labqc.rules.precision.cells import Codes, Floats
from labqc.rules.precision.distributions import Sd, ratio_tail
from labqc.rules.precision.layout import check_size, counts_between, states

# As a part of the whole variance. Under it, floats no longer tell the error from nothing.
SMALLEST_ERROR = 1e-9
_MOST_STEPS = 200
_MOST_HALVINGS = 12
# The gain in log likelihood that is not worth a step: about 0.00001 standard errors, squared.
_CONVERGED = 1e-10


@dataclass(frozen=True, slots=True)
class Fit:
    variances: Floats
    """Of each term, and last of the error."""
    information: Floats
    """Fisher's, on the variances."""
    effects: list[Floats]
    """For each term, the predicted effect of each of its states."""
    means: Floats
    """Of each fixed group, as if all had met the same states."""
    mean_parts: Floats
    """For each variance, what one unit of it adds to the covariance matrix of the means."""

    def sd(self, first: int = 0) -> Sd:
        """The root of the sum of the variances from `first` on, with Satterthwaite's df."""
        free = self.variances > 0
        counted = (np.arange(len(free)) >= first)[free].astype(np.float64)
        total = float(self.variances[first:].sum())
        spread = float(counted @ _solve(self.information[np.ix_(free, free)], counted))
        return Sd.of(total, max(1.0, 2 * total**2 / spread))

    def variance_of(self, weights: Floats) -> tuple[float, float]:
        """Of a weighted sum of the means, and its degrees of freedom.

        A variance that came out as zero is still only an estimate, so it counts here.
        """
        parts = self.mean_parts @ weights @ weights
        variance = float(parts @ self.variances)
        return variance, max(1.0, 2 * variance**2 / float(parts @ _solve(self.information, parts)))

    def p_of_equal_means(self) -> float:
        """The F test, with the degrees of freedom of Satterthwaite, and of Fai and Cornelius."""
        count = len(self.means) - 1
        differences = np.linalg.svd(np.ones((1, count + 1)))[2][1:]
        covariance = np.tensordot(self.variances, self.mean_parts, 1)
        independent = np.linalg.eigh(differences @ covariance @ differences.T)[1].T @ differences
        variances, dfs = np.array([self.variance_of(each) for each in independent]).T
        ratio = float(((independent @ self.means) ** 2 / variances).mean())
        if dfs.min() <= 2:
            return ratio_tail(ratio, count, float(dfs.min()))
        expected = float((dfs / (dfs - 2)).sum())
        return ratio_tail(ratio, count, 2 * expected / (expected - count))


def reml(values: Floats, terms: Sequence[Codes], fixed: Codes | None = None) -> Fit:
    """`terms` and `fixed` number each result's state from 0. With no `fixed` there is one mean.

    Every term, and the error, must have degrees of freedom: see `layout`.

    >>> fit = reml(np.array([1.0, 3.0, 5.0, 7.0, 12.0, 14.0]), [np.array([0, 0, 1, 1, 2, 2])])
    >>> fit.variances.round(6).tolist(), fit.means.round(6).tolist()
    ([30.0, 2.0], [7.0])
    """
    fixed = np.zeros(len(values), np.intp) if fixed is None else fixed
    centres = np.bincount(fixed, values) / np.bincount(fixed)
    deviations = values - centres[fixed]
    scale = math.sqrt(float(np.square(deviations).mean()))
    if scale <= 1e-12 * float(np.abs(values).max()):
        raise ValueError("the results are all equal, so there is no variance to analyse")
    model = _Model(deviations / scale, terms, fixed)
    best = _climb(model, len(terms) + 1)
    return Fit(
        variances=best.variances * scale**2,
        information=best.information / scale**4,
        effects=[effects * scale for effects in best.effects()],
        means=centres + best.means() * scale,
        mean_parts=best.mean_parts(),
    )


class _Model:
    """The counts and sums that the likelihood depends on.

    The columns are the fixed groups, the states of all terms but the finest, and last the values.
    """

    def __init__(self, values: Floats, terms: Sequence[Codes], fixed: Codes) -> None:
        self.terms, self.groups = len(terms), states(fixed)
        self.df = len(values) - self.groups
        # With no term at all, one whose variance stays zero stands in.
        self.finest = max(range(len(terms)), key=lambda k: states(terms[k]), default=0)
        finest = terms[self.finest] if terms else fixed
        self.others = [k for k in range(len(terms)) if k != self.finest]
        columns = [fixed, *(terms[k] for k in self.others)]
        check_size([*columns, finest])

        def rows(codes: Codes) -> Floats:
            return np.column_stack([counts_between(codes, columns), np.bincount(codes, values)])

        self.sizes = np.bincount(finest)
        self.totals = rows(finest)
        top = np.vstack([rows(codes) for codes in columns])
        products = np.vstack([top, [*top[:, -1], values @ values]])
        self.within = products - self.totals.T @ (self.totals / self.sizes[:, None])
        # Which term each of the columns before the values belongs to: 1 in that term's place.
        self.owner = np.zeros((len(top), len(terms) + 1))
        owners = np.repeat(self.others, [states(codes) for codes in columns[1:]]).astype(np.intp)
        self.owner[np.arange(self.groups, len(top)), owners] = 1


class _Point:
    """The likelihood at some variances, with its slope and its curvature.

    Matrices are in units of the error's variance, so "P" here is θ_error·P.
    """

    def __init__(self, model: _Model, variances: Floats) -> None:
        self.model, self.variances = model, variances
        error = float(variances[-1])
        self._ratios = variances / error
        swelling = 1 + model.sizes * (self._ratios[model.finest] if model.terms else 0)

        # The products of the columns, and of the finest term with them, once that is taken out.
        self._finest = model.totals / swelling[:, None]
        self._products = model.within + model.totals.T @ (self._finest / model.sizes[:, None])
        self._diagonal = model.sizes / swelling

        # Henderson's equations, scaled so that a variance of zero does no harm.
        random = model.owner.sum(axis=1)
        roots = np.sqrt(model.owner @ self._ratios + 1 - random)
        equations = self._products[:-1, :-1] * np.outer(roots, roots) + np.diag(random)
        # Multiplying by the inverse would lose all digits where one variance dwarfs the error.
        sides = [self._products[:-1], self._finest[:, :-1].T, np.eye(len(roots), model.groups)]
        solved = roots[:, None] * np.linalg.solve(equations, roots[:, None] * np.hstack(sides))
        self._solved = solved[:, : len(self._products)]
        self._solved_finest = solved[:, len(self._products) : -model.groups]
        self._covariance = solved[: model.groups, -model.groups :]

        # The columns times P times the columns, and the finest term times P times the columns.
        self._projected = self._products - self._products[:, :-1] @ self._solved
        self._finest_projected = self._finest - self._finest[:, :-1] @ self._solved
        self.deviance = float(
            model.df * math.log(error)
            + np.log(swelling).sum()
            + np.linalg.slogdet(equations)[1]
            + self._projected[-1, -1] / error
        )
        traces, squares, crossings = self._sums()
        self.score = (squares / error - traces) / (2 * error)
        self.information: Floats = crossings / (2 * error**2)

    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """tr(P G_k), y'P G_k P y and tr(P G_j P G_k), where G_k = Z_k Z_k'."""
        model, owner, projected = self.model, self.model.owner, self._projected
        traces = projected.diagonal()[:-1] @ owner
        squares = projected[-1, :-1] ** 2 @ owner
        crossings = owner.T @ projected[:-1, :-1] ** 2 @ owner
        if model.terms:
            # Z'P Z of the finest term is a diagonal less a matrix of low rank, and is never formed.
            k, finest = model.finest, self._finest[:, :-1]
            weighted = self._solved_finest.T
            lost, folded = (weighted * finest).sum(axis=1), finest.T @ weighted
            by_column = np.square(self._finest_projected).sum(axis=0)
            traces[k] = (self._diagonal - lost).sum()
            squares[k] = by_column[-1]
            crossings[k] = crossings[:, k] = by_column[:-1] @ owner
            crossings[k, k] = self._diagonal @ (self._diagonal - 2 * lost)
            crossings[k, k] += (folded * folded.T).sum()
        ratios = self._ratios[:-1]
        traces[-1] = model.df - ratios @ traces[:-1]
        squares[-1] = projected[-1, -1] - ratios @ squares[:-1]
        crossings[-1, :-1] = crossings[:-1, -1] = traces[:-1] - ratios @ crossings[:-1, :-1]
        crossings[-1, -1] = traces[-1] - ratios @ crossings[-1, :-1]
        return traces, squares, crossings

    def effects(self) -> list[Floats]:
        model = self.model
        sums = {k: self._projected[-1, :-1][model.owner[:, k] > 0] for k in model.others}
        sums[model.finest] = self._finest_projected[:, -1]
        return [self._ratios[k] * sums[k] for k in range(model.terms)]

    def means(self) -> Floats:
        return np.asarray(self._solved[: self.model.groups, -1], np.float64)

    def mean_parts(self) -> Floats:
        model, groups = self.model, self.model.groups
        # The weight that each state's effect has in each mean.
        weights = self._solved[:groups, :-1]
        parts = np.array([(weights * own) @ weights.T for own in model.owner.T])
        if model.terms:
            of_finest = self._solved_finest[:groups]
            parts[model.finest] = of_finest @ of_finest.T
        parts[-1] = self._covariance - np.tensordot(self._ratios, parts, 1)
        return parts


def _climb(model: _Model, count: int) -> _Point:
    """Fisher's scoring from equal variances. A step that loses likelihood is halved."""
    floor = np.zeros(count)
    floor[-1] = SMALLEST_ERROR
    point = _Point(model, np.full(count, 1 / count))
    for _ in range(_MOST_STEPS):
        step = _step(point, floor)
        if step @ point.score < _CONVERGED:
            break
        room = np.where(step < 0, (floor - point.variances) / np.where(step < 0, step, 1), np.inf)
        length = min(1.0, float(room.min()))
        for _ in range(_MOST_HALVINGS):
            tried = _Point(model, np.where(room <= length, floor, point.variances + length * step))
            if tried.deviance < point.deviance:
                break
            length /= 2
        else:
            break  # what is left to gain is lost in rounding
        point = tried
    return point


def _step(point: _Point, floor: Floats) -> Floats:
    """Newton's step, in which a variance that is at its floor stays there unless it would rise."""
    at_floor = point.variances <= floor
    free = ~at_floor | (point.score > 0)
    while True:
        step = np.zeros(len(floor))
        step[free] = _solve(point.information[np.ix_(free, free)], point.score[free])
        if not (sinking := at_floor & (step < 0)).any():
            return step
        free &= ~sinking


def _solve(information: Floats, right: Floats) -> Floats:
    """Scaled first, because the variances may differ by many powers of ten."""
    scale = 1 / np.sqrt(np.abs(information.diagonal()))
    solved = np.linalg.solve(information * np.outer(scale, scale), right * scale)
    return np.asarray(solved * scale, np.float64)
