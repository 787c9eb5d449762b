import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, silences
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.service.jobs.watch import watch
from tests.support.labs import DAY, HOUR, START, LocalLab

ASH = '[controls.ash]\nunit = "%"\nreference = 10\nsigma_i = 0.1\n'
PAIRS = "[controls.cu]\nreplicates = 2\nsigma_r = 0.1\n"


def channels(*names):
    return "".join(
        f'channels.{n} = {{ type = "webhook", url = "http://127.0.0.1:1/" }}\n' for n in names
    )


def story(lab):
    return [(alert["event"], *alert["signals"][:1]) for alert in lab.alerts()]


def wait(lab, seconds):
    lab.now += seconds
    watch(lab)


def test_a_warning_ends_at_the_next_clean_point_and_an_action_does_not(make_lab):
    lab = make_lab(ASH)
    for value in 10, 10.21, 10, 9.69, 9.9, 10, 10:
        lab.measure("ash", value)
    assert lab.events() == ["opened", "resolved", "opened"]
    assert lab.states() == {"ash": "action"}
    assert lab.alerts()[2]["text"].startswith("ACTION ash, set s4: the result 9.69 % is under the")
    assert lab.export("incidents")[1]["last_good"] == iso(START + 3 * HOUR)


def test_one_incident_gathers_signals_and_is_announced_again_only_as_an_action(make_lab):
    lab = make_lab(ASH)
    for value in 10.21, 9.79, 10.21, 10.22, 10.5:
        lab.measure("ash", value)
    assert lab.events() == ["opened", "escalated"]
    (incident,) = lab.export("incidents")
    assert {"mean.warning", "mean.two_warnings", "mean.action"} <= set(incident["signals"])


@pytest.mark.parametrize("remedy", ["a correction", "excluding result r2", "a late result"])
def test_an_incident_that_loses_its_reason_is_withdrawn_to_those_who_were_told(make_lab, remedy):
    routes = 'routes = [{ channels = "a", control = "ash" }, { channels = "b", control = "cu" }]\n'
    lab = make_lab(routes + channels("a", "b") + ASH + PAIRS)
    lab.measure("ash", 10.21)
    lab.measure("ash", 10.22)
    assert lab.events("a") == ["opened", "escalated"]
    if remedy == "a correction":
        lab.send({"id": "fix", "corrects": "r2", "control": "ash", "value": 10.02})
    elif remedy == "a late result":
        lab.send({"control": "ash", "value": 10, "time": iso(lab.now - 60)})
    else:
        set_excluded(lab, 2, True, "op-1", "wrong crucible")
    withdrawal = lab.alerts("a")[2]
    assert (withdrawal["event"], lab.alerts("b")) == ("withdrawn", [])
    assert f"{remedy} took away its reason" in withdrawal["text"]
    # The latest point is still beyond the warning limit, unless it was the one corrected.
    assert lab.states()["ash"] == ("in_control" if remedy == "a correction" else "warning")


def test_an_incident_stands_while_any_of_its_sets_is_still_an_action(make_lab):
    lab = make_lab(ASH)
    for value in 10.4, 10, 10, 10, 9.6:
        lab.measure("ash", value)
    set_excluded(lab, 1, True, "op-1", "wrong crucible")
    assert (lab.events(), lab.states()["ash"]) == (["opened"], "action")


def test_a_late_result_that_signals_is_announced(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10)
    lab.send({"control": "ash", "value": 10.4, "time": iso(START - DAY)})
    assert story(lab) == [("opened", "mean.action")]


def test_closing_needs_a_cause_and_leaves_the_series_unchecked_until_its_next_point(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10.9)
    with pytest.raises(UsageError, match="the cause"):
        incidents.close(lab, 1, "op-1", " ", "recalibrated")
    incidents.close(lab, 1, "op-1", "drift", "recalibrated")
    assert lab.states() == {"ash": "unchecked"}
    with pytest.raises(UsageError, match="already closed"):
        incidents.close(lab, 1, "op-1", "drift", "recalibrated")
    lab.measure("ash", 10)
    assert lab.states() == {"ash": "in_control"}


