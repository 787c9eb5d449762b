import csv
from statistics import NormalDist

import pytest

from labqc.rules.plan import Plan
from labqc.rules.signals import DEFAULT_RULES
from labqc.rules.simulation.run_length import cusum_run_length, run_lengths, standard_form
from tests.support.paths import public

below = NormalDist().cdf


def only(*rules):
    return {name: name in rules for name in DEFAULT_RULES}


def agrees(average, exact):
    return abs(average.sets - exact) < 3.5 * average.error


@pytest.mark.parametrize(("h", "printed"), [(4.79, [376, 9.96, 3.87]), (5, [465, 10.4, 4.01])])
def test_cusum_run_lengths(h, printed):
    assert [float(f"{cusum_run_length(0.5, h, shift):.3g}") for shift in (0, 1, 2)] == printed


def test_cusum_run_lengths_agree_with_the_published_ones():
    with public("reference/cusum_arl.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["headstart"] == "0"]
    assert len(rows) > 20
    for row in rows:
        k, h, shift = (float(row[key]) for key in ("k", "h", "shift"))
        found = cusum_run_length(k, h, shift, sides=2 if row["sided"] == "two" else 1)
        assert found == pytest.approx(float(row["arl"]), rel=4e-3)


def test_the_simulated_cusum_agrees_with_the_exact_one():
    plan = Plan(reference=5, sigma_i=0.1, cusum_h=3, rules=only("cusum.high", "cusum.low"))
    for found in run_lengths(plan, effort=0.15)[:3]:
        assert agrees(found.action, found.cusum)


def test_the_mean_chart_alone_has_the_run_lengths_of_theory():
    rules = only("mean.warning", "mean.action")
    plan = Plan(replicates=2, reference=5, sigma_r=0.1, sigma_i=0.3, rules=rules)
    stable, one, two, _ = run_lengths(plan, effort=0.1)
    assert agrees(stable.any_signal, 1 / (2 * below(-2)))
    assert agrees(one.action, 1 / (below(-2) + below(-4)))
    assert agrees(two.action, 1 / below(-1))
    assert stable.cusum is None


def test_duplicates_without_a_reference_catch_only_a_wider_spread():
    plan = Plan(replicates=2, sigma_r="1.8%", rules=only("acceptance.retest"))
    stable, doubled = run_lengths(plan, effort=0.1)
    assert agrees(stable.any_signal, 1 / (2 * below(-2.8 / 2**0.5)))
    assert agrees(doubled.any_signal, 1 / (2 * below(-1.4 / 2**0.5)))
    assert stable.action is None


def test_a_signal_too_rare_to_average_gives_only_a_bound():
    plan = Plan(reference=0, sigma_i=1, cusum_h=50, rules=only("cusum.high"))
    assert run_lengths(plan, effort=0.01)[0].action.error is None


def test_plans_that_differ_only_in_scale_or_are_still_learning_are_one_plan():
    assert standard_form(Plan(reference=5, sigma_i=0.1)) == standard_form(Plan(baseline=20))
    assert run_lengths(Plan()) == []
