"""Only a real check vouches, and a sound one does."""

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import incidents, limits
from labqc.daemon.lab.actions.results import set_excluded
from labqc.storage.qc.proposals import pending_proposals
from tests.support.cases import Case, moment
from tests.support.labs import DAY, HOUR, LocalLab


def codes(lab, **names):
    return [reason["code"] for reason in lab.gate(**names)["reasons"]]


@pytest.mark.parametrize(
    ("name", "first", "control"),
    [
        ("baseline-blunder", 1, "cu"),
        ("baseline-blunder", 3, "zn"),
        ("baseline-blunder-review", 1, "cu"),
    ],
)
def test_a_blunder_is_left_out_of_a_baseline_and_a_person_is_told(name, first, control):
    lab = Case(name)
    lab.post(first)
    assert lab.said(f"WARNING {control}: its limits were learned without 1 set far from the rest")
    lab.post(first + 1)
    assert lab.export("sets")[-1]["z"] > 200  # 20 from the reference, and the rest scatter by 0.07
    assert lab.held("19 09:00", control=control) == ["action", "incident"]


def test_correcting_a_baselines_result_says_that_the_limits_hold_it_and_offers_new_ones():
    lab = Case("baseline-blunder")
    lab.post(1, 5)
    assert lab.said("they still hold it. Proposal 1 has new ones")
    with lab.db.read() as tx:
        (proposal,) = pending_proposals(tx)
    assert "20 sets" in proposal.basis
    limits.approve(lab, 1, "quality-lead", "the typo is mended")
    assert "baseline.changed" not in [signal for _, signal, _, _ in lab.open_incidents()]
    set_excluded(lab, 3, True, "op-1", "no longer behind the limits")
    assert len(lab.said("still hold it")) == 1


def test_a_sigma_far_under_the_resolution_is_flagged():
    lab = Case("baseline-blunder")
    lab.post(6)
    assert lab.said("WARNING ph: its σ of 0.0224 is under half the resolution of its results, 0.1")
    lab = Case("coarse-rounding")
    lab.post(2)
    assert lab.open_incidents() == [("warning", "limits.coarse", "t", None)]
    stated = LocalLab("[controls.ph]\nreference = 7\nsigma_i = 0.02\n")
    for _ in range(20):
        stated.measure("ph", "7.0")
    assert [alert["signals"] for alert in stated.alerts()] == [["limits.coarse"]]


def test_equal_readings_from_a_coarse_display_are_no_action():
    lab = Case("coarse-rounding")
    lab.post(1)
    assert (lab.held("19 09:00", control="ph"), lab.alerts()) == ([], [])


def test_a_blank_with_no_sigma_at_zero_is_refused_also_with_a_baseline():
    with pytest.raises(UsageError, match="blank: σ is not above zero at the reference 0"):
        Case("blank")


def test_a_blank_under_its_detection_limit_passes():
    case = Case("weekend")
    tables = (case.folder.parent / "blank" / "labqc.toml").read_text().partition("[controls.lod]")
    lab = Case("blank", tables="".join(tables[1:]))
    lab.post(2, 3)
    assert lab.held("19 09:00", instrument="a1") == []
    assert lab.held("19 09:00", control="neg") == ["action", "incident"]


@pytest.mark.parametrize(
    ("settings", "passing", "failing"),
    [
        ("upper_limit = 0.05", ["<0.01", "ND", "0.05", "-0.3"], ["0.051", ">0.06"]),
        ("lower_limit = 90\nupper_limit = 110", ["90", "110"], ["89.9", "110.1", "<50"]),
        ('reference = 1\nsigma_i = 0.1\nside = "upper"', ["0.2", "1.3", "<0.5", "0.1"], ["1.31"]),
        ('reference = 99\nsigma_i = 0.1\nside = "lower"', [">99.9", "120"], ["98.6"]),
    ],
)
def test_fixed_and_one_sided_limits(settings, passing, failing):
    lab = LocalLab(f"[controls.c]\n{settings}\n")
    for value in passing:
        lab.measure("c", value)
        assert codes(lab, control="c") == [], value
    for value in failing:
        lab.measure("c", value)
        assert codes(lab, control="c") == ["action", "incident"], value
    lab.verify()


@pytest.mark.parametrize("value", ["<0.1", "OVER"])
def test_a_censored_value_that_may_be_over_the_limit_does_not_pass(value):
    lab = LocalLab("[controls.c]\nupper_limit = 0.05\n")
    lab.measure("c", value)
    assert codes(lab, control="c") == ["unchecked"]


def test_the_range_alone_does_not_vouch_where_any_lot_has_a_reference():
    tables = "[controls.c]\nreplicates = 2\nsigma_r = 0.1\nlots.B = {}\n"
    lab = LocalLab(tables)
    lab.measure("c", 15, 15.05, lot="B")
    assert codes(lab, control="c") == []
    lab.reconfigure(tables + "lots.A.reference = 10\n")
    assert (codes(lab, control="c"), lab.states()) == (["unchecked"], {"c, lot B": "unchecked"})


def test_an_analyte_that_is_mostly_censored_does_not_keep_its_control_learning():
    lab = LocalLab("[controls.c]\nbaseline = 5\nanalytes = { Cu = {}, Hg = {} }\n")
    for value in 10, 10.1, 9.9, 10.05, 9.95, 10:
        lab.measure("c", value, analyte="Cu")
        lab.measure("c", "<0.01", analyte="Hg", after=0)
    assert (codes(lab, control="c"), codes(lab, control="c", analyte="Hg")) == ([], ["unchecked"])
    lab.measure("c", "OVER", analyte="Hg")
    assert codes(lab, control="c") == ["learning", "unchecked"]


