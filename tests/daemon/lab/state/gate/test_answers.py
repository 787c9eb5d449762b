import pytest

from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.lab.actions import incidents
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.qc.checks import sets_still_waiting
from tests.support.labs import DAY, HOUR, START, LocalLab

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"


def held(lab, hours=None, control="ash", **names):
    at = lab.now if hours is None else START + hours * HOUR
    answer = lab.gate(at, control=control, **names)
    codes = [reason["code"] for reason in answer["reasons"]]
    assert answer["release"] == (not codes)
    assert answer["in_control"] == (set(codes) <= {"in_doubt"})
    return codes


def test_the_gate_is_shut_from_the_last_good_check_to_the_first_one_after_closing(make_lab):
    lab = make_lab(ASH)
    for value in 10, 10.21, 10, 10.4, 10.05:
        lab.measure("ash", value)
    lab.now += HOUR
    incidents.close(lab, 2, "op-1", "drift", "recalibrated")
    lab.measure("ash", 10)
    assert {hours: held(lab, hours) for hours in (0.5, 1.5, 2.5, 3.5, 4, 5.5, 7)} == {
        0.5: ["unchecked"],
        1.5: [],
        2.5: [],
        3.5: ["in_doubt"],
        4: ["action", "incident"],
        5.5: ["incident"],
        7: [],
    }


@pytest.mark.parametrize(
    ("settings", "values", "lot", "code"),
    [
        ("baseline = 5", [10], None, "learning"),
        ("", [10], None, "unchecked"),
        ("reference = 10\nsigma_i = 1", ["<20"], None, "unchecked"),
        ("replicates = 2\nsigma_r = 0.1", [10, 10.3], None, "retest"),
        ("replicates = 2\nsigma_r = 0.1", [10], None, "unchecked"),
        ('reference = 10\nsigma_i = 1\nexpected_every = "8h"', [10], None, "overdue"),
        ("reference = 10\nsigma_i = 1\nlots.L1 = {}", [10], "L9", "lot"),
        ("reference = 10\nsigma_i = 1\nlots.L1.expires = 2026-01-01", [10], "L1", "lot"),
    ],
)
def test_what_was_not_properly_checked_is_not_released(settings, values, lot, code):
    lab = LocalLab(f"[controls.ash]\n{settings}\n")
    assert held(lab) == ["unchecked"]
    lab.measure("ash", *values, lot=lot)
    lab.now += DAY
    assert held(lab) == [code]


def test_an_instrument_answers_for_every_control_measured_on_it(make_lab):
    lab = make_lab(ASH + ASH.replace("ash", "tin") + "per_instrument = true\n")
    lab.measure("tin", 10, instrument="a")
    lab.measure("tin", 11, instrument="b")
    lab.measure("ash", 10, instrument="a")
    lab.measure("ash", 10, instrument="c")
    verdicts = {name: held(lab, None, None, instrument=name) for name in "AbCd"}
    assert verdicts == {"A": [], "b": ["action", "incident"], "C": [], "d": ["unchecked"]}
    assert held(lab, None, "tin") == ["action", "incident"]
    with pytest.raises(NotFoundError, match="did you mean tin"):
        held(lab, None, "tinn")


def test_a_shared_series_vouches_for_an_instrument_only_by_its_own_sets(make_lab):
    lab = make_lab(ASH)
    for value, instrument in (10, "a"), (10, "b"), (20, "a"):
        lab.measure("ash", value, instrument=instrument)
    incidents.close(lab, 2, "op-1", "a is broken", "taken out of use")
    lab.measure("ash", 10, instrument="b")
    assert [held(lab, hours, instrument="a") for hours in (1.5, 4)] == [["in_doubt"], ["action"]]
    assert held(lab, instrument="b") == []


def test_doubt_reaches_back_across_a_change_of_lot():
    lab = LocalLab(ASH)
    lab.measure("ash", 10, lot="A")
    lab.measure("ash", 20, lot="B")
    assert held(lab, 1.5) == ["in_doubt"]


