"""The review, and the limits proposed from it, on data as a careless lab has it."""

import json
import random
from statistics import fmean, stdev

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import limits
from labqc.daemon.lab.precision.schedule import recompute, recompute_due
from labqc.daemon.lab.precision.window import label_key
from labqc.rules.plan import Plan
from labqc.rules.precision.review.findings import BIASED, DEGRADED, review
from labqc.storage.qc.estimates import latest_estimates
from tests.support.labs import DAY, LocalLab
from tests.support.studies import series

PAIRS = 'replicates = 2\nretest = "none"\n'


@pytest.fixture
def make():
    labs = []

    def make(settings, sets, operators=(None,)):
        labs.append(lab := LocalLab(f"[controls.c]\n{settings}"))
        send(lab, sets, operators)
        return lab

    yield make
    for lab in labs:
        lab.db.close()


def send(lab, sets, operators=(None,)):
    messages = []
    for i, values in enumerate(sets):
        lab.now += DAY
        time, operator = iso(lab.now), operators[i % len(operators)]
        messages.append(
            {"control": "c", "set": time, "time": time, "values": values, "operator": operator}
        )
    assert not lab.send(messages, alert=False).rejects


def drawn(count, mean, sd, n=1, seed=1):
    chance = random.Random(seed)
    return [[f"{chance.gauss(mean, sd):.3f}" for _ in range(n)] for _ in range(count)]


def reviewed(lab):
    recompute(lab, [1])
    with lab.db.read() as tx:
        return json.loads(latest_estimates(tx, [1])[1].detail)


def proposed(lab):
    recompute(lab, [1])
    return limits.propose(lab, 1, "qa", from_estimate=True)


def under(limit, sets):
    return [[value if float(value) >= limit else f"<{limit}"] for [value] in sets]


def test_a_blunder_does_not_widen_the_proposed_limits(make):
    sets = drawn(30, 100, 0.5, n=2)
    lab = make(PAIRS + "reference = 100\nsigma_r = 0.5\nsigma_i = 0.6", [*sets, ["1001", "100.1"]])
    proposal = proposed(lab)
    s_r = fmean((float(a) - float(b)) ** 2 / 2 for a, b in sets) ** 0.5
    assert float(proposal.plan.sigma_r) == pytest.approx(s_r, rel=1e-3)
    assert proposal.basis.endswith("less 1 suspect set")
    assert proposal.warning is None


@pytest.mark.parametrize(
    ("settings", "key"),
    [('sigma_r = "5%"', "sigma_r"), ('conditions = "intermediate"\nsigma_i = "5%"', "sigma_i")],
)
def test_a_routine_series_with_a_relative_sigma_is_proposed_a_percentage(make, settings, key):
    sets = [[str(98 * k), str(102 * k)] for k in range(1, 400, 20)]
    proposal = proposed(make(f"{PAIRS}routine = true\n{settings}", sets))
    assert getattr(proposal.plan, key) == "2.828%"  # 4 % / √2


def test_a_proposal_from_a_few_days_says_so(make):
    lab = make("reference = 100\nsigma_i = 1", drawn(1, 100, 1))
    for [value] in drawn(10, 100, 1):
        lab.measure("c", value)
    assert "under 10 days" in proposed(lab).basis


def test_what_censoring_leaves_is_neither_too_precise_nor_biased(make):
    lab = make("reference = 2\nsigma_i = 0.3", under(1.9, drawn(80, 2, 0.3)))
    found = reviewed(lab)
    assert found["s_i"] < 0.75 * 0.3
    assert found["findings"] == []
    assert "Sets with a censored value are left out" in found["notes"][0]
    with pytest.raises(UsageError, match="may be too small: the sets with a censored value"):
        proposed(lab)


def test_a_bias_towards_the_censored_side_is_still_found(make):
    lab = make("reference = 2.6\nsigma_i = 0.3", under(1.9, drawn(40, 2, 0.3)))
    assert reviewed(lab)["findings"] == [BIASED]


def test_a_series_that_is_mostly_censored_has_no_estimate(make):
    found = reviewed(make("reference = 2\nsigma_i = 0.3", drawn(12, 3, 0.1) + [["<2"]] * 13))
    assert (found["s_i"], found["reason"]) == (None, "13 of 25 sets are censored")


def test_a_step_of_the_last_digit_is_no_suspect_no_finding_and_nobody_s_fault(make):
    sets = [["5.0", "5.1" if day in (7, 21, 35) else "5.0"] for day in range(60)]
    lab = make(PAIRS + "reference = 5\nsigma_r = 0.03\nsigma_i = 0.05", sets, "ab")
    found = reviewed(lab)
    assert (found["suspects"], found["findings"]) == ([], [])
    assert found["comparisons"][0]["conclusion"] == "None stands out."
    with pytest.raises(UsageError, match=r"under half the resolution of the results, 0\.1"):
        proposed(lab)
    send(lab, [["5.0", "5.4"]])
    assert len(reviewed(lab)["suspects"]) == 1


def test_equal_replicates_do_not_take_the_range_chart_away(make):
    sets = [values * 2 for values in drawn(12, 100, 1)]
    with pytest.raises(UsageError, match="within every set are equal"):
        proposed(make(PAIRS + "reference = 100\nsigma_r = 0.5\nsigma_i = 1", sets))


def test_one_operator_in_several_spellings_is_one_operator(make):
    spellings = "J. Smith", "j smith", "J_Smith", "-", None
    found = reviewed(make("reference = 100\nsigma_i = 1", drawn(30, 100, 1), spellings))
    assert (found["name"], found["comparisons"]) == ("s_I(T)", [])
    assert label_key("op-1") == label_key("OP1")
    assert label_key("1.11") != label_key("11.1")


def test_a_new_material_without_a_lot_is_neither_imprecision_nor_bias(make):
    lab = make("reference = 100\nsigma_i = 1", drawn(20, 100, 1))
    lab.reconfigure("[controls.c]\nreference = 110\nsigma_i = 1")
    assert reviewed(lab)["reason"].startswith("too little data: 0 of the 10 sets")
    assert recompute_due(lab) == 0
    send(lab, sets := drawn(20, 110, 1, seed=2))
    found = reviewed(lab)
    assert found["s_i"] == pytest.approx(stdev(float(value) for [value] in sets))
    assert found["findings"] == []
    assert found["notes"][0].endswith("with another reference, are left out (20).")


@pytest.mark.parametrize(("before", "after", "findings"), [(10, 100, []), (100, 103, [BIASED])])
def test_a_corrected_reference_keeps_every_set(make, before, after, findings):
    lab = make(f"reference = {before}\nsigma_i = 1", drawn(20, 100, 1))
    lab.reconfigure(f"[controls.c]\nreference = {after}\nsigma_i = 1")
    send(lab, drawn(2, 100, 1, seed=2))
    found = reviewed(lab)
    assert (found["s_i_df"], found["findings"]) == (pytest.approx(21), findings)


def test_limits_that_a_panel_learned_are_tested_as_the_estimates_that_they_are():
    learned, counts = ("reference", "sigma_m"), {BIASED: 0, DEGRADED: 0}
    for seed in range(100):
        sets = series(seed, 110, n=1)
        first = [float(each.values[0]) for each in sets[:20]]
        figures = {"reference": round(fmean(first), 4), "sigma_m": round(stdev(first), 4)}
        plan = Plan(preset="panel", learned=learned, days=20, dof=19, **figures)
        for finding in set(review(sets[20:], plan, learned=learned).findings) & counts.keys():
            counts[finding] += 1
    assert max(counts.values()) <= 4  # of 100, at a stated 1 %
