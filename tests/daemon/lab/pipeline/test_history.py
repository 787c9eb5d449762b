"""Imported history starts nothing, and a series that it leaves red can be answered."""

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.incidents import close, open_for_history
from labqc.daemon.lab.actions.results import set_excluded
from tests.support.labs import DAY, LocalLab
from tests.support.panels import STATED, open_incidents, panel_tables, run

TABLES = (
    "[controls.a]\nreference = 10\nsigma_i = 0.1\n[controls.b]\nreference = 10\nsigma_i = 0.1\n"
)


def daily(lab, control, *values, live):
    """Returns the last set."""
    for value in values:
        lab.now += DAY
        lab.send({"control": control, "value": value, "time": iso(lab.now)}, alert=live)
    return [each for each in lab.export("sets") if each["control"] == control][-1]


def test_a_check_on_target_after_a_drifting_history_raises_nothing(make_lab):
    lab = make_lab(TABLES)
    assert "cusum.high" in daily(lab, "a", *[10.18] * 6, 10.45, live=False)["signals"]
    assert daily(lab, "a", 10, live=True)["signals"] == []
    assert (lab.alerts(), lab.states()["a"], lab.gate(control="a")["release"]) == (
        [],
        "in_control",
        True,
    )


def test_the_same_under_the_preset():
    lab = LocalLab(panel_tables(STATED))
    for _ in range(6):
        run(lab, level=102.9, alert=False)
    assert lab.export("runs")[-1]["verdict"] == "action"
    run(lab)
    assert (lab.export("runs")[-1]["verdict"], lab.alerts()) == ("accepted", [])
    lab.verify()


def test_a_lab_that_only_imports_keeps_its_sums():
    lab = LocalLab(TABLES)
    assert daily(lab, "a", *[10.15] * 5, live=False)["signals"] == ["cusum.high"]
    assert lab.states()["a"] == "action"


def test_a_lab_that_imports_and_sends_by_turns_still_sees_a_drift():
    lab = LocalLab(TABLES)
    for live in (True, False, True, False, True):
        daily(lab, "a", 10.15, live=live)
    assert [alert["signals"] for alert in lab.alerts()] == [["cusum.high"]]
    lab.verify()


def test_a_failure_in_history_is_red_only_with_an_incident_to_answer():
    lab = LocalLab(TABLES)
    daily(lab, "a", 10, 11, live=False)
    daily(lab, "b", 10, live=True)
    assert (lab.states()["a"], lab.gate(control="a")["release"]) == ("unchecked", False)
    [incident] = open_for_history(lab, [1, 2], "op-1")
    assert (lab.states()["a"], lab.export("audit")[-1]["action"]) == ("action", "incident.opened")
    with pytest.raises(UsageError, match="no last check has failed"):
        open_for_history(lab, [1, 2], "op-1")
    close(lab, incident.id, "op-1", "a wrong dilution", "made anew")
    daily(lab, "a", 10, live=True)
    assert (lab.states()["a"], open_incidents(lab)) == ("in_control", [])


@pytest.mark.parametrize("live_first", [True, False])
def test_nor_does_history_that_comes_later_or_runs_on_past_the_first_live_check(live_first):
    lab = LocalLab(TABLES)
    history = [
        {"control": "a", "value": 10.2, "time": iso(lab.now - day * DAY)} for day in range(8)
    ]
    check = {"control": "a", "value": 10, "time": iso(lab.now - 60)}
    for messages, live in [(history, False), ([check], True)][:: -1 if live_first else 1]:
        lab.send(*messages, alert=live)
    assert lab.alerts() == []
    lab.verify()


def test_an_exclusion_in_history_opens_nothing():
    lab = LocalLab(TABLES)
    daily(lab, "a", 10.15, 10.15, 10.15, 9.85, 10.15, 10.15, 10, 10, 10, live=False)
    daily(lab, "a", 10, live=True)
    set_excluded(lab, 4, True, "qa-lead", "a wrong vial")
    assert "action" in [each["severity"] for each in lab.export("sets")]
    assert (lab.alerts(), lab.gate(control="a")["release"]) == ([], True)
