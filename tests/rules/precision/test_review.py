import random
import statistics
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from labqc.rules.plan import Plan
from labqc.rules.precision.review.comparison import compare
from labqc.rules.precision.review.design import Factor, MeasuredSet
from labqc.rules.precision.review.findings import review
from tests.support.studies import example, series

PLAN = Plan(replicates=2, reference=100, sigma_r=1, sigma_i="1.41421")


def sources(sets, plan=PLAN):
    found = review(sets, plan).estimate
    return found.name, [share.source for share in found.shares], " ".join(found.notes)


def by_day(states, days=1, effect=0):
    return lambda day, _: (f"x{day // days % states}", effect * (day // days % states == 0))


def by_run(_, run):
    return f"x{run}", 0


def test_a_stable_series_gives_its_sds_and_no_finding():
    sets = series(1)
    found = review(sets, PLAN)
    within = statistics.fmean(float(statistics.variance(each.values)) for each in sets)
    between = float(statistics.variance(statistics.mean(each.values) for each in sets))
    assert found.estimate.s_r.value**2 == pytest.approx(within)
    assert found.estimate.s_i.value**2 == pytest.approx(between + within / 2)
    assert found.findings == []


def test_the_estimate_is_named_only_for_factors_that_changed():
    sets = series(1, operator=by_day(3), equipment=by_day(1))
    name, names, notes = sources(sets)
    assert (name, names) == ("s_I(TO)", ["operator", "time", "repeatability"])
    assert "for the operators at hand" in notes
    assert review(series(1), PLAN).estimate.s_i_general is None


def test_nested_factors_each_get_a_share():
    sets = series(1, per_day=2, calibration=by_day(99, 5), equipment=by_day(2, 45))
    names = ["equipment", "calibration", "time", "set", "repeatability"]
    assert sources(sets)[:2] == ("s_I(TCE)", names)


def test_crossed_factors_each_get_the_component_of_the_two_way_table():
    sets = series(1, per_day=3, operator=lambda day, run: (f"x{run}", run + (day * run % 3)))
    found = review(sets, PLAN).estimate
    table = np.array([float(statistics.mean(each.values)) for each in sets]).reshape(90, 3)
    days, operators = table.mean(axis=1), table.mean(axis=0)
    rest = np.square(table - days[:, None] - operators + table.mean()).sum() / (89 * 2)
    within = found.s_r.value**2
    expected = {
        "operator": operators.var(ddof=1) - rest / 90,
        "time": days.var(ddof=1) - rest / 3,
        "set": rest - within / 2,
        "repeatability": within,
    }
    assert {each.source: each.variance for each in found.shares} == pytest.approx(expected)
    assert found.s_i_general.value**2 == pytest.approx(sum(expected.values()))
    assert sum(each.at_hand for each in found.shares) == pytest.approx(found.s_i.value**2, rel=0.01)


def test_a_window_with_too_many_states_gets_the_shares_of_its_later_sets():
    sets = series(1, 900, 2, operator=by_run, calibration=by_day(999, 2))
    found = review(sets, PLAN).estimate
    assert found.sets == 1800
    assert "The shares are of the last 900 sets." in found.notes
    assert compare(sets, Factor.OPERATOR, one_material=True).conclusion.startswith("Over the last")


def test_factors_that_change_together_are_said_to_be_inseparable():
    name, names, notes = sources(series(1, calibration=by_day(999)))
    assert (name, names) == ("s_I(TC)", ["time + calibration", "repeatability"])
    assert "cannot be told apart" in notes


def test_single_results_give_s_i_and_no_s_r():
    sets = series(2, n=1)
    found = review(sets, Plan(reference=100, sigma_i="1.41")).estimate
    assert found.s_r is None
    assert found.s_i.value == pytest.approx(
        float(statistics.stdev(each.values[0] for each in sets))
    )


@pytest.mark.parametrize("seed", range(60))
def test_any_pattern_of_labels_gives_shares_that_add_up(seed):
    rng = random.Random(seed)

    def pattern():
        states, days = rng.choice([1, 2, 3, 99]), rng.choice([1, 2, 7])
        at_random = lambda *_: (rng.choice(["a", "b", None]), 0)  # noqa: E731
        return rng.choice([by_day(states, days), by_run, at_random])

    days, n = rng.choice([1, 3, 12]), rng.choice([1, 2])
    labels = {name: pattern() for name in ("operator", "equipment", "calibration")}
    sets = series(seed, days, 12 // days + rng.randrange(2), n, **labels)
    found = review(sets, Plan(replicates=n)).estimate
    assert sum(share.share for share in found.shares) == pytest.approx(1)
    assert sum(share.df for share in found.shares) == found.results - 1


def test_routine_samples_measured_on_two_days_follow_clause_8_2():
    values, samples = example("carbon.csv", "sample")
    conditions = tuple({Factor.TIME: state, Factor.OPERATOR: state} for state in "12")
    sets = [
        MeasuredSet(samples[i], (values[i], values[i + 1]), conditions)
        for i in range(0, len(values), 2)
    ]
    found = review(sets, Plan(replicates=2, conditions="intermediate", routine=True))
    assert [suspect.set for suspect in found.suspects] == ["20", "24"]
    assert (found.estimate.name, round(found.estimate.s_i.value, 4)) == ("s_I(TO)", 0.0161)
    assert round(found.without_suspects.s_i.value, 5) == 0.00287


def test_routine_samples_are_judged_at_their_own_level():
    rng = random.Random(4)
    sets = []
    for day in range(60):
        level = 1000 if day % 20 == 0 else 10
        values = tuple(Decimal(rng.gauss(level, level / 50)) for _ in range(2))
        sets.append(MeasuredSet(str(day), values, ({Factor.TIME: str(day)},) * 2))
    found = review(sets, Plan(replicates=2, routine=True, sigma_r="2%"))
    assert (found.suspects, found.findings) == ((), [])
    tight = Plan(replicates=2, routine=True, sigma_r="1%")
    assert review(sets, tight).findings == ["precision.degraded"]


def test_a_sigma_that_is_no_plain_share_of_the_level_gives_s_r_at_the_mean_level():
    # Each pair differs by 2 σ of its own level, so s_r is √2 σ at every level.
    pairs = [(level - (1 + level / 10), level + (1 + level / 10)) for level in [10, 90] * 6]
    sets = [MeasuredSet("s", tuple(map(Decimal, pair)), ({},) * 2) for pair in pairs]
    found = review(sets, Plan(replicates=2, routine=True, sigma_r="1 + 0.1*m")).estimate
    assert (found.s_r.value, found.relative) == (pytest.approx(6 * 2**0.5), False)
    assert "at the mean level, 50" in " ".join(found.notes)


def test_a_lone_result_of_a_routine_sample_is_counted_and_not_used():
    sets = series(1, days=14)
    sets[:3] = [replace(each, values=each.values[:1], complete=False) for each in sets[:3]]
    found = review(sets, Plan(replicates=2, routine=True))
    assert (found.estimate.sets, found.incomplete) == (11, 3)
    assert found.notes == (
        "3 of 14 sets lack a replicate; those with a single result (3) are left out.",
    )


@pytest.mark.parametrize(
    ("change", "smaller"),
    [({"sigma_r": 1.4, "sigma_day": 0}, "s_I(T)"), ({"sigma_r": 0.4, "sigma_day": 5}, "s_r")],
)
def test_limits_are_not_called_too_wide_while_precision_is_degraded(change, smaller):
    found = review(series(1, **change), replace(PLAN, sigma_i=3))
    assert found.findings == ["precision.degraded"]
    assert found.opposed.startswith(f"{smaller} is clearly smaller")


def test_the_test_of_bias_is_welchs_with_the_certificates_uncertainty():
    sets = series(1, days=12, n=1, equipment=by_day(1, effect=1.5))
    plan = Plan(reference=100, sigma_i="1.4")
    values = [float(each.values[0]) for each in sets]
    own = statistics.variance(values) / 12
    t, df = (statistics.mean(values) - 100) / (own + 0.25) ** 0.5, 11 * (1 + 0.25 / own) ** 2
    test = review(sets, plan, reference_uncertainty=0.5).tests[-1]
    assert (test.of, test.p) == ("mean", pytest.approx(2 * stats.t.sf(abs(t), df)))


@pytest.mark.parametrize(
    ("sets", "reason"),
    [
        (series(1, days=9), "too little data: 9 of the 10 sets"),
        (series(1, sigma_r=0, sigma_day=0), "all results are equal"),
    ],
)
def test_too_little_data_is_said_and_gives_no_number(sets, reason):
    found = review(sets, PLAN)
    assert found.estimate is None
    assert reason in found.reason


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"sigma_day": 2}, "precision.degraded"),
        ({"sigma_r": 1.5, "sigma_day": 0}, "precision.degraded"),
        ({"sigma_r": 0.5, "sigma_day": 0.5}, "precision.limits_too_wide"),
        ({"equipment": by_day(1, effect=1)}, "bias.significant"),
    ],
)
def test_each_change_gives_its_finding_alone(change, finding):
    assert review(series(1, **change), PLAN).findings == [finding]


