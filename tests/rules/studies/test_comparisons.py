from dataclasses import replace
from decimal import Decimal

import pytest

from labqc.rules.studies import (
    Final,
    Method,
    against_reference,
    between_finals,
    compare_methods,
    plan_comparison,
)
from labqc.rules.studies.planning import detectable_ratio
from tests.support.studies import example

R, BIG_R = Decimal("44.8"), Decimal(70)
A = Method(labs=10, n=2, mean=50.0, s_r=0.1, s_big_r=0.3, df_r=10)


@pytest.mark.parametrize(("other", "cd"), [(Final(0, 2), 62.42), (Final(0, 4, True), 60.78)])
def test_critical_difference_of_two_labs(other, cd):
    assert round(between_finals(Final(0, 2), other, R, BIG_R).critical_difference, 2) == cd


def test_two_results_that_differ_by_r_exactly_agree():
    first, r = Final(Decimal("1.0")), Decimal("0.1")
    found = between_finals(first, Final(Decimal("1.1")), r)
    assert (found.agree, found.mean) == (True, 1.05)
    assert not between_finals(first, Final(Decimal("1.1000001")), r).agree


def test_two_groups_of_one_lab():
    found = between_finals(Final(0, 2), Final(0, 4), R)
    assert found.critical_difference == pytest.approx(44.8 * (1 / 4 + 1 / 8) ** 0.5)


def test_labs_against_a_reference():
    found = against_reference([Final(440, 2), Final(480, 4)], 425, R, BIG_R)
    assert found.critical_difference == pytest.approx((70**2 - 44.8**2 * (1 - 3 / 8)) ** 0.5 / 2)
    assert (found.difference, found.agree) == (35, False)


def test_the_factor_of_a_median_is_that_of_table_2():
    factors = [float(Final(0, n, True).weight * n) ** 0.5 for n in (1, 2, 3, 4, 19, 20)]
    assert factors == pytest.approx([1, 1, 1.160, 1.092, 1.239, 1.212])
    with pytest.raises(ValueError, match="up to 20"):
        Final(0, 21, True)


def test_a_method_is_summed_up_from_its_results():
    method = Method.of(*example("four-labs.csv", "lab", level=2))
    assert (method.labs, method.n, method.df_r) == (4, pytest.approx(3), 8)
    assert method.variance_of_lab_mean == pytest.approx(31.75 + 24.75 / 3)


@pytest.mark.parametrize(("s_r", "verdict"), [(0.05, "better"), (0.19, "same"), (0.2, "worse")])
def test_two_new_methods_are_compared_by_a_two_sided_f_test(s_r, verdict):
    repeatability, overall = compare_methods(A, replace(A, s_r=s_r)).precision
    assert (round(repeatability.high, 2), round(overall.high, 2)) == (3.72, 4.03)
    assert (repeatability.verdict, overall.verdict) == (verdict, "same")


def test_an_established_method_is_compared_by_chi_square():
    repeatability, overall = compare_methods(None, A, established=(0.1, 0.2)).precision
    assert (round(repeatability.high, 3), round(overall.high, 3)) == (1.831, 1.880)
    assert overall.ratio == pytest.approx(0.085 / 0.035)
    assert (repeatability.verdict, overall.verdict) == ("same", "worse")


@pytest.mark.parametrize(
    ("mean", "verdict"),
    [(50.26, "not significant"), (50.27, "significant"), (49.5, "unacceptable")],
)
def test_trueness_of_b_against_a_and_a_reference(mean, verdict):
    found = compare_methods(A, replace(A, mean=mean), reference=50, detectable_bias=0.8)
    between, of_a, of_b = found.trueness
    assert (between.limit, of_b.limit) == pytest.approx((2 * 0.017**0.5, 2 * 0.0085**0.5))
    assert (between.verdict, of_a.verdict) == (verdict, "not significant")


@pytest.mark.parametrize(
    ("dfs", "ratio"), [((6, 6), 5.82), ((9, 9), 4.03), ((6, 200), 3.47), ((200, 200), 1.32)]
)
def test_detectable_ratios_are_those_of_table_14(dfs, ratio):
    assert round(detectable_ratio(*dfs), 2) == ratio


def test_iron_ore_needs_9_labs_for_trueness_and_strictly_11_for_precision():
    sigmas = (0.1, 0.2)
    needs = plan_comparison(sigmas, sigmas, 2, bias=0.4, ratio=4)
    assert [need.labs for need in needs] == [9, 10, 11]
    assert round(plan_comparison(sigmas, sigmas, 2, labs=10)[-1].reached, 2) == 4.03
    with pytest.raises(ValueError, match="would not reach"):
        plan_comparison(sigmas, sigmas, 2, ratio=1)


def test_a_plan_takes_a_for_an_unknown_b():
    sigmas = (0.1, 0.2)
    assert plan_comparison(sigmas, None, 2, ratio=4, bias=0.4) == plan_comparison(
        sigmas, sigmas, 2, ratio=4, bias=0.4
    )


def test_the_methods_of_a_plan_may_differ_in_labs_and_results():
    trueness, repeatability, overall = plan_comparison(
        (0.1, 0.2), (0.3, 0.1), 2, labs=10, n_a=4, labs_a=7
    )
    assert trueness.reached == pytest.approx(4 * (0.0425 / 7 + 0.055 / 10) ** 0.5)
    assert repeatability.reached == detectable_ratio(21, 10)
    assert (overall.reached, overall.labs_a) == (detectable_ratio(6, 9), 7)


def test_more_labs_for_b_make_up_for_fewer_of_a_but_not_without_end():
    # 0.045/6 + 0.045/p ≤ (0.4/4)² from p = 18 on.
    assert plan_comparison((0.1, 0.2), None, 2, bias=0.4, labs_a=6)[0].labs == 18
    with pytest.raises(ValueError, match="give method A more than 4"):
        plan_comparison((0.1, 0.2), None, 2, bias=0.4, labs_a=4)


def test_an_established_method_counts_as_200_degrees_of_freedom():
    needs = plan_comparison((0.1, 0.2), None, 2, ratio=3.5, established=True)
    found = [(need.labs, need.labs_a, round(need.reached, 2)) for need in needs]
    assert found == [(6, None, 3.47), (7, None, 3.47)]  # table 14 at 6 and 200