@pytest.mark.parametrize("names", [{}, {"lot": "A"}, {"instrument": "a"}])
def test_every_analyte_of_a_control_needs_its_check(names):
    lab = LocalLab(ASH + "analytes = { Cu = {}, Zn = {} }\n")
    lab.measure("ash", 10, analyte="Cu", lot="A", instrument="a")
    assert (held(lab, **names), held(lab, analyte="Cu", **names)) == (["unchecked"], [])


def test_results_that_hide_under_an_old_sets_name_shut_the_gate():
    lab = LocalLab(ASH)
    for value in 10, *[10.1] * 6:
        lab.measure("ash", value, set="QC")
    assert (held(lab, 1.5), held(lab), lab.states()) == ([], ["unchecked"], {"ash": "warning"})


def test_excluding_half_of_a_failed_set_does_not_make_it_a_good_check():
    lab = LocalLab(ASH + "replicates = 2\nsigma_r = 0.05\n")
    lab.measure("ash", 10, 10)
    lab.measure("ash", 20, 20.1)
    set_excluded(lab, 3, True, "op-1", "bubble")
    lab.now += DAY
    watch(lab)
    assert (held(lab), lab.states()) == (["unjudged", "overdue", "incident"], {"ash": "action"})


def test_a_series_that_the_config_has_left_behind_neither_releases_nor_blocks():
    daily = ASH + 'expected_every = "1d"\n'
    lab = LocalLab(daily)
    lab.measure("ash", 10, instrument="a")
    lab.reconfigure(daily + "per_instrument = true\n")
    lab.measure("ash", 10, instrument="a", after=9 * DAY)
    assert (held(lab), set(lab.states().values())) == ([], {"in_control"})
    lab.reconfigure("[controls.renamed]\n")
    assert held(lab) == ["unchecked"]


@pytest.mark.parametrize(
    ("sent", "way_out"),
    [
        ({}, "set s2 failed; measure the sample again, or exclude the result"),
        ({"set": "s1"}, "check, in set s1, the result 15 mg/L is over the action"),
        ({"unit": "ppm"}, "again, or retry or dismiss the reject"),
    ],
)
def test_a_doubt_says_what_failed_and_what_would_undo_it(sent, way_out):
    lab = LocalLab(ASH + 'unit = "mg/L"\n')
    lab.measure("ash", 10)
    lab.measure("ash", 15, **sent)
    (reason,) = lab.gate(lab.now - 60, control="ash")["reasons"]
    assert way_out in reason["text"]


def test_an_overdue_instrument_may_be_gone():
    lab = LocalLab(ASH + 'per_instrument = true\nexpected_every = "26h"\n')
    lab.measure("ash", 10, instrument="loaner")
    lab.measure("ash", 10, instrument="a", after=30 * DAY)
    (reason,) = lab.gate(control="ash")["reasons"]
    assert reason["text"].endswith("list the instruments in the config, and retire it")


def test_a_series_is_not_in_control_while_half_a_set_is_far_out():
    lab = LocalLab("[controls.c]\nreplicates = 2\nreference = 10\nsigma_r = 0.1\nsigma_i = 0.1")
    lab.measure("c", 10, 10.05)
    lab.measure("c", 15)
    assert (lab.states()["c"], lab.gate(control="c")["release"]) == ("unchecked", False)


def test_the_gate_reads_only_the_waiting_sets_that_it_is_asked_about(monkeypatch):
    pairs = "replicates = 2\nsigma_r = 0.05\nper_instrument = true\n"
    lab, read = LocalLab(ASH + pairs + ASH.replace("ash", "ore") + pairs), []
    for control, instrument in ("ash", "a"), ("ash", "b"), ("ore", "b"):
        lab.measure(control, 10, 10, after=1, instrument=instrument)
        lab.measure(control, 11, after=1, instrument=instrument)

    def noting(tx, series_ids):
        found = sets_still_waiting(tx, series_ids)
        read.extend(judged.instrument for _, judged in found)
        return found

    monkeypatch.setattr("labqc.daemon.lab.state.gate.answer.sets_still_waiting", noting)
    assert (held(lab, control=None, instrument="a"), read) == (["unjudged"], ["a"])
