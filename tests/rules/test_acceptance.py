from decimal import Decimal
from fractions import Fraction
from statistics import mean, median

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labqc.rules import Plan, accept
from labqc.rules.factors import critical_range_factor, range_moments
from labqc.rules.sigma import Sigma
from labqc.rules.values import value_text

TABLE_1 = {2: 2.8, 3: 3.3, 4: 3.6, 5: 3.9, 6: 4.0, 7: 4.2, 8: 4.3, 9: 4.4, 10: 4.5}
TABLE_1 |= {20: 5.0, 40: 5.5, 100: 6.1}


def outcome(values, **settings):
    verdict = accept(values, Plan(**{"replicates": 2, "sigma_r": 0.1, **settings}))
    final = None if verdict.final is None else float(verdict.final)
    return verdict.status, final, verdict.basis, verdict.n, verdict.more


def test_critical_range_factors_are_those_of_table_1():
    assert {n: float(critical_range_factor(n)) for n in TABLE_1} == TABLE_1


@pytest.mark.parametrize(
    ("n", "d2", "d3"),
    [
        (2, 1.128, 0.853),
        (3, 1.693, 0.888),
        (4, 2.059, 0.880),
        (5, 2.326, 0.864),
        (25, 3.931, 0.708),
    ],
)
def test_range_moments_are_the_tabulated_ones(n, d2, d3):
    assert range_moments(n) == pytest.approx((d2, d3), abs=0.001)


def test_the_gold_assay_gives_its_median():
    values = [11.0, 11.0, 10.8, 10.5]
    expected = ("exceeded", 10.9, "median", 4, 0)
    assert outcome(values, replicates=4, sigma_r=0.12, retest="none") == expected


@pytest.mark.parametrize(
    ("retest", "n", "values", "expected"),
    [
        ("double", 2, [5.0], ("waiting", None, None, 1, 1)),
        ("double", 2, [5.0, 5.2], ("accepted", 5.1, "mean", 2, 0)),
        ("double", 2, [5.0, 5.2, 9.9], ("accepted", 5.1, "mean", 2, 0)),
        ("double", 2, [5.0, 5.3], ("retest", None, None, 2, 2)),
        ("double", 2, [5.0, 5.3, 5.1], ("retest", None, None, 3, 1)),
        ("double", 2, [5.0, 5.3, 5.1, 5.2], ("accepted", 5.15, "mean", 4, 0)),
        ("double", 2, [5.0, 5.4, 5.1, 5.0], ("exceeded", 5.05, "median", 4, 0)),
        ("double", 3, [5.0, 5.4, 5.1], ("retest", None, None, 3, 3)),
        ("one", 2, [5.0, 5.3], ("retest", None, None, 2, 1)),
        ("one", 2, [5.0, 5.3, 5.3], ("accepted", 5.2, "mean", 3, 0)),
        ("one", 2, [5.0, 5.4, 5.1], ("exceeded", 5.1, "median", 3, 0)),
        ("one-then-one", 2, [5.0, 5.35, 5.1], ("retest", None, None, 3, 1)),
        ("one-then-one", 2, [5.0, 5.35, 5.1, 5.15], ("accepted", 5.15, "mean", 4, 0)),
        ("one-then-one", 2, [5.0, 5.4, 5.1, 5.2], ("exceeded", 5.15, "median", 4, 0)),
        ("none", 2, [5.0, 5.3], ("exceeded", 5.15, "median", 2, 0)),
        ("third", 4, [5.0, 5.38, 5.1, 5.2], ("retest", None, None, 4, 2)),
        ("third", 6, [5.0, 5.5, 5.1, 5.2, 5.2, 5.2], ("retest", None, None, 6, 2)),
        ("double", 1, [5.0], ("unchecked", 5.0, "mean", 1, 0)),
        ("double", 2, [5.0, "<0.01"], ("unchecked", None, None, 2, 0)),
        ("double", 2, [5.0, 5.3, "OVER", 5.1], ("unchecked", None, None, 4, 0)),
    ],
)
def test_each_ladder_asks_for_its_counts(retest, n, values, expected):
    assert outcome(values, retest=retest, replicates=n) == expected


@pytest.mark.parametrize(
    ("settings", "on_limit", "over"),
    [
        ({"sigma_r": 0.1}, ["5.00", "5.28"], ["5.00", "5.2800001"]),
        ({"sigma_r": None, "r": 0.1}, [1.0, 1.1], [1.0, 1.1000001]),
        ({"sigma_r": "1%"}, [98.6, 101.4], [98.59, 101.41]),
        ({"sigma_r": "0.5 + 0.005*m"}, [98.6, 101.4], [98.59, 101.41]),
        ({"sigma_r": "lg s = -1 + 0.5*lg m"}, [98.6, 101.4], [98.59, 101.41]),
        ({"conditions": "intermediate", "sigma_i": 1}, [98.6, 101.4], [98.59, 101.41]),
    ],
)
def test_a_range_on_the_limit_is_inside_for_every_form_of_sigma(settings, on_limit, over):
    assert outcome(on_limit, **settings)[0] == "accepted"
    assert outcome(over, **settings)[0] == "retest"


@pytest.mark.parametrize("sigma_r", [None, "2%"])
def test_a_set_with_no_sigma_at_its_level_is_unchecked(sigma_r):
    assert outcome([-1, 1], sigma_r=sigma_r) == ("unchecked", 0, "mean", 2, 0)


@given(st.lists(st.integers(500, 545), min_size=4, max_size=4))
def test_figure_1_agrees_with_a_calculation_in_fractions(hundredths):
    x = [Fraction(value, 100) for value in hundredths]
    if abs(x[0] - x[1]) <= Fraction(28, 100):
        expected = mean(x[:2])
    else:
        expected = mean(x) if max(x) - min(x) <= Fraction(36, 100) else median(x)
    values = [Decimal(value).scaleb(-2) for value in hundredths]
    assert Fraction(accept(values, Plan(replicates=2, sigma_r=0.1)).final) == expected


@pytest.mark.parametrize("text", ["0.12", "1.8%", "0.03 + 0.0155*m", "lg s = -1.5 + 0.77*lg m"])
def test_a_sigma_is_stored_as_it_is_written(text):
    assert str(Sigma.parse(text)) == text


@pytest.mark.parametrize(
    "text", ["inf", "nan", "1e999", "", "1_0", "<", "<x", "1,5", "١٢", "9" * 41]
)
def test_what_is_no_value_is_refused(text):
    with pytest.raises(ValueError, match=r"number|exponent|digits"):
        value_text(text)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sigma_r": 0}, "not above zero"),
        ({"sigma_r": 0.1, "r": 0.28}, "give one"),
        ({"replicates": 3, "retest": "third"}, "4 or more"),
        ({"sigma_r": 0.2, "sigma_i": 0.1}, "swapped"),
        ({"reference": 0, "sigma_i": "2%"}, "not above zero at the reference"),
        ({"rules": {"mean.run": 0}}, "must be true, false"),
        ({"rules": {"mean.runs": False}}, "did you mean mean.run"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Plan(**settings)
