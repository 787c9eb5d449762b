"""A month's figures and exceptions. Expected values come from `statistics`, on what was sent."""

import math
import statistics
from zoneinfo import ZoneInfo

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import results
from labqc.daemon.lab.review.assessment import assess
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.review.figures import Figures, figures_of
from labqc.daemon.lab.review.months import Month
from labqc.daemon.reports.review.words import reasons
from labqc.rules.plan import Plan
from tests.support.labs import DAY, LocalLab
from tests.support.panels import ELEMENTS, STATED, panel_tables, run, stable_days
from tests.support.web import CONTROLS

MARCH, APRIL = Month(2026, 3), Month(2026, 4)


def review_of(lab, month):
    with lab.db.read() as tx:
        return assess(Facts.of_month(tx, lab.config, month))


def test_figures_are_of_the_points_beside_the_limits_and_the_month_before():
    lab = LocalLab(CONTROLS)
    march = [(45.8, 46.0), (46.4, 46.1), (45.5, 45.9)]
    april = [(46.3, 46.5), (46.9, 46.6), (46.0, 46.2), (46.4, 46.8)]
    for pair in march:
        lab.measure("copper", *pair, after=DAY)
    lab.now += 30 * DAY
    for pair in april:
        lab.measure("copper", *pair, after=DAY)
    lab.measure("copper", "<0.5", 46)
    for spilt in lab.measure("copper", 30, 30.1).stored:
        results.set_excluded(lab, spilt.id, True, "qa-lead", "Spilt")

    (copper,) = review_of(lab, APRIL).series
    for found, pairs in ((copper.figures, april), (copper.before, march)):
        points = list(map(statistics.mean, pairs))
        mean, sd = statistics.mean(points), statistics.stdev(points)
        expected = (len(pairs), mean, sd, 100 * sd / mean, 100 * (mean - 46) / 46)
        assert (found.n, found.mean, found.sd, found.cv, found.bias) == pytest.approx(expected)
    assert copper.figures.limits_cv == pytest.approx(100 * math.sqrt(0.6**2 - 0.4**2 / 2) / 46)
    assert reasons(copper).startswith("action in 1 of 6 sets (censored result); 2 results excluded")


def test_what_cannot_be_known_is_not_zero():
    blank = Plan(reference=0, sigma_i=1)
    assert figures_of([], blank) == Figures()
    assert figures_of([0.5], blank) == Figures(1, 0.5, reference=0, limits_sd=1)
    assert figures_of([-1, 1], blank).cv is None
    assert figures_of([0.1] * 7, blank).sd == 0
    assert figures_of([3, 90], Plan(replicates=2, sigma_r=1, routine=True)) == Figures(2)
    below = figures_of([-21, -23], Plan(reference=-20, sigma_i=1))
    assert (below.bias, below.cv) == pytest.approx((-10, 100 * math.sqrt(2) / 22))


def test_a_month_is_the_labs_own():
    lab = LocalLab(f'timezone = "Europe/Berlin"\n{CONTROLS}')
    lab.now += 40 * DAY
    for time, value in (("2026-03-31T21:59:59Z", 10.2), ("2026-03-31T22:00:00Z", 10.3)):
        lab.send({"control": "ash", "value": value, "time": time})
    means = [review_of(lab, month).series[0].figures.mean for month in (MARCH, APRIL)]
    assert means == [10.2, 10.3]
    assert iso(Month(2026, 1).plus(-1).start(ZoneInfo("Europe/Berlin"))) == "2025-11-30T23:00:00Z"


@pytest.mark.parametrize("text", ["", "2026", "2026-13", "2026-3", "0000-01", "2026-03-01"])
def test_a_month_is_never_guessed(text):
    with pytest.raises(UsageError, match="write it like 2026-03"):
        Month.parse(text)


def test_a_failed_run_and_its_incident_are_listed_once_and_a_warning_is_no_exception():
    lab = LocalLab(panel_tables(STATED))
    stable_days(lab, 12)
    run(lab, {"Cu": 103.1})
    run(lab, level=70)
    review = review_of(lab, MARCH)
    (incident,), (failed,) = review.incidents, review.failed_runs
    assert (len(incident.series_ids), failed.series, failed.median_z) == (8, 8, -30)
    assert (any(each.warnings for each in review.series), review.exceptions) == (True, [])


def test_steps_of_learning_are_no_exception_and_series_without_limits_are_named():
    lab = LocalLab(panel_tables())
    stable_days(lab, 3)
    assert review_of(lab, MARCH).unjudged == [f"till {name}" for name in ELEMENTS]
    stable_days(lab, 13, seed=2)
    review = review_of(lab, MARCH)
    assert all(len(each.in_force) > 1 and each.limits == "provisional" for each in review.series)
    assert (review.exceptions, review.unjudged) == ([], [])
