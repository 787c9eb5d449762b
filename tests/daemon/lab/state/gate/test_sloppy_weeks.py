"""Weeks in which a failure arrives in a way that no chart judges."""

import pytest

from labqc.daemon.lab.actions import incidents, rejects
from labqc.daemon.lab.actions.results import set_excluded
from tests.support.cases import Case, moment
from tests.support.labs import HOUR


def test_a_rejected_check_holds_its_control_and_a_far_value_needs_an_answer():
    lab = Case("rejected-check-released")
    lab.post(1, 2)
    assert lab.held("19 10:30", control="cu") == ["unjudged"]
    assert lab.held("19 12:00", control="cu") == ["incident", "unjudged"]
    assert lab.held("19 09:00", control="cu") == ["in_doubt"]
    assert lab.states() == {"cu": "action"}
    assert lab.said("ACTION cu: a result was rejected: the unit is 'ppm'")
    lab.measure("cu", 10)
    assert lab.held(control="cu") == ["incident"]
    rejects.dismiss(lab, None, "quality-lead", "another sample's results")
    assert [lab.held(at, control="cu") for at in ("19 09:00", "19 12:00", None)] == [[], [], []]


def test_an_error_holds_from_its_time_until_the_next_good_check():
    lab = Case("rejected-check-released")
    lab.post(1)
    lab.send({"control": "cu", "value": "ERROR", "time": "2026-12-19T10:00:00Z"})
    assert (lab.held("19 09:00", control="cu"), lab.held(control="cu")) == ([], ["unjudged"])
    assert lab.states() == {"cu": "warning"}
    lab.measure("cu", 10)
    assert (lab.held("19 12:00", control="cu"), lab.held(control="cu")) == (["unjudged"], [])
    assert lab.states() == {"cu": "in_control"}


def test_an_id_that_restarts_holds_and_names_the_setting_that_takes_it():
    lab = Case("ids-restart")
    (reject,) = lab.post(1, 2).rejects
    assert "restarts_numbering" in reject.cause
    assert "corrects" not in reject.cause
    for names in ({"control": "cu"}, {"instrument": "icp-1"}):
        assert lab.held("19 12:00", **names) == ["incident", "unjudged"]

    lab.reconfigure(lab.text("labqc.toml") + "[instruments.icp-1]\nrestarts_numbering = true\n")
    assert rejects.retry(lab, None, "op-1").stored == 1
    assert len(lab.post(1).repeated) == len(lab.post(2).repeated) == 1
    assert [each["severity"] for each in lab.export("sets")] == [None, "action"]
    lab.post(3)  # it corrects the latest use of the id, and leaves the 08:00 check
    assert [each["time"][11:16] for each in lab.export("sets")] == ["08:00", "11:00"]


@pytest.mark.parametrize("name", ["set-name-reused-two-names", "set-name-reused-within-4h"])
def test_a_failure_under_an_old_sets_name_is_an_action(name):
    lab = Case(name)
    lab.post(1, 2)
    assert "action" in lab.held("19 12:00", control="cu")
    assert {signal for _, signal, _, _ in lab.open_incidents()} >= {"surplus.action", "set.reused"}
    assert lab.said("restarts_numbering")


@pytest.mark.parametrize("name", ["set-name-reused-two-names", "set-name-reused-within-4h"])
def test_with_the_setting_a_name_that_comes_again_makes_a_new_set(name):
    lab = Case(name)
    lab.reconfigure(lab.text("labqc.toml") + "restarts_numbering = true\n")
    lab.post(1, 2)
    last = lab.export("sets")[-1]
    assert (last["set"][:14], last["surplus"], last["signals"][0]) == (
        "QC1@2026-12-19",
        [],
        "mean.action",
    )


def test_the_day_before_a_reused_name_stays_released():
    lab = Case("set-name-reused-two-names")
    lab.post(1, 2)
    assert [lab.held(at, control="cu") for at in ("18 12:00", "18 22:00")] == [[], ["in_doubt"]]


def test_half_a_set_that_is_far_out_holds_at_once_and_is_an_action_once_given_up():
    lab = Case("half-set-far-out", now="19 08:01")
    lab.post(1)
    assert (lab.held(control="cu"), lab.open_incidents()) == (["unjudged"], [])
    assert lab.held("19 07:00", control="cu") == ["in_doubt"]
    lab.now = moment("19 11:00")
    lab.post(2)
    assert lab.held(control="cu") == ["unjudged"]
    lab.now = moment("19 15:00")
    assert ("action", "result.action", "cu", None) in lab.open_incidents()
    assert lab.held(control="cu") == ["incident"]


