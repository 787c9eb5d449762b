"""Precision as a function of the level m (ISO 5725-2, 7.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from labqc.rules.precision.cells import Floats
from labqc.rules.precision.distributions import t_tails

_MOST_ROUNDS = 200


class Form(StrEnum):
    CONSTANT = "s = a"
    PROPORTIONAL = "s = b*m"
    LINEAR = "s = a + b*m"
    POWER = "lg s = c + d*lg m"


@dataclass(frozen=True, slots=True)
class Coefficient:
    """The standard error of a coefficient, and the two-sided t test that it is zero."""

    error: float
    t: float | None
    p: float | None
    """None, like t, where the fit is exact."""


@dataclass(frozen=True, slots=True)
class Fit:
    form: Form
    weighted: bool
    intercept: float
    slope: float
    misfit: float | None = None
    """The SD of ln(s / fitted s), allowing for the number of coefficients. None if the fitted s
    is not above zero at every level."""
    df: int = 0
    intercept_test: Coefficient | None = None
    slope_test: Coefficient | None = None
    """None, like `intercept_test`, where the form has no such coefficient."""

    def at(self, level: float) -> float:
        if self.form is not Form.POWER:
            return self.intercept + self.slope * abs(level)
        return float(10 ** (self.intercept + self.slope * math.log10(abs(level)))) if level else 0.0

    @property
    def setting(self) -> str:
        """The fit as the value of a σ in the config.

        >>> Fit(Form.LINEAR, True, 0.03, 0.0155).setting
        '"0.03 + 0.0155*m"'
        """
        a, b = _plain(self.intercept), _plain(abs(self.slope))
        sign = "-" if self.slope < 0 else "+"
        return {
            Form.CONSTANT: a,
            Form.PROPORTIONAL: f'"{_plain(100 * self.slope)}%"',
            Form.LINEAR: f'"{a} {sign} {b}*m"',
            Form.POWER: f'"lg s = {a} {sign} {b}*lg m"',
        }[self.form]


def fit_levels(levels: Sequence[float], sds: Sequence[float]) -> list[Fit]:
    """Each form that the levels allow: two for one coefficient, three for two.

    A level counts without its sign, as it does for a σ in the config.

    >>> [fit.setting for fit in fit_levels([1, 10], [0.02, 0.2])]
    ['0.11', '"2%"', '"2%"']
    """
    levels = [abs(level) for level in levels]
    m, s = np.array(levels, float), np.array(sds, float)
    if len(set(levels)) < 2:
        raise ValueError("a fit needs at least two different levels")
    if s.min() <= 0:
        raise ValueError("a fit needs an SD above zero at every level")
    fits = [Fit(Form.CONSTANT, weighted=False, intercept=float(s.mean()), slope=0.0)]
    if m.min() > 0:
        slope = float(m @ s / (m @ m))
        fits.append(Fit(Form.PROPORTIONAL, weighted=False, intercept=0.0, slope=slope))
        # With weights 1/(b·m)², b drops out and the least squares are those of s/m.
        slope = float((s / m).mean())
        fits.append(Fit(Form.PROPORTIONAL, weighted=True, intercept=0.0, slope=slope))
    if len(set(levels)) > 2:
        intercept, slope = _line(m, s, np.ones(len(m)))
        fits.append(Fit(Form.LINEAR, weighted=False, intercept=intercept, slope=slope))
        if weighted := _weighted_line(m, s):
            fits.append(weighted)
        if m.min() > 0 and np.ptp(np.log10(m)) > 1e-6:
            intercept, slope = _line(np.log10(m), np.log10(s), np.ones(len(m)))
            fits.append(Fit(Form.POWER, weighted=False, intercept=intercept, slope=slope))
    return [replace(_tested(fit, m, s), misfit=_misfit(fit, m, s)) for fit in fits]


def closest(fits: Sequence[Fit]) -> Fit:
    """The fit of least misfit among those where s is positive and does not fall as m rises."""
    usable = [f for f in fits if f.slope >= 0 and (f.intercept >= 0 or f.form is Form.POWER)]
    return min(usable, key=lambda fit: math.inf if fit.misfit is None else round(fit.misfit, 9))


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    x_mean, y_mean = np.average(x, weights=weights), np.average(y, weights=weights)
    slope = float((weights * (x - x_mean)) @ (y - y_mean) / (weights @ (x - x_mean) ** 2))
    return float(y_mean - slope * x_mean), slope


def _weighted_line(m: Floats, s: Floats) -> Fit | None:
    """Weights 1/ŝ², from the observed s at first and then from each fit until it settles."""
    fitted = s
    for _ in range(_MOST_ROUNDS):
        a, b = _line(m, s, fitted**-2.0)
        before, fitted = fitted, a + b * m
        if fitted.min() <= 0:
            return None
        if np.allclose(fitted, before, rtol=1e-9, atol=0):
            return Fit(Form.LINEAR, weighted=True, intercept=a, slope=b)
    return None


def _tested(fit: Fit, m: Floats, s: Floats) -> Fit:
    """The fit with its standard errors. Its weights are taken as known but for a common factor."""
    x, y = (np.log10(m), np.log10(s)) if fit.form is Form.POWER else (m, s)
    fitted = fit.intercept + fit.slope * x
    weights = fitted**-2.0 if fit.weighted else np.ones(len(x))
    df = len(x) - _coefficients(fit)
    exact = np.allclose(y, fitted, rtol=0, atol=1e-12 * np.abs(y).max())
    variance = 0.0 if exact else float(weights @ (y - fitted) ** 2) / df

    def test(value: float, factor: float) -> Coefficient:
        error = math.sqrt(variance * factor)
        if not error:
            return Coefficient(0.0, t=None, p=None)
        return Coefficient(error, t=value / error, p=t_tails(value / error, df))

    if fit.form is Form.CONSTANT:
        return replace(fit, df=df, intercept_test=test(fit.intercept, 1 / len(x)))
    if fit.form is Form.PROPORTIONAL:
        return replace(fit, df=df, slope_test=test(fit.slope, 1 / float(weights @ x**2)))
    x_mean = float(np.average(x, weights=weights))
    x_squares = float(weights @ (x - x_mean) ** 2)
    return replace(
        fit,
        df=df,
        intercept_test=test(fit.intercept, 1 / float(weights.sum()) + x_mean**2 / x_squares),
        slope_test=test(fit.slope, 1 / x_squares),
    )


def _coefficients(fit: Fit) -> int:
    return 1 if fit.form in (Form.CONSTANT, Form.PROPORTIONAL) else 2


def _misfit(fit: Fit, m: Floats, s: Floats) -> float | None:
    fitted = np.array([fit.at(level) for level in m])
    if fitted.min() <= 0:
        return None
    return math.sqrt(float((np.log(s / fitted) ** 2).sum()) / (len(m) - _coefficients(fit)))


def _plain(number: float) -> str:
    return np.format_float_positional(number, precision=4, fractional=False, trim="-")
