import csv
import math
from statistics import mean, stdev, variance

import pytest

from labqc.rules import Plan, chart, limits
from labqc.rules.explain import explain_signals
from labqc.rules.signals import OPTIONAL_RULES, PANEL_RULES, RULES, WESTGARD_RULES
from tests.support.examples import SIGNALS, signalling
from tests.support.labs import example_rows
from tests.support.paths import public

PLANS = {
    "nickel": Plan(replicates=2, sigma_r=0.0375),
    "sulfur": Plan(replicates=2, conditions="intermediate", sigma_i=0.0133),
    "ash": Plan(reference=10.29, sigma_i=0.06645),
    "arsenic": Plan(replicates=2, reference=3.80, sigma_r=0.236),
}
EVERY_RULE = dict.fromkeys(OPTIONAL_RULES, True)


def grouped(rows, key, value):
    sets = {}
    for row in rows:
        sets.setdefault(row[key], []).append(row[value])
    return list(sets.values())


def example(control):
    return chart(grouped(example_rows(control), "set", "value"), PLANS[control])


def fired(sets, plan):
    return signalling(judged.record() for judged in chart(sets, plan))


def reference_rows(name):
    return list(csv.DictReader(public(f"reference/{name}").read_text().splitlines()))


@pytest.mark.parametrize("control", SIGNALS)
def test_the_standards_examples_give_their_signals_and_no_other(control):
    assert signalling(judged.record() for judged in example(control)) == SIGNALS[control]


def test_the_standards_examples_have_their_limits():
    nickel, sulfur, ash, arsenic = map(limits, PLANS.values())
    assert nickel.range == pytest.approx((None, None, 0.0423, 0.1063, 0.1382), abs=5e-5)
    assert sulfur.range[2:] == pytest.approx((0.0150, 0.0377, 0.0490), abs=5e-5)
    offsets = [line - 10.29 for line in ash.mean]
    assert offsets == pytest.approx([-0.1994, -0.1329, 0, 0.1329, 0.1994], abs=6e-5)
    assert ash.moving_range[2:] == pytest.approx((0.0750, 0.1883, 0.2449), abs=5e-5)
    assert (ash.cusum, arsenic.cusum) == pytest.approx((0.318, 0.799), abs=5e-4)
    assert arsenic.mean[::4] == pytest.approx((3.299, 4.301), abs=5e-4)


def test_the_standards_examples_have_their_mean_ranges():
    d2 = 2 / math.sqrt(math.pi)
    ranges = [mean(s.point.range for s in example(name)) / d2 for name in ("nickel", "sulfur")]
    moving = mean(judged.point.moving_range for judged in example("ash")[1:]) / d2
    assert [*ranges, moving] == pytest.approx([0.0488, 0.0126, 0.0303], abs=5e-5)


def test_a_cusum_signal_gives_its_start_and_the_size_of_the_shift():
    sets, plan = example("arsenic"), PLANS["arsenic"]
    assert sets[6].point.cusum_low * limits(plan).sigma_m == pytest.approx(-0.818, abs=5e-4)
    shift = 3.80 - mean(judged.point.mean for judged in sets[2:7])
    phrase = explain_signals(sets[6], plan, "ppm")["cusum.low"]
    assert f"about {shift:.3f} ppm low since set 3" in phrase


def test_the_nist_cusum_example_first_signals_at_14():
    rows = reference_rows("nist_cusum.csv")
    plan = Plan(reference=325, sigma_i=0.635, cusum_h=4.1959 / 0.635)
    sets = chart([row["x"] for row in rows], plan)
    assert signalling(judged.record() for judged in sets)["cusum.high"][0] == 14
    highs = [judged.point.cusum_high * 0.635 for judged in sets]
    assert highs == pytest.approx([float(row["s_hi"]) for row in rows], abs=0.006)


def test_the_piston_rings_pass_the_action_limit_at_37_to_39():
    sets = grouped(reference_rows("pistonrings.csv"), "sample", "diameter")
    plan = Plan(replicates=5, reference=74.00118, sigma_r=0.009785)
    assert fired(sets, plan)["mean.action"] == [37, 38, 39]


@pytest.mark.parametrize(
    ("settings", "sigma_m"),
    [
        ({"sigma_r": 3, "sigma_i": 5}, 5),
        ({"sigma_r": 3}, 3),
        ({"replicates": 4, "sigma_r": 4, "sigma_i": 5}, math.sqrt(25 - 16 * 0.75)),
        ({"replicates": 4, "sigma_r": 4}, 2),
        ({"replicates": 4, "sigma_i": 5, "conditions": "intermediate"}, 2.5),
        ({"sigma_i": "2%"}, 1),
    ],
)
def test_sigma_of_a_point_follows_from_what_is_given(settings, sigma_m):
    assert limits(Plan(reference=50, **settings)).sigma_m == pytest.approx(sigma_m)