def test_a_retest_that_never_comes_stays_a_warning():
    lab = Case("half-set-far-out")
    lab.post(3)
    assert [lab.held(at, control="zn") for at in ("19 07:00", "19 09:00")] == [[], ["retest"]]
    lab.post(4)
    assert lab.held("19 09:00", control="zn") == []
    lab.now += HOUR
    assert {severity for severity, _, _, _ in lab.open_incidents()} == {"warning"}


def test_tomorrows_pair_is_not_yesterdays_retest():
    lab = Case("half-set-far-out")
    lab.post(5)
    assert lab.held("18 12:00", control="ni") == ["retest"]
    assert [(each["status"], len(each["surplus"])) for each in lab.export("sets")] == [
        ("retest", 2)
    ]


def test_a_correction_with_no_original_holds_and_names_the_near_id():
    lab = Case("misspelt-corrects")
    lab.post(1, 2)
    assert "unjudged" in lab.held("19 09:00", control="cu")
    assert lab.said("corrects r-1014 (is it r-1041?), which has not come")
    lab.post(3)
    assert len(lab.export("results")) == 3
    assert lab.held("19 09:00", control="cu")


def test_a_correction_that_comes_before_its_original_holds_only_until_then():
    lab = Case("misspelt-corrects")
    sent = {"control": "cu", "time": "2026-12-19T08:00:00Z"}
    lab.send(sent | {"id": "b", "corrects": "a", "value": 10})
    assert lab.held(control="cu") == ["unjudged"]
    lab.send(sent | {"id": "a", "value": 100})
    assert (lab.held(control="cu"), lab.open_incidents()) == ([], [])


def test_a_result_with_no_lot_holds_where_lots_are_listed():
    lab = Case("lot-left-out")
    lab.post(1)
    assert lab.held("19 07:00", control="cu") == ["lot"]
    lab.post(2)
    assert "lot" in lab.held("19 09:00", control="cu")
    assert lab.held("18 12:00", control="cu") == ["in_doubt"]
    assert ("warning", "lot.unknown", "cu", None) in lab.open_incidents()
    assert lab.states()["cu"] == "action"


def test_an_unknown_or_missing_instrument_holds_all_that_run_the_control():
    lab = Case("instrument-typo")
    lab.post(1)
    assert "action" in lab.held("19 11:00", instrument="icp-1")
    lab.post(2)
    assert "instrument" in lab.held("19 11:00", instrument="icp-1", control="cu")
    unknown = {each[3] for each in lab.open_incidents() if each[1] == "instrument.unknown"}
    assert unknown == {"icp1", None}


def test_a_series_emptied_by_a_correction_holds_nothing():
    lab = Case("instrument-typo")
    lab.post(3)
    assert "overdue" in lab.held("19 11:00", control="zn")
    lab.post(4)
    assert lab.held("19 11:00", control="zn") == []
    assert not [each for each in lab.open_incidents() if each[2] == "zn"]


def test_an_action_that_is_dated_ahead_holds_now_and_the_clock_is_named():
    lab = Case("clock-ahead", now="19 18:55")
    lab.post(1)
    assert "incident" in lab.held(control="cu")
    assert lab.held("19 16:00", control="cu") == ["in_doubt"]
    assert lab.said("Set the sender's clock or time zone")


def test_over_range_leaves_the_samples_before_it_in_doubt():
    lab = Case("over-range-check")
    lab.post(1)
    assert [lab.held(at, control="cu") for at in ("19 08:00", "19 11:00")] == [
        ["in_doubt"],
        ["unchecked"],
    ]


def test_an_analyte_is_held_by_a_failed_control_that_named_it():
    lab = Case("gate-analyte-skips-failed-control")
    lab.post(1)
    assert lab.held("19 09:00", instrument="icp-1", analyte="Cu") == ["action", "incident"]
    assert lab.held("19 09:00", instrument="icp-1", analyte="Zn") == ["unchecked"]


def test_an_exclusion_ends_only_the_hold_of_its_own_result():
    lab = Case("exclude-restore")
    lab.post(1, 2, 3)
    for excluded, codes in (True, []), (False, ["action", "incident"]):
        set_excluded(lab, lab.result_number("cu", "2"), excluded, "op-1", "a test")
        assert lab.held("19 09:00", control="cu") == codes
    assert lab.held("14 09:00", control="zn") == ["incident"]
    set_excluded(lab, lab.result_number("zn", "2"), True, "op-1", "wrong vial")
    assert (lab.held("14 09:00", control="zn"), lab.held(control="zn")) == (
        [],
        ["action", "incident"],
    )
    set_excluded(lab, lab.result_number("ni", "b/1"), True, "op-1", "bubble")
    assert lab.held("19 09:00", control="ni") == ["incident", "unjudged"]
    lab.verify()


