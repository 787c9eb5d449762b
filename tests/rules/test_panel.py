"""The preset "panel": its constants against an independent calculation, and its budget by
simulation."""

import math

import pytest
from scipy import optimize, stats

from labqc.rules.charting.lines import limits
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Entry, Position
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.panel.budget import line, series_test
from labqc.rules.plan import Plan
from tests.support.labs import DAY, HOUR, START
from tests.support.simulated import false_actions, runs_to_catch, trained

FIVE_DAYS = [
    [f"{mean + gap:.1f}" for gap in (0.1, 0.1, -0.1, -0.1)] for mean in (10.1, 10.4, 9.8, 10.2, 9.7)
]


def folded(days, **settings):
    """The sets in order, and the plans."""
    timeline = Timeline([Version(1, Position(0), Plan(preset="panel", **settings))])
    timed = [
        (START + day * DAY + n * HOUR, str(value))
        for day, values in enumerate(days)
        for n, value in enumerate(values)
    ]
    entries = [Entry(time, 0, number, value) for number, (time, value) in enumerate(timed, 1)]
    return list(fold(entries, timeline, Head(), {}).sets.values()), [
        each.plan for each in timeline.versions
    ]


@pytest.mark.parametrize(
    ("series", "action", "sum_limit", "lines"),
    [
        (1, 3.000, 2.039, [4.28, 3.45, 3.13]),
        (43, 3.783, 2.990, [6.69, 4.70, 4.04]),
        (215, 4.166, 3.527, [8.39, 5.43, 4.51]),
    ],
)
def test_the_lines_of_a_budget(series, action, sum_limit, lines):
    test = series_test(Plan(preset="panel", group_series=series))
    assert (round(test.action, 3), round(test.sum_limit, 3)) == (action, sum_limit)
    assert [round(line(test.chance, dof), 2) for dof in (8, 19, 59)] == lines
    chance = min(0.0027, 0.02 / (3 * series))
    root = optimize.brentq(lambda b: math.exp(3 * b) - 3 * b - 1 - 9 / chance, 0.1, 10)
    assert (test.action, test.sum_limit) == pytest.approx(
        (stats.norm.isf(chance / 2), root - 0.666)
    )


@pytest.mark.parametrize(
    ("value", "series", "score", "signals"),
    [(11.5, 1, 2.67, ()), (13.0, 1, 3.58, ("score.action",)), (13.0, 43, 3.58, ("score.warning",))],
)
def test_five_days_give_limits_for_the_sixth(value, series, score, signals):
    sets, (_, plan) = folded([*FIVE_DAYS, [value]], group_series=series)
    assert (float(plan.reference), round(float(plan.sigma_m), 4), round(plan.dof, 2)) == (
        10.04,
        0.3311,
        4.83,
    )
    assert plan.provisional
    assert not any(each.checked for each in sets[:-1])
    assert (round(sets[-1].point.score, 2), sets[-1].signals) == (score, signals)


def test_three_high_days_are_an_action_by_the_daily_sum():
    sets, _ = folded([[2.5], [2.8], [2.4]], reference=0, sigma_i=1, group_series=43)
    assert [each.point.cusum_high for each in sets] == [1.0, 2.3, 3.2]
    assert [each.signals for each in sets] == [(), (), ("daily.high",)]


def test_the_checks_of_one_day_count_once_in_the_sum():
    sets, _ = folded([[2.5] * 8], reference=0, sigma_i=1, group_series=43)
    assert {(each.point.cusum_high, each.signals) for each in sets} == {(1.0, ())}


def test_limits_step_on_their_days_and_are_then_frozen():
    sets, plans = folded([[10 + day % 7 / 10] for day in range(75)])
    assert [plan.days for plan in plans] == [0, 10, 15, 20, 30, 40, 60]  # 5 days have too few
    assert [plan.provisional for plan in plans] == [False, *[True] * 5, False]
    assert [each.version for each in sets[9:11] + sets[59:61]] == [1, 2, 6, 7]


def test_one_wild_value_does_not_blind_the_chart():
    days = [[10 + day % 7 / 10] for day in range(21)]
    _, clean = folded(days)
    _, spoilt = folded([*days[:3], [99], *days[4:]])
    assert float(spoilt[-1].sigma_m) < 2 * float(
        clean[-1].sigma_m
    )  # a plain SD grows a hundredfold


def test_a_result_on_the_action_line_is_inside():
    line = limits(Plan(preset="panel", reference=0, sigma_i=1, group_series=43)).mean.upper_action
    sets, _ = folded([[line], [0], [0], [-line - 1e-6]], reference=0, sigma_i=1, group_series=43)
    assert [each.signals for each in sets] == [("score.warning",), (), (), ("score.action",)]


def test_a_negligible_deviation_is_no_action():
    sets, _ = folded([[109], [111]], reference=100, sigma_i=1, negligible="10%")
    assert [each.severity for each in sets] == ["warning", "action"]


@pytest.mark.parametrize(
    ("stated", "learned"), [({"reference": 10}, ("sigma_m",)), ({"sigma_i": 0.3}, ("reference",))]
)
def test_what_is_stated_is_not_learned(stated, learned):
    _, (_, plan) = folded([*FIVE_DAYS, [10]], **stated)
    assert plan.learned == learned
    assert {name: float(getattr(plan, name)) for name in stated} == stated


@pytest.mark.parametrize(
    ("series", "replicates", "correlated", "labs"),
    [(1, 1, False, 20), (1, 2, True, 5), (43, 1, True, 1)],
)
def test_stable_runs_keep_to_the_budget(series, replicates, correlated, labs):
    """`make bench ARGS=alarms` has every case, with enough runs to tell 1.5 % from 2 %."""
    held, judged = false_actions(series, replicates, correlated, range(labs))
    assert judged > 350
    assert held <= 0.02 * judged


def test_real_faults_are_caught_among_43_series():
    lab = trained(43, 1, False, seed=1)
    assert sum(runs_to_catch(lab, 6, False, seed, most=1) == 1 for seed in range(40)) >= 36
    assert sum(runs_to_catch(lab, 2, True, seed) is not None for seed in range(20)) >= 15
