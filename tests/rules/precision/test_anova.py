import random
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labqc.rules.precision import nested_anova
from tests.support.paths import public
from tests.support.studies import example

VANADIUM = {
    1: (["20"], 0.0098, [0.801, 0.603, 0.381]),
    2: (["2"], 0.0378, [0.954, 0.902, 0.820]),
    3: ([], 0.1059, [2.650, 2.305, 1.739]),
    4: (["6", "8"], 0.2138, [4.826, 4.710, 3.524]),
    5: (["20"], 0.5164, [9.412, 6.436, 6.237]),
    6: (["20"], 0.7484, [15.962, 9.545, 9.545]),
}


def vanadium(level, shift=0):
    values, labs, days = example(
        "vanadium.csv", "lab", "day", level=level, without=VANADIUM[level][0]
    )
    return nested_anova([value + shift for value in values], {"lab": labs, "day": days})


@pytest.mark.parametrize("level", VANADIUM)
def test_vanadium_gives_the_sds_of_annex_d(level):
    _, mean, sds = VANADIUM[level]
    anova = vanadium(level)
    assert round(anova.mean, 4) == mean
    assert [round(1000 * sd, 3) for sd in anova.sds] == sds


def test_vanadium_gives_the_mean_squares_of_annex_d():
    squares = [round(1e6 * row.mean_square, 3) for row in vanadium(1).components]
    assert squares == [1.342, 0.436, 0.145]


def test_a_negative_component_is_kept_but_takes_no_share():
    lab, day, residual = vanadium(6).components
    assert day.variance < 0
    assert day.sd == residual.sd
    assert day.share == 0
    assert lab.sd.value**2 == pytest.approx(lab.variance + day.variance + residual.variance)


@pytest.mark.parametrize("level", VANADIUM)
def test_twelve_leading_digits_in_common_cost_no_accuracy(level):
    assert vanadium(level, 10**12).variances == pytest.approx(
        vanadium(level).variances, rel=1e-9, abs=0
    )


def test_glucose_gives_the_components_and_degrees_of_freedom_of_ep05():
    values, days, runs = example(public("reference/glucose_ep05.csv"), "day", "run", value="result")
    anova = nested_anova(values, {"day": days, "run": runs})
    assert anova.variances == pytest.approx([1.958553, 3.075, 7.9], abs=1e-6)
    assert anova.total.value**2 == pytest.approx(12.933553, abs=1e-6)
    assert anova.total.df == pytest.approx(64.777, abs=1e-3)


LAST_ROWS = [(8 / 5, 13 / 10, 11 / 10, 1), (3 / 2, 7 / 6, 1), (4 / 3, 1), (1,)]


@pytest.mark.parametrize(
    "rows",
    [
        [(3, 5 / 3, 1), *LAST_ROWS[2:]],
        [(4, 5 / 2, 3 / 2, 1), *LAST_ROWS[1:]],
        [(5, 17 / 5, 11 / 5, 7 / 5, 1), *LAST_ROWS],
        [(6, 13 / 3, 3, 2, 4 / 3, 1), (5 / 3, 7 / 5, 6 / 5, 16 / 15, 1), *LAST_ROWS],
    ],
    ids=len,
)
def test_staggered_designs_have_the_expected_mean_squares_of_annex_c(rows):
    size, rng = len(rows), random.Random(1)
    results = [(lab, i) for lab in range(7) for i in range(size)]
    factors = {"lab": [lab for lab, _ in results]}
    for stage in range(1, size - 1):
        factors[str(stage)] = [i == size - stage for _, i in results]
    anova = nested_anova([rng.random() for _ in results], factors)
    assert [row.expected for row in anova.components] == [pytest.approx(row) for row in rows]


def by_projections(values, paths):
    """Henderson's method I from its definition: quadratic forms and their traces."""
    y, depth = np.array(values), len(paths[0])
    shared = [
        np.array([[a[:stage] == b[:stage] for b in paths] for a in paths], float)
        for stage in range(depth + 1)
    ] + [np.eye(len(y))]
    projections = [matrix / matrix.sum(axis=1) for matrix in shared]
    forms = [projections[i + 1] - projections[i] for i in range(depth + 1)]
    traces = [[np.trace(form @ matrix) for matrix in shared[1:]] for form in forms]
    return np.linalg.solve(traces, [y @ form @ y for form in forms])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 4), st.integers(0, 10**6))
def test_unbalanced_designs_agree_with_the_matrix_calculation(depth, seed):
    rng = random.Random(seed)
    paths = [tuple(rng.randrange(3) for _ in range(depth)) for _ in range(rng.randint(5, 40))]
    # Every stage needs one degree of freedom.
    paths += [tuple(int(i == stage) for i in range(depth)) for stage in range(-2, depth)]
    values = [rng.gauss(path[0], 1) for path in paths]
    anova = nested_anova(values, {str(i): [path[i] for path in paths] for i in range(depth)})
    assert anova.variances == pytest.approx(by_projections(values, paths), abs=1e-9)
    assert anova.sds == sorted(anova.sds, reverse=True)
    assert sum(row.share for row in anova.components) == pytest.approx(1)


@pytest.mark.parametrize("sigma_day", [0.5, 2])
def test_intervals_cover_the_true_sd_about_95_times_in_100(sigma_day):
    rng = np.random.default_rng(3)
    days = np.repeat(np.arange(20), rng.integers(1, 4, 20))
    covered = 0
    for _ in range(1000):
        values = rng.normal(0, sigma_day, 20)[days] + rng.normal(0, 1, len(days))
        sd = nested_anova(values.tolist(), {"day": days.tolist()}).components[0].sd
        covered += sd.low <= np.hypot(1, sigma_day) <= sd.high
    assert 925 <= covered <= 975


@pytest.mark.parametrize(
    ("values", "factors", "cause"),
    [
        ([], {}, "no results"),
        ([1.0], {"lab": "a"}, "only one result"),
        ([1.0, 2.0], {"lab": "aa"}, "only one lab"),
        ([1.0, 2.0], {"lab": "ab"}, "every lab has only one result"),
        ([1.0, 2.0, 3.0, 4.0], {"lab": "aabb", "day": "1122"}, "every lab has only one day"),
        ([0.1] * 6, {"lab": "aaabbb"}, "all 6 results are equal"),
        ([1.0, float("nan"), 2.0], {"lab": "aab"}, "must be a number"),
        ([Decimal(1), Decimal("NaN"), Decimal(2)], {"lab": "aab"}, "must be a number"),
        ([1.0, 2.0, 3.0], {"lab": "ab"}, "3 results but 2 labels"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(values, factors, cause):
    with pytest.raises(ValueError, match=cause):
        nested_anova(values, factors)
