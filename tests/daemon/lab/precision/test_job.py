import json
import random

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.precision import schedule as job
from labqc.daemon.lab.precision.reviewing import keep, review_series
from labqc.storage.alerting.incidents import incidents
from labqc.storage.qc.estimates import estimates_of, latest_estimates
from labqc.storage.qc.series import all_series
from labqc.storage.qc.versions import find_versions
from tests.support.labs import DAY, HOUR, LocalLab

CONFIG = """
[controls.gold]
unit = "g/t"
replicates = 2
retest = "none"
reference = 100
sigma_r = 1
sigma_i = 1.414
"""


class Bench:
    """A lab whose clock moves a day with each set."""

    def __init__(self, lab):
        self.lab, self.rng = lab, random.Random(2)

    def measure(self, days, sigma_day=1, sigma_r=1, bias=0, values=None, **labels):
        sets = []
        for _ in range(days):
            level = self.rng.gauss(100 + bias, sigma_day)
            drawn = [f"{self.rng.gauss(level, sigma_r):.3f}" for _ in range(2)]
            time = iso(self.lab.now + HOUR)
            sets.append(dict(labels, control="gold", set=time, time=time, values=values or drawn))
            self.lab.now += DAY
        assert not self.lab.send(sets, alert=False).rejects

    def history(self, series_id=1):
        with self.lab.db.read() as tx:
            return estimates_of(tx, series_id)

    def latest(self, series_id=1):
        job.recompute_due(self.lab)
        stored = self.history(series_id)[-1]
        return {"sets": stored.sets, **json.loads(stored.detail)}

    def incidents(self):
        with self.lab.db.read() as tx:
            return tx.execute(incidents.select()).all()


@pytest.fixture
def bench(request):
    lab = LocalLab(getattr(request, "param", CONFIG))
    yield Bench(lab)
    lab.db.close()


def test_an_estimate_is_stored_with_its_window_and_count(bench):
    bench.measure(100)
    assert job.recompute_due(bench.lab) == 1
    [stored] = bench.history()
    assert (stored.since, stored.until, stored.sets) == (
        bench.lab.now - 90 * DAY,
        bench.lab.now,
        90,
    )
    assert stored.name == "s_I(T)"
    assert stored.s_r_low < 1 < stored.s_r_high
    assert stored.s_i_low < 1.414 < stored.s_i_high
    assert stored.bias == pytest.approx(stored.mean - 100)
    assert bench.incidents() == []


def test_it_runs_once_a_day_and_makes_up_missed_runs_with_one(bench):
    bench.measure(20)
    runs = []
    for wait in (0, 0, DAY - 1, 1, 5 * DAY, 0):
        bench.lab.now += wait
        runs.append(job.recompute_due(bench.lab))
    assert runs == [1, 0, 0, 1, 1, 0]


def test_too_little_data_gives_no_number_and_the_first_figures_do_not_wait(bench):
    bench.measure(9)
    assert "too little data" in bench.latest()["reason"]
    assert bench.history()[0][6:-1] == (None,) * 9
    bench.measure(1)
    bench.lab.now -= DAY / 2
    assert bench.latest()["s_i"] > 0


def test_a_series_out_of_use_gets_no_more_rows(bench):
    bench.measure(20)
    runs = []
    for _ in range(4):
        runs.append(job.recompute_due(bench.lab))
        bench.lab.now += 100 * DAY
    assert runs == [1, 1, 0, 0]


def test_a_finding_is_raised_once_while_it_lasts_and_the_limits_stay(bench):
    for sigma_day in (1, 2.5, 1):
        for _ in range(12):
            bench.measure(8, sigma_day=sigma_day)
            job.recompute_due(bench.lab)
    [incident] = [each for each in bench.incidents() if each.kind == "precision.degraded"]
    assert (incident.severity, incident.ending) == ("warning", "resolved")
    assert "the limits assume 1.41 g/t" in incident.text
    with bench.lab.db.read() as tx:
        assert len(find_versions(tx)) == 1


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"bias": -1}, "bias.significant", "g/t below the reference 100 g/t"),
        ({"sigma_day": 0.3, "sigma_r": 0.4}, "precision.limits_too_wide", "look too wide"),
        ({"sigma_r": 2}, "acceptance.frequent", "% failed the critical range"),
    ],
)
def test_each_finding_says_what_was_found(bench, change, kind, words):
    bench.measure(90, **change)
    job.recompute_due(bench.lab)
    assert words in {each.kind: each.text for each in bench.incidents()}[kind]


