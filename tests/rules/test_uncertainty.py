"""The examples of Nordtest TR 537 (edition 4), ISO 11352:2012 and the Eurachem/CITAC guide on
in-house precision and recovery data, as others have transcribed them. The books round at each
step, so the expected values are recomputed from their inputs. Figures are in per cent."""

import csv
import math
import random
import statistics

import pytest

from labqc.rules.uncertainty import bias, within_lab
from labqc.rules.uncertainty.bias import Comparison
from labqc.rules.uncertainty.budget import NoFigureError, Term, combined, expanded
from labqc.rules.uncertainty.levels import Point, TwoRanges, at_level, two_ranges
from tests.support.paths import public


def table(name):
    with public(f"reference/{name}").open() as file:
        return list(csv.DictReader(file))


def pairs(rows):
    return [[float(row["first"]), float(row["second"])] for row in rows]


def rounds(analyte):
    found = []
    for row in table("nordtest_pt.csv"):
        if row["analyte"] == analyte:
            assigned = float(row["assigned"])
            u = bias.u_of_consensus(assigned * float(row["s_R_percent"]) / 100, int(row["labs"]))
            found.append(Comparison(assigned, float(row["result"]) - assigned, u).at(100))
    return found


def relative(biases, uncertainties):
    return [Comparison(100, b, u) for b, u in zip(biases, uncertainties, strict=True)]