def test_a_silence_stops_messages_not_the_record_and_what_is_still_open_follows_it(make_lab):
    lab = make_lab(channels("a") + ASH + PAIRS)
    silences.silence(lab, Selection("ASH"), START + 6 * HOUR, "op-1", "new furnace")
    for value in 10.21, 10, 10.4:
        lab.measure("ash", value)
    lab.measure("cu", 1, 1.3, 1.1, 1.2)
    wait(lab, HOUR)
    assert [alert["control"] for alert in lab.alerts("a")] == ["cu"]
    assert len(lab.export("incidents")) == 3
    wait(lab, HOUR)
    wait(lab, 1)
    assert [(a["event"], a["severity"]) for a in lab.alerts("a")[1:]] == [("opened", "action")]


def test_routes_choose_channels_and_a_fault_of_labqc_is_never_unheard():
    routes = """routes = [
        { channels = "night", severity = "action" },
        { channels = "metals", control = "t*", analyte = "cu" },
        { channels = "icp", instrument = "ICP-1" },
    ]\n"""
    till = "[controls.till]\nper_instrument = true\nreference = 0\nsigma_i = 1\nanalytes.Cu = {}\n"
    lab = LocalLab(routes + channels("night", "metals", "icp") + till + ASH)
    lab.measure("till", 2.5, analyte="Cu", instrument="aas")
    lab.measure("till", 4, analyte="Cu", instrument="icp-1")
    lab.measure("ash", 10.25)
    lab.send(b"nonsense")
    heard = {name: [a["incident"] for a in lab.alerts(name)] for name in lab.config.channels}
    assert heard == {"night": [2, 4], "metals": [1, 2, 4], "icp": [2, 4]}


def test_a_control_not_measured_in_time_is_overdue_once_until_it_is(make_lab):
    lab = make_lab(ASH + 'expected_every = "1d"\n')
    for seconds in 0, DAY, 1, HOUR:
        wait(lab, seconds)
    assert (story(lab), lab.states()) == ([("opened", "control.overdue")], {"ash": "overdue"})
    lab.measure("ash", 10, lot="L1")
    wait(lab, 1)
    lab.measure("ash", 10, lot="L2", after=0.9 * DAY)
    wait(lab, 0.9 * DAY)  # the old lot is past its day, but the new one stands for the control
    assert lab.events() == ["opened", "resolved"]
    wait(lab, 0.2 * DAY)
    incidents.close(lab, 2, "op-1", "holiday", "none needed")
    wait(lab, HOUR)
    assert lab.events()[2:] == ["opened", "closed"]
    assert lab.states() == {"ash, lot L2": "overdue", "ash, lot L1": "in_control"}


def test_a_set_left_waiting_is_overdue_until_a_result_names_it(make_lab):
    lab = make_lab(PAIRS)
    lab.send({"control": "cu", "value": 1, "time": iso(START - DAY)}, alert=False)
    lab.measure("cu", 1, set="night")
    wait(lab, 4 * HOUR - 1)
    assert lab.alerts() == []
    wait(lab, 1)
    assert (story(lab), lab.states()) == ([("opened", "set.overdue")], {"cu": "overdue"})
    lab.measure("cu", 1.1, set="night")
    assert (lab.events(), lab.states()) == (["opened", "resolved"], {"cu": "in_control"})


def test_an_expired_or_unknown_lot_is_judged_but_raises_an_incident(make_lab):
    lots = "lots = { L1.expires = 2026-03-02, L2 = {} }\n"
    lab = make_lab(ASH + lots)
    lab.measure("ash", 10, lot="L1")
    wait(lab, 14.9 * HOUR)
    assert lab.alerts() == []
    wait(lab, 0.1 * HOUR)
    lab.measure("ash", 10, lot="L3")
    lab.measure("ash", 10, lot="L2")
    wait(lab, 1)
    lab.reconfigure(ASH + lots.replace("L2 =", "L3 = {}, L2 ="))
    wait(lab, 1)
    assert story(lab) == [
        ("opened", "lot.expired"),
        ("resolved", "lot.expired"),
        ("opened", "lot.unknown"),
        ("resolved", "lot.unknown"),
    ]
    assert [record["z"] for record in lab.export("sets")] == [0, 0, 0]