@pytest.mark.parametrize(
    ("usual", "value", "now", "before"),
    [
        ("<0.01", 0.1, [], []),
        ("<0.01", 0.11, ["unchecked"], ["in_doubt"]),
        ("ND", 0.02, ["unchecked"], []),
    ],
)
def test_a_mostly_censored_analyte_holds_when_it_reads_far_over_its_detection_limit(
    usual, value, now, before
):
    lab = LocalLab(
        "[controls.c]\nbaseline = 9\nanalytes.Cu = { reference = 10, sigma_i = 1 }\n"
        "analytes.Cd = {}\n"
    )
    lab.measure("c", 10, analyte="Cu")
    for _ in range(5):
        lab.measure("c", usual, analyte="Cd")
    lab.measure("c", value, analyte="Cd")
    assert codes(lab, control="c") == now
    assert codes(lab, at=lab.now - 0.5 * HOUR, control="c") == before
    assert codes(lab, at=lab.now - 1.5 * HOUR, control="c") == []
    lab.measure("c", usual, analyte="Cd")
    assert codes(lab, control="c") == []


@pytest.mark.parametrize("stated", ["reference = 20", ""])
@pytest.mark.parametrize(("value", "gross"), [(21.9, False), (22.1, True), ("OVER", True)])
def test_a_learning_lot_holds_when_it_is_ten_sds_of_the_valid_one_off(stated, value, gross):
    """At twice the level, the valid lot's SD counts as 0.2."""
    lab = LocalLab(
        "[controls.c]\nbaseline = 20\nlots.A = { reference = 10, sigma_i = 0.1 }\n"
        f"lots.B = {{ {stated} }}\n"
    )
    for usual in 20, 20.1, 19.9, 20:
        lab.measure("c", 10, lot="A")
        lab.measure("c", usual, lot="B", after=60)
    lab.measure("c", value, lot="B")
    assert codes(lab, control="c") == (["unchecked"] if gross else [])
    assert codes(lab, at=lab.now - 60, control="c") == (["in_doubt"] if gross else [])


def test_each_lot_in_use_must_pass_whichever_ran_last():
    lab = Case("two-lots")
    lab.post(1, 2, 3)
    assert lab.held("19 09:00", control="zn") == lab.held("19 09:00", instrument="a1") == []
    assert lab.held("19 09:00", control="zn", lot="L8") == ["learning"]
    assert lab.held("19 09:00", control="ni") == ["retest"]
    assert lab.held("19 09:00", control="cu") == []
    lab.measure("cu", 10, 10.05, lot="L7")
    assert lab.held(control="cu") == []
    lab.measure("cu", 10, 10.05, lot="L7", after=2 * DAY)
    lab.measure("zn", 11, lot="L8", after=0)
    assert (lab.held(control="cu"), lab.held(control="zn")) == (["lot"], ["learning"])


def test_a_lot_under_evaluation_neither_holds_nor_vouches():
    lab = LocalLab(
        "[controls.c]\nreference = 10\nsigma_i = 0.1\nlots.A = {}\nlots.B.evaluation = true\n"
    )
    lab.measure("c", 10, lot="B")
    assert codes(lab, control="c") == ["unchecked"]
    lab.measure("c", 10, lot="A")
    lab.measure("c", 15, lot="B")
    assert codes(lab, control="c") == []
    assert "under evaluation, so this holds no results" in lab.alerts()[0]["text"]


def test_a_new_lot_takes_over_from_a_failed_one_once_that_is_answered():
    lab = LocalLab("[controls.c]\nreference = 10\nsigma_i = 0.1\n")
    lab.measure("c", 15, lot="A")
    lab.measure("c", 10, lot="B")
    assert codes(lab, control="c") == ["action", "incident"]
    incidents.close(lab, 1, "op-1", "lot A had gone off", "opened lot B")
    assert codes(lab, control="c") == []


def test_closing_can_state_when_the_fix_was_made():
    lab = Case("closed-late")
    lab.post(1)
    with pytest.raises(UsageError, match="later than the failure"):
        incidents.close(lab, 1, "op-1", "drift", "recalibrated", moment("18 07:00"))
    incidents.close(lab, 1, "op-1", "drift", "recalibrated", moment("18 08:30"))
    held = [lab.held(at, control="cu") for at in ("18 07:00", "18 08:15", "18 08:45", "18 12:00")]
    assert held == [["in_doubt"], ["action", "incident"], ["action"], []]
    assert lab.export("sets")[2]["cusum_high"] == 0.5
    lab.verify()


def test_a_failure_after_the_stated_fix_gets_an_incident_of_its_own():
    lab = LocalLab("[controls.c]\nreference = 10\nsigma_i = 0.1\n")
    for value in 15, 10, 15, 10:
        lab.measure("c", value)
    incidents.close(lab, 1, "op-1", "a leak", "sealed", lab.now - 2.5 * HOUR)
    assert [each["state"] for each in lab.export("incidents")] == ["closed", "open"]
    assert "incident" in codes(lab, control="c")


def test_checks_that_arrive_after_the_closing_start_afresh_under_a_slow_clock():
    lab = Case("clock-behind", now="19 18:50")
    lab.post(1)
    incidents.close(lab, 1, "op-1", "drift", "recalibrated")
    lab.now += 600
    lab.post(2, 3)
    assert (lab.held(control="cu"), lab.open_incidents()) == ([], [])
