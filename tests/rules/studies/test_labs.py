import pytest

from labqc.rules.studies import assess_labs
from labqc.rules.studies.across_levels import Pattern, across_levels
from tests.support.studies import example


def cement(**options):
    return assess_labs(*example("cement.csv", "lab"), 16, 25, **options).labs


def imprecise(labs):
    return {lab.lab: round(lab.precision_ratio, 2) for lab in labs if not lab.precision_ok}


def test_cement_against_its_reference_value():
    labs = cement(reference=425)
    assert imprecise(labs) == {"6": 4.31}
    assert (round(labs[0].precision_limit, 3), round(labs[0].bias_limit, 2)) == (3.841, 44.59)
    assert {lab.lab: abs(lab.bias) for lab in labs if not lab.bias_ok} == {"4": 69, "6": 49.5}


def test_a_detectable_bias_tightens_the_limit_and_a_lab_on_it_fails():
    second = cement(reference=425, detectable_bias=48)[1]
    assert (second.bias, second.bias_limit, second.bias_ok) == (24, 24, False)


def test_against_a_reference_lab():
    first, *others = cement(reference_lab="1")
    assert first.bias_ok is None
    assert others[0].bias_limit == pytest.approx(
        2 * 2**0.5 * (25**2 - 16**2 * (1 - 1 / 4 - 1 / 4)) ** 0.5
    )
    assert [lab.lab for lab in others if not lab.bias_ok] == ["4"]


@pytest.mark.parametrize(
    ("level", "sigmas", "failing", "ratios", "dropped", "last_limit"),
    [
        (1, (0.023, 0.045), {"5": 15.97, "6": 8.71}, [12.60, 1.522], {"5": 3.77}, 1.644),
        (
            2,
            (0.027, 0.052),
            {"10": 24.76, "13": 5.56, "16": 9.88},
            [10.76, 3.99, 1.496],
            {"5": 3.23, "11": -3.125},
            1.666,
        ),
    ],
)
def test_alkalinity_without_a_reference(level, sigmas, failing, ratios, dropped, last_limit):
    found = assess_labs(*example("alkalinity.csv", "lab", level=level), *sigmas)
    assert imprecise(found.labs) == failing
    assert [each.ratio for each in found.rounds] == pytest.approx(ratios, rel=5e-4)
    assert {each.farthest: each.grubbs for each in found.rounds[:-1]} == pytest.approx(
        dropped, abs=5e-3
    )
    assert [round(found.rounds[i].limit, 3) for i in (0, -1)] == [1.623, last_limit]
    assert [lab.lab for lab in found.labs if not lab.bias_ok] == list(dropped)


def test_of_two_labs_that_disagree_neither_is_passed_nor_blamed():
    found = assess_labs([1.0, 1.1, 9.0, 9.1], "aabb", 0.1, 0.2)
    assert [lab.bias_ok for lab in found.labs] == [None, None]


def test_one_lab_needs_a_reference():
    with pytest.raises(ValueError, match="only one lab"):
        assess_labs([1.0, 1.1], "aa", 0.1, 0.2)


@pytest.mark.parametrize(
    ("detectable", "limit", "ok"),
    [(None, 63.06, True), (200, 63.06, True), (81, 40.5, True), (80, 40, False), (60, 30, False)],
)
def test_against_a_reference_lab_the_difference_must_be_under_half_of_lambda(detectable, limit, ok):
    values = [420.0, 430.0, 460.0, 470.0]
    found = assess_labs(values, "aabb", 16, 25, reference_lab="a", detectable_bias=detectable)
    lab = found.labs[1]
    assert (lab.bias, round(lab.bias_limit, 2), lab.bias_ok) == (40, limit, ok)


def test_with_sets_a_labs_precision_is_that_within_them():
    values = [10.0, 10.2, 13.0, 13.2]
    [lab] = assess_labs(values, "aaaa", 0.1, 2, reference=11, sets=[1, 1, 2, 2]).labs
    assert (lab.n, lab.precision_ratio, lab.precision_ok) == (4, pytest.approx(2), True)
    assert round(lab.precision_limit, 3) == 2.996


@pytest.mark.parametrize(
    ("off", "labs", "materials", "experiment"),
    [
        (["", "", ""], "", "", False),
        (["a", "", ""], "", "", False),
        (["a", "a", ""], "a", "", False),
        (["", "ab", ""], "", "2", False),
        (["a", "b", "c"], "", "", True),
        (["a", "ab", "a"], "a", "", False),
        (["a", "abc", "d"], "a", "2", False),
        (["ab", "cd", ""], "", "", True),
    ],
)
def test_what_the_labs_that_are_off_at_each_level_point_to(off, labs, materials, experiment):
    found = across_levels(dict(zip("123", off, strict=True)))
    assert found == Pattern(tuple(labs), tuple(materials), experiment)