def test_only_the_first_n_results_count_and_censored_sets_are_left_out(bench):
    for low in range(12):
        bench.measure(1, values=[str(90 + low), str(92 + low), "500"])
    bench.measure(1, values=["<1", "100"])
    found = bench.latest()
    assert (found["sets"], found["s_r"]) == (12, pytest.approx(2**0.5))


@pytest.mark.parametrize("bench", [CONFIG + "per_instrument = true"], indirect=True)
def test_instruments_with_series_of_their_own_are_still_compared(bench):
    for instrument, bias in (("a", 0), ("b", 0), ("c", 3)):
        bench.measure(25, bias=bias, instrument=instrument)
    found = bench.latest()
    assert (found["sets"], found["name"]) == (25, "s_I(T)")
    assert [(c["factor"], c["stands_out"]) for c in found["comparisons"]] == [("equipment", ["c"])]


@pytest.mark.parametrize(
    "bench",
    [CONFIG + 'precision = {window = "20d", factors = ["time", "operator"]}'],
    indirect=True,
)
def test_the_window_and_factors_are_the_controls_and_case_changes_no_operator(bench):
    for operator, calibration in (("op-1", "a"), ("OP-1", "b")):
        bench.measure(15, operator=operator, calibration=calibration)
    found = bench.latest()
    assert (found["sets"], found["name"]) == (20, "s_I(T)")


def test_of_two_daemons_that_review_a_series_at_once_only_one_stores_it(bench):
    bench.measure(90, sigma_day=3)
    with bench.lab.db.read() as tx:
        series = all_series(tx)
    spec = bench.lab.config.catalog.find(*series[0].names)
    for reviewed in [review_series(bench.lab, series, series, spec) for _ in range(2)]:
        keep(bench.lab, reviewed)
    assert len(bench.history()) == 1
    assert [each.kind for each in bench.incidents()].count("precision.degraded") == 1


def test_the_latest_estimate_of_each_series_is_found_in_either_database(make_lab):
    bench = Bench(make_lab(CONFIG + "per_instrument = true"))
    for instrument in "aba":
        bench.measure(12, instrument=instrument)
        job.recompute_due(bench.lab)
    with bench.lab.db.read() as tx:
        assert {key: each.sets for key, each in latest_estimates(tx).items()} == {1: 24, 2: 12}


@pytest.mark.parametrize("bench", ["[controls.gold]\nreplicates = 2\nbaseline = 10"], indirect=True)
def test_a_learned_reference_is_tested_as_the_estimate_that_it_is(bench):
    bench.measure(10, bias=-0.3)
    bench.measure(80)
    found = bench.latest()
    assert abs(found["bias"]) > 3 * found["s_i"] / 90**0.5
    assert "bias.significant" not in found["findings"]


def test_the_certificates_uncertainty_ends_a_finding_of_bias_and_changes_no_limits(bench):
    bench.measure(90, bias=0.8)
    assert "bias.significant" in bench.latest()["findings"]
    bench.lab.reconfigure(CONFIG + "reference_uncertainty = 0.7")
    bench.measure(1, bias=0.8)
    assert "bias.significant" not in bench.latest()["findings"]
    with bench.lab.db.read() as tx:
        assert len(find_versions(tx)) == 1


@pytest.mark.parametrize("bench", ["[controls.gold]\nreplicates = 2\nbaseline = 10"], indirect=True)
def test_learned_limits_outlast_a_new_uncertainty_of_the_reference(bench):
    bench.measure(12)
    with bench.lab.db.read() as tx:
        learned = find_versions(tx)
    bench.lab.reconfigure(
        "[controls.gold]\nreplicates = 2\nbaseline = 10\nreference_uncertainty = 1"
    )
    with bench.lab.db.read() as tx:
        assert find_versions(tx) == learned
    assert learned[-1].origin == "baseline"


def test_a_set_that_lacks_a_replicate_is_used_unless_it_is_censored(bench):
    bench.measure(10)
    bench.measure(1, values=["100.5"])
    bench.measure(1, values=["<1"])
    found = bench.latest()
    assert (found["sets"], found["incomplete"], found["s_r_df"]) == (11, 1, 10)


def test_an_alert_of_worse_precision_explains_an_sd_that_is_smaller(bench):
    bench.measure(90, sigma_r=0.4, sigma_day=3)
    job.recompute_due(bench.lab)
    texts = {each.kind: each.text for each in bench.incidents()}
    assert "precision.limits_too_wide" not in texts
    assert "s_r is clearly smaller than the limits assume" in texts["precision.degraded"]
