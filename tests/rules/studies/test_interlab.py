from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from labqc.rules.sigma import Sigma
from labqc.rules.studies import fit_levels, interlab_level
from labqc.rules.studies.levels import Form, closest
from labqc.rules.studies.normality import residuals
from tests.support.paths import public
from tests.support.studies import example

LEVELS = [3.94, 8.28, 14.18, 15.59, 20.41]
S_R = [0.092, 0.179, 0.127, 0.337, 0.393]
S_BIG_R = [0.171, 0.498, 0.400, 0.579, 0.637]


def study(name, level):
    return interlab_level(*example(name, "lab", level=level))


def sds(level):
    return [round(sd, 3) for sd in reversed(level.precision.anova.sds)]


def test_four_labs():
    first, second = study("four-labs.csv", 1), study("four-labs.csv", 2)
    assert first.precision.anova.variances == pytest.approx([0.046, 1.417], abs=5e-4)
    assert round(first.checks[0].statistic, 2) == 0.41
    assert second.precision.anova.variances == pytest.approx([31.75, 24.75])
    assert [round(2.8 * sd, 2) for sd in second.precision.anova.sds] == [21.05, 13.93]


@pytest.mark.parametrize(
    ("level", "mean", "printed"),
    [
        (1, 0.690, [0.015, 0.026]),
        (2, 1.252, [0.029, 0.061]),
        (3, 1.667, [0.017, 0.035]),
        (4, 3.250, [0.026, 0.058]),
    ],
)
def test_sulfur_in_coal_is_unbalanced(level, mean, printed):
    found = study("coal-sulfur.csv", level)
    assert (round(found.precision.anova.mean, 3), sds(found)) == (mean, printed)


def test_sulfur_in_coal_has_equal_variances():
    found = study("coal-sulfur.csv", 1)
    squares = [round(row.mean_square, 7) for row in found.precision.anova.components]
    assert squares == [0.0017935, 0.0002285]
    assert round(found.checks[0].statistic, 3) == 0.350
    assert round(found.homogeneity.hartley, 2) == 25.33
    assert round(found.homogeneity.bartlett_p, 3) == 0.296
    assert round(found.homogeneity.levene_p, 3) == 0.332


@pytest.mark.parametrize(("level", "g"), [(3, 2.50), (4, 2.47)])
def test_creosote_lab_1_is_flagged_and_stays_in(level, g):
    found = study(public("reference/part2_creosote.csv"), level)
    [check] = [check for check in found.checks if check.grade == "outlier"]
    assert (check.test, check.cells, round(check.statistic, 2)) == ("Grubbs high", ("1",), g)
    assert found.h.values["1"] == check.statistic
    assert (found.precision.labs, found.without_outliers.labs) == (9, 8)
    assert round(found.without_outliers.reproducibility.value, 3) == S_BIG_R[level - 1]


@pytest.mark.parametrize("i", range(5))
def test_creosote_without_the_excluded_rows(i):
    columns = example(public("reference/part2_creosote.csv"), "lab", "excluded", level=i + 1)
    kept = [row for row in zip(*columns, strict=True) if row[2] == "0"]
    found = interlab_level([row[0] for row in kept], [row[1] for row in kept])
    assert found.precision.anova.mean == pytest.approx(LEVELS[i], abs=0.0051)
    assert sds(found) == [S_R[i], S_BIG_R[i]]


def test_cells_of_two_or_without_spread_give_no_figure_where_there_is_none():
    found = interlab_level([1.0, 1.0, 2.0, 2.0, 3.0, 3.1], "aabbcc").homogeneity
    assert (found.bartlett, found.levene, found.hartley) == (None, None, None)
    assert found.no_spread == ("a", "b")


def test_cochran_has_the_p_value_of_its_own_critical_values():
    # With variances of two degrees of freedom, P(C > c) = p·(1 − c)^(p − 1) for c over 1/2.
    values = [0.0, 1.0, 2.0] * 3 + [0.0, 30.0, 60.0] + [0.0, 3.0, 6.0]
    found = interlab_level(values, "aaabbbcccdddeee")
    first, second = (check for check in found.checks if check.test == "Cochran")
    assert (first.cells, second.cells) == (("d",), ("e",))
    expected = {first: 5 * (12 / 912) ** 4, second: 4 * (3 / 12) ** 3}
    assert found.p_values == pytest.approx(expected)


def test_days_within_labs_give_the_staggered_analysis_of_vanadium():
    values, labs, days = example("vanadium.csv", "lab", "day", level=1, without=["20"])
    found = interlab_level(values, labs, within={"day": days}).precision
    sds = [found.repeatability, found.intermediate, found.reproducibility]
    assert [round(1000 * sd.value, 3) for sd in sds] == [0.381, 0.603, 0.801]