def test_a_set_never_mixes_instruments():
    lab = Case("two-instruments")
    lab.post(1)
    assert lab.held("19 09:00", instrument="b") == ["action", "incident"]
    assert lab.held("19 09:00", instrument="a") == []
    assert lab.said("ACTION cu, on b, set 2026-12-19@b")
    lab.post(3)
    pairs = [
        list(map(str, each["values"])) for each in lab.export("sets") if each["control"] == "ni"
    ]
    assert pairs == [["9.9", "10.6"], ["10", "10"]]
    lab.post(4)
    assert ("warning", "control.overdue", "pb", "m") in lab.open_incidents()
    assert ("warning", "control.overdue", "pb", "n") not in lab.open_incidents()


def test_each_instrument_of_a_shared_series_has_its_own_failure():
    lab = Case("shared-control-second-failure")
    lab.post(1)
    incidents.acknowledge(lab, 1, "op-1")
    lab.post(2, 3)
    assert [lab.held("19 08:30", instrument=name) for name in "ab"] == [["action", "incident"], []]
    assert lab.held("19 08:30", control="cu") == ["action", "incident"]
    lab.post(4)
    assert [text[:15] for text in lab.said("ACTION")] == ["ACTION cu, on a", "ACTION cu, on b"]
    assert lab.said("Last good check: 19 Dec 2026 09:00")


def test_one_instruments_gross_failure_does_not_fail_the_next():
    lab = Case("shared-control-second-failure")
    for value, instrument in (10, "b"), (15, "a"), (10, "b"):
        lab.measure("cu", value, instrument=instrument)
    assert (lab.held(instrument="b"), lab.export("sets")[-1]["signals"]) == ([], [])


def test_instruments_that_share_charts_are_warned_of():
    lab = Case("shared-control-masks-bias")
    lab.post(1, 2)
    assert [text[:30] for text in lab.said("per_instrument")] == ["WARNING shared: x and y feed t"]
    assert "action" in lab.held("09 20:00", control="split", instrument="x")


def test_a_level_that_an_instrument_owes_and_never_ran_holds_it():
    lab = Case("level-never-run-on-instrument", now="19 09:00")
    owed = '[instruments.a1]\n[instruments.a2]\ncontrols = ["low", "high"]\n'
    lab.reconfigure(lab.text("labqc.toml") + owed)
    lab.post(1)
    assert [lab.held(instrument=name) for name in ("a1", "a2", "a3")] == [
        [],
        ["unchecked"],
        ["instrument"],
    ]
    assert (lab.held(control="low"), lab.held(control="high")) == ([], ["unchecked"])
    assert lab.open_incidents() == []
    lab.now += 27 * HOUR
    assert ("warning", "control.overdue", "high", "a2") in lab.open_incidents()


def test_an_import_announces_only_what_it_does_to_live_results():
    lab = Case("import-after-live")
    lab.post(1)
    lab.post(2, alert=False)
    assert lab.open_incidents() == [("action", "mean.action", "cu", None)]
    lab.post(3)
    outcome = lab.post(4, alert=False)
    assert (len(outcome.stored), len(outcome.repeated)) == (0, 5)
    lab.post(5, alert=False)
    assert not lab.said("ACTION ni")
    lab.post(6)
    assert lab.held("19 09:00", control="ni") == ["incident"]
    assert len(lab.said("ACTION ni")) == 1


def test_a_correction_is_on_record_under_its_senders_name():
    lab = Case("correction-no-audit")
    lab.post(1, 2)
    assert lab.held("19 09:00", control="cu") == []
    corrected, withdrawn = lab.export("audit")[1:]
    assert (corrected["action"], corrected["by"]) == ("result.corrected", "source http")
    assert (corrected["before"]["value"], corrected["after"]["value"]) == ("15", "10")
    assert (withdrawn["action"], withdrawn["reason"]) == ("incident.withdrawn", "a correction")
    assert [each["operator"] for each in lab.export("results")] == ["op-1", None]
    lab.send(
        {
            "control": "cu",
            "id": "3",
            "corrects": "2",
            "value": 10.1,
            "operator": "op-2",
            "reason": "misread",
        }
    )
    assert [lab.export("audit")[-1][key] for key in ("by", "reason")] == [
        "op-2, by source mqtt",
        "misread",
    ]


def test_an_ambiguous_local_time_gets_the_worse_answer():
    lab = Case("dst")
    lab.post(1)
    assert lab.held("2026-10-25T02:30:00+02:00", control="cu") == []
    assert lab.held("2026-10-25T02:30:00", control="cu") == ["action", "incident"]
    lab.post(2, 3)
    times = [each["time"][11:16] for each in lab.export("results") if each["control"] == "zn"]
    assert times == ["01:30", "00:20", "00:50", "01:20"]
