"""The review on ordinary rosters. `make bench ARGS=rosters` runs the simulations at length."""

import statistics
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from labqc.rules.plan import Plan
from labqc.rules.precision.review.design import Factor
from labqc.rules.precision.review.findings import review
from tests.support import rosters
from tests.support.rosters import operators
from tests.support.studies import series


def means(sets):
    return np.array([float(statistics.mean(each.values)) for each in sets])


def test_with_a_stand_in_s_i_is_the_results_own_sd():
    errors = [rosters.error_of_s_i(rosters.with_stand_in(s, 1 + s % 2)) for s in range(40)]
    assert max(map(abs, errors)) < 0.01


@pytest.mark.parametrize("factor", ["operator", "equipment", "calibration"])
def test_labels_that_are_each_met_once_change_neither_s_i_nor_the_finding(factor):
    plan = Plan(replicates=2, reference=100, sigma_r=1, sigma_i="1.1")
    rare = {factor: lambda day, _: (str(day) if day % 15 == 7 else "usual", 0)}
    labelled, plain = review(series(3, 60, **rare), plan), review(series(3, 60), plan)
    assert labelled.estimate.s_i == plain.estimate.s_i
    assert [test.p for test in labelled.tests] == [test.p for test in plain.tests]
    assert labelled.findings == ["precision.degraded"]


def test_calibrations_that_span_days_cost_s_i_degrees_of_freedom():
    found = review(rosters.on_shifts(1, 2, labelled=True), Plan(replicates=2)).estimate
    assert 11 < found.s_i.df < 30


def test_a_paired_offset_of_one_sigma_r_is_found():
    found = [operators(rosters.paired(seed, 1, offset=1)).conclusion for seed in range(60)]
    assert sum(text.startswith("b reads") and "higher" in text for text in found) >= 54


@pytest.mark.slow(seconds=4)
@pytest.mark.parametrize("labelled", [True, False])
def test_equal_operators_on_shifts_are_seldom_named(labelled):
    windows = (rosters.on_shifts(seed, 1 + seed % 2, labelled=labelled) for seed in range(400))
    assert sum(operators(sets).differ for sets in windows) <= 12


def test_an_unbiased_lab_with_an_uncertain_certificate_is_seldom_called_biased():
    assert sum(rosters.is_called_biased(seed, 0.707) for seed in range(200)) <= 6
    assert sum(rosters.is_called_biased(seed, 0.707, stated=False) for seed in range(30)) >= 10
    assert sum(rosters.is_called_biased(seed, 0.707, bias=4) for seed in range(30)) >= 27


def test_on_shared_days_the_test_is_the_paired_t_test():
    sets = rosters.paired(1, 2, offset=0.3)
    expected = stats.ttest_rel(means(sets)[::2], means(sets)[1::2]).pvalue
    assert operators(sets).p == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("labelled", [True, False])
def test_on_shifts_the_test_is_the_f_test_of_the_shifts_means(labelled):
    sets = rosters.on_shifts(1, 2, labelled=labelled)
    weeks = means(sets).reshape(12, 5).mean(axis=1)
    expected = stats.f_oneway(weeks[::3], weeks[1::3], weeks[2::3]).pvalue
    assert operators(sets).p == pytest.approx(expected, rel=1e-3)


def test_an_operator_who_is_far_off_is_named_on_shifts_too():
    assert operators(rosters.on_shifts(1, 2, labelled=True, offset=8)).stands_out == ("op-0",)


def test_an_operator_is_not_blamed_for_the_instrument_that_they_mostly_use():
    def instrument(day, run):
        second = run if day % 4 else 1 - run
        return f"i{second}", 4 * second

    sets = series(1, 60, 2, operator=lambda _, run: ("ab"[run], 0), equipment=instrument)
    found = operators(sets)
    assert found.conclusion == "None stands out."
    assert abs(found.members[0].mean - found.members[1].mean) < 0.4


def test_what_cannot_be_told_from_the_operator_is_said():
    def turn(day, _):
        return f"x{day // 30}", 2 * (day // 30)

    found = operators(series(1, 60, operator=turn, equipment=turn))
    assert "They also differ in equipment and period, which may be the cause." in found.conclusion


def test_one_day_each_is_too_little_to_compare_means():
    found = operators(series(1, 2, 6, operator=lambda day, _: (f"x{day}", 5 * day)))
    assert (found.p, found.stands_out) == (None, ())
    assert "cannot be compared" in found.conclusion


def test_of_single_results_the_one_who_scatters_within_shifts_is_named():
    sets = rosters.on_shifts(1, 1, labelled=True)
    for i, each in enumerate(sets):
        if each.state(Factor.OPERATOR) == "op-2":
            sets[i] = replace(each, values=(each.values[0] + 3 * (-1) ** i,))
    assert operators(sets).stands_out == ("op-2",)


def test_an_operator_whose_sets_all_lack_a_replicate_has_no_sd():
    sets = series(1, 30, operator=lambda day, _: ("ab"[day % 2], 0))
    sets[::2] = [replace(each, values=each.values[:1], complete=False) for each in sets[::2]]
    assert [member.sd is None for member in operators(sets).members] == [True, False]