@pytest.mark.parametrize(
    ("signal", "points", "expected"),
    [
        ("mean.warning", [2, 2.01, 3, 3.01, -2, -2.01], [2, 3, 6]),
        ("mean.action", [3, 3.01, -3, -3.01], [2, 4]),
        ("mean.two_warnings", [2.1, -2.1, 2, 2.1, 3.5, 2.1], [5, 6]),
        ("mean.run", [0.1] * 8 + [0] + [0.1] * 6 + [-0.1] * 7, [7, 8, 22]),
        ("moving_range.warning", [0, 2.83, -0.01, 3.7], [3]),
        ("moving_range.action", [0, 3.68, -0.01], [3]),
        ("cusum.high", [1.5, 1.5, 1.5, 2.29, 0.51, 0.5, 0.49], [5, 6]),
        ("cusum.low", [-5.29, -0.51, 9], [2]),
        ("mean.two_of_three", [2.1, 0, 2.1, 0, 0, 2.1, -2.1], [3]),
        ("mean.trend", [1, 2, 3, 4, 5, 6, 7, 8, 8, 7], [7, 8]),
        ("mean.ten_of_eleven", [0.1] * 5 + [-0.1] + [0.1] * 5 + [-0.1], [11]),
        ("mean.four_1s", [1, 1.1, 1.1, 1.1, 1.1, 0.9], [5]),
        ("mean.ten_x", [-0.1] * 10 + [0.1], [10]),
        ("ewma.high", [3, 0, 2, 2], [4]),
        ("ewma.low", [-3.01, 3], [1]),
    ],
)
def test_each_rule_fires_just_past_its_limit(signal, points, expected):
    plan = Plan(reference=0, sigma_i=1, rules=EVERY_RULE)
    assert fired(points, plan)[signal] == expected
    for judged in chart(points, plan):
        assert all(explain_signals(judged, plan, "g").values())


def test_a_value_on_a_limit_is_inside_where_floats_would_put_it_outside():
    assert (10.3 - 10) / 0.1 > 3
    assert fired([10.3], Plan(reference=10, sigma_i=0.1)) == {"mean.warning": [1]}


def test_a_range_under_the_lower_limit_signals_from_four_replicates_on():
    assert fired([[1, 1, 1]], Plan(replicates=3, sigma_r=1)) == {}
    low = fired([[1, 1, 1, "1.290"], [1, 1, 1, "1.310"]], Plan(replicates=4, sigma_r=1))
    assert low == {"range.low": [1]}


def test_retests_stay_off_the_chart():
    (judged,) = chart([[5.0, 5.3, 5.1, 5.36]], Plan(replicates=2, sigma_r=0.1))
    assert (judged.point.mean, judged.point.range) == (5.15, 0.3)
    assert judged.signals == ("acceptance.retest", "range.warning")


def test_a_level_dependent_sigma_charts_range_over_sigma():
    plan = Plan(replicates=2, sigma_r="1%")
    assert [s.point.range_ratio for s in chart([[99, 101], [9.9, 10.1]], plan)] == [2, 2]
    assert limits(plan).range_in_sigmas


def test_a_rule_can_be_off_or_have_another_severity():
    rules = {"mean.action": "warning", "cusum.high": False}
    (judged,) = chart([9], Plan(reference=0, sigma_i=1, rules=rules))
    assert (judged.signals, judged.severity) == (("mean.action",), "warning")
    assert Plan().severities.keys() == RULES.keys() - {
        *OPTIONAL_RULES,
        *PANEL_RULES,
        *WESTGARD_RULES,
    }


@pytest.mark.parametrize(
    ("values", "severity"),
    [
        (["<4.8", "<4.8"], "warning"),
        (["<4.7", "<4.7"], "action"),
        ([">5.4", 5.2], "action"),
        (["OVER", 5.0], "warning"),
        (["<4.8", 5.3], "action"),  # by the range alone
    ],
)
def test_a_censored_set_is_an_action_only_where_its_bound_proves_one(values, severity):
    plan = Plan(replicates=2, reference=5, sigma_r=0.1, sigma_i=math.sqrt(0.015) - 1e-9)
    (judged,) = chart([values], plan)
    assert (judged.verdict.status, judged.signals) == ("unchecked", ("result.censored",))
    assert (judged.severity, judged.point.mean) == (severity, None)
    assert judged.record()["values"][0] == values[0]


def test_a_censored_set_neither_feeds_nor_resets_the_sums():
    sets = chart([2, "<9", 2], Plan(reference=0, sigma_i=1))
    assert [judged.point.cusum_high for judged in sets] == [1.5, None, 3]


def test_a_baseline_freezes_the_mean_and_sds_of_its_first_usable_sets():
    pairs = [[10.1, 10.3], [9.7, 9.8], [10.0, 10.4], [9.9, 9.9]]
    sets = chart([*pairs[:2], ["<1", 9], *pairs[2:], [11, 11.2]], Plan(replicates=2, baseline=4))
    means = [mean(pair) for pair in pairs]
    assert [judged.version for judged in sets] == [1, 1, 1, 1, 1, 2]
    assert {judged.verdict.status for judged in sets[:5]} == {"unchecked"}
    assert sets[5].point.z == pytest.approx((11.1 - mean(means)) / stdev(means), rel=1e-4)
    pooled = math.sqrt(mean(map(variance, pairs)))
    assert sets[5].point.range_ratio == pytest.approx(0.2 / pooled, rel=1e-4)


def test_a_baseline_keeps_a_stated_reference_and_never_freezes_an_sd_of_zero():
    sets = chart([7, 7, 7, 7, 8, 9], Plan(reference=6, baseline=3))
    assert [judged.point.z for judged in sets[:5]] == [None] * 5
    assert sets[5].point.z == pytest.approx(3 / stdev([7, 7, 7, 7, 8]), rel=1e-5)