@pytest.mark.parametrize(("failures", "findings"), [(10, []), (11, ["acceptance.frequent"])])
def test_retests_are_frequent_from_11_in_90(failures, findings):
    sets = [replace(each, retested=i < failures) for i, each in enumerate(series(1))]
    assert review(sets, PLAN).findings == findings


def test_a_finding_lasts_through_evidence_too_weak_to_start_it():
    sets = [replace(each, retested=i < 9) for i, each in enumerate(series(1))]
    lasting = ["acceptance.frequent"]
    assert review(sets, PLAN).findings == []
    assert review(sets, PLAN, lasting=lasting).findings == lasting
    assert review(sets[3:], PLAN, lasting=lasting).findings == []


def test_one_blunder_is_a_suspect_and_not_a_loss_of_precision():
    sets = series(1)
    sets[40] = replace(sets[40], values=(Decimal(100), Decimal(160)))
    sets[50] = replace(sets[50], values=(Decimal(130), Decimal(130)))
    found = review(sets, PLAN)
    assert [(each.set, each.test) for each in found.suspects] == [
        ("40-0", "Cochran"),
        ("50-0", "Grubbs high"),
    ]
    assert found.estimate.s_i.value > 3 * found.without_suspects.s_i.value
    assert found.findings == []


def test_on_stable_data_with_several_sets_a_day_each_test_keeps_its_level():
    found = Counter()
    for seed in range(400):
        tests = review(series(seed, days=20, per_day=3, operator=by_run), PLAN).tests
        found.update((test.signal, test.of) for test in tests if test.found)
    # 4 are expected of each test. A t test on single results finds bias about 80 times.
    assert max(found.values()) <= 10