def test_one_result_a_day_gives_no_repeatability():
    values = [1.0, 3.0, 5.0, 7.0, 12.0, 14.0]
    found = interlab_level(values, "aabbcc", within={"day": "121212"}).precision
    assert found.repeatability is None
    assert (found.intermediate.value**2, found.between_labs**2) == pytest.approx((2, 30))


def test_cochran_compares_replicates_and_not_days():
    steady = [10.0, 10.1, 10.1, 10.2, 10.0, 10.1]
    drifting = [5.0, 5.1, 10.0, 10.1, 15.1, 15.2]
    values, labs = steady * 2 + drifting, "a" * 6 + "b" * 6 + "c" * 6
    assert interlab_level(values, labs).checks[0].grade == "outlier"
    by_day = interlab_level(values, labs, within={"day": "112233" * 3})
    assert by_day.checks[0].statistic == pytest.approx(1 / 3)
    assert by_day.k.values == pytest.approx({"a": 1, "b": 1, "c": 1})


def test_residuals_for_the_normal_plot_have_the_repeatability_variance():
    values, labs = example("four-labs.csv", "lab", level=2)
    assert np.mean(np.square(residuals(values, labs))) == pytest.approx(24.75)


def test_twelve_leading_digits_do_not_change_the_tests():
    values, labs = example("coal-sulfur.csv", "lab", level=2)
    plain, shifted = (interlab_level([v + add for v in values], labs) for add in (0, 10**12))
    assert shifted.h.values == pytest.approx(plain.h.values, rel=1e-9)
    assert shifted.k.values == pytest.approx(plain.k.values, rel=1e-9)


@pytest.mark.parametrize(
    ("s", "b", "weighted"), [(S_R, 0.0179096, 0.019), (S_BIG_R, 0.0343967, 0.04)]
)
def test_creosote_precision_through_the_origin(s, b, weighted):
    slopes = [fit.slope for fit in fit_levels(LEVELS, s) if fit.form is Form.PROPORTIONAL]
    assert (round(slopes[0], 7), round(slopes[1], 3)) == (b, weighted)


@pytest.mark.parametrize("i", range(6))
def test_standard_errors_and_tests_of_a_fit_are_those_of_the_normal_equations(i):
    fit = fit_levels(LEVELS, S_R)[i]
    m, s = np.array(LEVELS), np.array(S_R)
    x, y = (np.log10(m), np.log10(s)) if fit.form is Form.POWER else (m, s)
    columns = {Form.CONSTANT: [x**0], Form.PROPORTIONAL: [x]}.get(fit.form, [x**0, x])
    scale = np.array([fit.at(level) if fit.weighted else 1 for level in m])
    design = np.column_stack(columns) / scale[:, np.newaxis]
    estimates, [squares], *_ = np.linalg.lstsq(design, y / scale, rcond=None)
    df = 5 - len(columns)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / df)
    tests = [test for test in (fit.intercept_test, fit.slope_test) if test]
    assert fit.df == df
    assert [test.error for test in tests] == pytest.approx(errors)
    assert [test.p for test in tests] == pytest.approx(2 * stats.t.sf(abs(estimates / errors), df))


def test_an_exact_fit_has_no_test():
    fit = closest(fit_levels(LEVELS, [0.018 * m for m in LEVELS]))
    assert (fit.slope_test.error, fit.slope_test.p, fit.intercept_test) == (0, None, None)


def test_every_fit_is_a_config_setting_that_gives_the_fitted_sd():
    fits = fit_levels(LEVELS, S_R)
    assert len(fits) == 6
    for fit in fits:
        sigma = Sigma.parse(fit.setting.strip('"'))
        assert float(sigma.at(Decimal(10))) == pytest.approx(fit.at(10), rel=2e-3)


@pytest.mark.parametrize(
    ("law", "setting"),
    [
        (lambda m: 0.2, "0.2"),
        (lambda m: 0.018 * m, '"1.8%"'),
        (lambda m: 0.03 + 0.0155 * m, '"0.03 + 0.0155*m"'),
        (lambda m: 10**-1.5 * m**0.77, '"lg s = -1.5 + 0.77*lg m"'),
    ],
)
def test_the_closest_fit_recovers_the_law(law, setting):
    assert closest(fit_levels(LEVELS, [law(m) for m in LEVELS])).setting == setting


def test_a_fit_takes_negative_levels_as_the_config_does():
    assert closest(fit_levels([-30, -10, 5], [0.6, 0.2, 0.1])).setting == '"2%"'