def runs(mean, sd, n):
    """An even count of values with just that mean and SD."""
    return [mean + sign * sd * math.sqrt((n - 1) / n) for sign in (1, -1) * (n // 2)]


def whole(u_rw, terms):
    return expanded([Term("control", u_rw), *terms])


def test_ammonium_from_chart_limits_and_six_rounds():
    terms = bias.from_rounds(rounds("NH4-N"))
    assert [each.u for each in terms] == pytest.approx([2.262, 1.520], abs=5e-4)
    assert (combined(terms), whole(3.34 / 2, terms)) == pytest.approx((2.725, 6.393), abs=5e-4)


@pytest.mark.parametrize(
    ("part", "scale", "control", "expected"),
    [("low", 1, 0.5, (0.441, 0.667)), ("high", 100, 1.5, (3.821, 4.105))],
)
def test_a_synthetic_control_with_duplicates(part, scale, control, expected):
    rows = [row for row in table("nordtest_nh4_duplicates.csv") if row["range"] == part]
    sd = scale * within_lab.of_duplicates(pairs(rows), relative=part == "high")
    u_rw = combined([Term("control", control), Term("duplicates", sd)])
    assert (sd, u_rw) == pytest.approx(expected, abs=5e-4)


def test_one_reference_material():
    compared = bias.compare_runs(runs(11.9, 0.022 * 11.5, 12), 11.5, 0.5 / 2)
    assert combined(bias.from_references([compared.at(100)])) == pytest.approx(4.151, abs=5e-4)


def test_three_reference_materials():
    terms = bias.from_references(relative([3.48, -0.9, 2.5], [2.16, 1.8, 1.8]))
    assert (terms[0].u, combined(terms)) == pytest.approx((2.528, 3.174), abs=5e-4)


def test_six_rounds():
    terms = bias.from_rounds(relative([2, 7, -2, 3, 6, 5], [1.8, 2.9, 1.7, 4.1, 3.0, 2.1]))
    assert (terms[0].u, combined(terms)) == pytest.approx((4.601, 5.285), abs=5e-4)


def test_six_recoveries():
    u_added = math.hypot(0.6, 1 / math.sqrt(3), 0.5)
    terms = bias.from_recoveries([95, 98, 97, 96, 99, 96], u_added)
    assert [*(each.u for each in terms), combined(terms)] == pytest.approx(
        [3.440, 0.971, 3.574], abs=5e-4
    )


def test_bod_is_for_the_mean_of_two_that_is_reported():
    sets = pairs(table("nordtest_bod_crm.csv"))
    means = list(map(within_lab.mean, sets))
    of_two, of_one = within_lab.of_control(sets, 2), within_lab.of_control(sets, 1)
    assert (of_two, of_one) == pytest.approx((5.58, 8.68), abs=5e-3)
    terms = bias.from_references([bias.compare_runs(means, 206, 5 / 2).at(100)])
    u_rw = 100 * of_two / within_lab.mean(means)
    assert u_rw == pytest.approx(2.599, abs=5e-4)
    # The book takes the standard error relative to the mean, and labqc to the certified value.
    terms[1] = Term("standard error", terms[1].u * 206 / within_lab.mean(means))
    assert (combined(terms), whole(u_rw, terms)) == pytest.approx((4.460, 10.32), rel=5e-4)


def test_bod_from_three_rounds():
    terms = bias.from_rounds(rounds("BOD"))
    assert (combined(terms), whole(2.6, terms)) == pytest.approx((4.134, 9.768), abs=5e-4)


def test_pcb_from_a_reference_material_and_from_rounds():
    compared = bias.compare_runs(runs(144, 0.08 * 152, 22), 152, 14 / 2)
    terms = bias.from_references([compared.at(100)])
    assert (combined(terms), whole(8, terms)) == pytest.approx((7.198, 21.52), rel=3e-4)
    terms = bias.from_rounds(relative([-2, -12, -5], [2.7, 2.5, 3.5]))
    assert (combined(terms), whole(8, terms)) == pytest.approx((8.129, 22.81), rel=3e-4)


def test_phosphate_of_iso_11352():
    values = [float(row["value"]) for row in table("iso11352_phosphate.csv")]
    sd = within_lab.of_control([[value] for value in values], 1)
    assert (sd, 100 * sd / within_lab.mean(values)) == pytest.approx((0.12175, 5.211), rel=1e-4)


def test_relative_terms_join_an_absolute_sd():
    terms = [Term("relative", 0.261 * u / 100) for u in (2.85, 0.95, 0.95)]
    assert whole(0.0328, terms) == pytest.approx(0.06763, abs=5e-6)


def test_the_crossover_and_a_mean_over_two_days():
    assert TwoRanges(0.0285, 0.0773).crossover == pytest.approx(0.369, abs=5e-4)
    u_rw = within_lab.of_reported(7.73, 3.4, replicates=3, days=2)
    terms = [Term("relative", u) for u in (2.24, 0.95, 0.95, 2.2)]
    assert 57.5 * whole(u_rw, terms) / 100 == pytest.approx(7.060, abs=5e-4)


@pytest.mark.parametrize(("replicates", "days"), [(1, 1), (2, 1), (5, 1), (3, 2)])
def test_sets_of_mixed_sizes_give_the_spread_of_any_reported_mean(replicates, days):
    chance = random.Random(11352)
    levels = [chance.gauss(100, 1) for _ in range(4000)]
    sets = [[chance.gauss(level, 2) for _ in range(2 + i % 2)] for i, level in enumerate(levels)]
    true = math.sqrt((1 + 4 / replicates) / days)
    assert within_lab.of_control(sets, replicates, days) == pytest.approx(true, rel=0.04)


def test_more_replicates_never_bring_the_spread_to_zero():
    sets = [[10 + day / 100, 12 + day / 100] for day in range(10)]
    of_means = statistics.stdev(day / 100 for day in range(10))
    assert within_lab.of_control(sets, 8) == pytest.approx(of_means / 2)


@pytest.mark.parametrize(
    ("work", "said"),
    [
        (lambda: within_lab.of_control([[i] for i in range(9)], 1), "9 of the 10 sets"),
        (lambda: within_lab.of_control([[0.1]] * 20, 1), "report more digits"),
        (lambda: within_lab.of_duplicates([[1]] * 20, relative=False), "0 of the 10 duplicates"),
        (lambda: bias.compare_runs([1, 2, 3, 4], 2, 0), "4 of the 5 runs"),
        (lambda: bias.from_references([]), "0 of the 1"),
        (lambda: bias.from_rounds(relative([1, 2], [1, 1])), "2 of the 3"),
        (lambda: bias.from_recoveries([99, 98], 1), "2 of the 3 recoveries"),
    ],
)
def test_too_little_data_gives_no_number(work, said):
    with pytest.raises(NoFigureError, match=said):
        work()


def test_between_controls_the_root_sum_of_squares_is_recovered():
    points = [Point(level, math.hypot(0.5, 0.04 * level)) for level in (200, 2, 20)]
    for level in (2, 7, 20, 150, 200):
        assert at_level(points, level) == pytest.approx(math.hypot(0.5, 0.04 * level))
    assert at_level(points, 0) == points[1].uncertainty
    assert at_level(points, 400) == pytest.approx(2 * points[0].uncertainty)


def test_two_ranges_leave_no_control_uncovered():
    assert two_ranges([Point(100, 2), Point(1, 0.1), Point(10, 0.4)]) == pytest.approx((0.1, 0.04))
    assert two_ranges([Point(0, 0.3), Point(10, 0.2)]).crossover == pytest.approx(10)