def test_a_learned_sigma_is_not_taken_for_the_truth():
    plan = Plan(reference="100.4", sigma_m="1.1", baseline=20)
    sets = series(2, n=1)
    assert review(sets, plan).findings == ["precision.degraded", "bias.significant"]
    assert review(sets, plan, learned=["reference", "sigma_m"]).findings == []


def test_the_operator_who_reads_high_is_named():
    found = compare(series(1, operator=by_day(3, effect=2)), Factor.OPERATOR, one_material=True)
    assert found.stands_out == ("x0",)
    assert "x0 reads 1." in found.conclusion or "x0 reads 2." in found.conclusion
    assert max(found.members, key=lambda member: member.h).name == "x0"


def test_the_instrument_that_scatters_is_named():
    sets = series(1, equipment=by_day(2)) + series(2, 30, sigma_r=3, equipment=lambda *_: ("z", 0))
    assert compare(sets, Factor.EQUIPMENT, one_material=False).stands_out == ("z",)


def test_of_two_that_differ_neither_is_blamed():
    found = compare(series(1, operator=by_day(2, effect=2)), Factor.OPERATOR, one_material=True)
    assert found.stands_out == ()
    assert "higher than x1" in found.conclusion


def test_equal_operators_do_not_stand_out_and_one_alone_is_not_compared():
    found = compare(series(1, operator=by_day(4)), Factor.OPERATOR, one_material=True)
    assert found.conclusion == "None stands out."
    assert compare(series(1, operator=by_day(1)), Factor.OPERATOR, one_material=True) is None


def test_one_blunder_does_not_make_an_operator_stand_out():
    sets = series(1, operator=by_day(3))
    sets[40] = replace(sets[40], values=(Decimal(100), Decimal(120)))
    assert compare(sets, Factor.OPERATOR, one_material=True).stands_out == ()
