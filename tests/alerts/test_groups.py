"""One incident and one message for a group's bad run; the digest; accepting a shift."""

from contextlib import nullcontext

import pytest

from labqc.alerts.groups import WAIT
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.incidents import acknowledge, close
from labqc.daemon.lab.actions.releases import post_release
from labqc.daemon.lab.actions.silences import silence
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.qc.versions import find_versions
from tests.support.labs import DAY, HOUR, LocalLab
from tests.support.panels import (
    ELEMENTS,
    STATED,
    alarms,
    open_incidents,
    panel_tables,
    run,
    run_at,
    stable_days,
)

CHANNELS = """
[channels.shift]
type = "webhook"
url = "http://127.0.0.1:9/shift"
[channels.toxic]
type = "webhook"
url = "http://127.0.0.1:9/toxic"
[[routes]]
channels = "shift"
[[routes]]
analyte = "Pb"
channels = "toxic"
"""


def reasons(lab, **more):
    return {reason["code"] for reason in lab.gate(control="till", **more)["reasons"]}


def test_a_bad_run_is_one_incident_and_one_alert_that_leads_with_the_common_cause(make_lab):
    lab = make_lab(panel_tables(STATED))
    run(lab)
    run(lab, {"Pb": 65}, level=70, after=6 * HOUR + 300)
    [incident] = open_incidents(lab)
    [text] = alarms(lab)
    assert text.startswith(
        "ACTION till, run 14:05: 8 of 8 analytes low, median −30 %. Furthest out: Pb −35 %,"
    )
    assert text.endswith("Hold results and find the cause. Last good check: 3 Mar 2026 08:00.")
    assert (incident["group"], incident["run"]) == ("icp", lab.export("runs")[-1]["id"])
    assert set(lab.states().values()) == {"action"}

    close(lab, incident["id"], "op-1", "a blocked nebuliser", "cleaned")
    run(lab, after=HOUR)
    assert set(lab.states().values()) == {"in_control"}
    assert reasons(lab) == set()
    assert lab.events() == ["opened", "closed"]


def test_a_run_that_comes_result_by_result_is_told_once_when_it_is_whole():
    lab = LocalLab(panel_tables(STATED, ("till", "wg")))
    run(lab)
    lab.now += HOUR
    for message in run_at(lab.now, level=70):
        assert alarms(lab) == []
        lab.send(message)
    lab.send(*run_at(lab.now + 60, level=70, control="wg"))
    lab.now += HOUR
    [incident] = open_incidents(lab)
    [text] = alarms(lab)
    assert "8 of 8 analytes low" in text
    assert "wg: 8 of 8 analytes low" in incident["text"]
    lab.verify()


@pytest.mark.parametrize("step", [WAIT, -HOUR])
def test_a_run_that_stays_unfinished_is_told_after_the_wait_and_holds_at_once(step):
    lab = LocalLab(panel_tables(STATED))
    run(lab)
    run(lab, level=70, elements=ELEMENTS[:2])
    watch(lab)
    assert (alarms(lab), "incident" in reasons(lab)) == ([], True)
    lab.now += step
    watch(lab)
    [text] = alarms(lab)
    assert "2 of 2 analytes failed: As −30 %, Cd −30 %" in text


def test_an_incident_holds_only_its_series_and_each_from_its_own_failure():
    lab = LocalLab(panel_tables(STATED))
    run(lab)
    run(lab, {"Cr": 140})
    between = lab.now + HOUR
    run(lab, {"Cr": 140})
    run(lab, {"Cr": 140, "Zn": 60})
    assert len(open_incidents(lab)) == 1
    assert "incident" in reasons(lab, analyte="Cr", at=between)
    assert reasons(lab, analyte="Zn", at=between) == set()
    assert "incident" in reasons(lab, analyte="Zn")
    assert reasons(lab, analyte="Cu") == set()


def test_a_later_run_is_told_only_if_another_series_fails():
    lab = LocalLab(panel_tables(STATED))
    run(lab, {"Cr": 140})
    acknowledge(lab, 1, "op-1")
    run(lab, {"Cr": 140})
    assert lab.events() == ["opened", "acknowledged"]
    run(lab, {"Cr": 140, "Zn": 60})
    assert lab.events() == ["opened", "acknowledged", "escalated"]
    assert "Zn −40 %" in alarms(lab)[-1]
    assert open_incidents(lab)[0]["state"] == "open"


def test_each_instrument_has_its_own():
    lab = LocalLab(panel_tables(STATED + "\nper_instrument = true"))
    for instrument, level in (("a", 70), ("b", 100), ("c", 130)):
        run(lab, level=level, instrument=instrument, after=60)
    assert [each["instrument"] for each in open_incidents(lab)] == ["a", "c"]
    assert lab.gate(instrument="b")["release"]


def test_a_small_shift_in_every_analyte_fails_the_run_though_no_result_is_out():
    lab = LocalLab(panel_tables())
    stable_days(lab, 61)
    run(lab, level=102.4)
    [incident] = open_incidents(lab)
    assert incident["signals"] == ("run.high",)
    assert "8 of 8 analytes high" in incident["text"]
    assert reasons(lab, analyte="Cu") == {"action", "incident"}
    lab.verify()


def test_corrections_take_series_out_of_it_and_the_last_withdraws_it(make_lab):
    lab = make_lab(panel_tables(STATED))
    run(lab, {"Cr": 140, "Zn": 60})
    sent = {message["analyte"]: message for message in run_at(lab.now)}
    for analyte, left in (("Cr", 1), ("Zn", 0)):
        lab.send(sent[analyte] | {"id": f"mended-{analyte}", "corrects": sent[analyte]["id"]})
        assert reasons(lab, analyte=analyte) == set()
        assert len(open_incidents(lab)) == left
    assert lab.events() == ["opened", "withdrawn"]


def test_routes_and_silences_go_by_its_series():
    lab = LocalLab(panel_tables(STATED) + CHANNELS)
    run(lab)
    silence(lab, Selection("till", "Cr"), lab.now + 5 * DAY, "op-1", "a known interference")
    run(lab, {"Cr": 140})
    assert alarms(lab, "shift") == []
    run(lab, {"Cr": 140, "Pb": 60})
    assert (len(alarms(lab, "shift")), len(alarms(lab, "toxic"))) == (1, 1)


def test_its_alert_carries_the_recall():
    lab = LocalLab(panel_tables(STATED) + CHANNELS)
    run(lab)
    lab.now += HOUR
    post_release(lab, "S-1", Selection("till"), None, "lims")
    run(lab, {"Zn": 60}, elements=("Zn",))
    lab.now += WAIT
    watch(lab)
    [alert] = lab.alerts()
    assert (alert["event"], alert["incident"], alert["recall"]) == ("opened", 1, ["S-1"])


def test_a_fix_leaves_the_failures_after_it_to_a_new_incident():
    lab = LocalLab(panel_tables(STATED))
    run(lab, {"Cr": 140})
    fixed = lab.now + HOUR
    run(lab, {"Zn": 60})
    close(lab, 1, "op-1", "a dirty cone", "cleaned", fixed)
    [incident] = open_incidents(lab)
    assert "Zn −40 %" in incident["text"]
    assert reasons(lab, analyte="Cr") == set()
    lab.verify()


def test_sets_that_wait_in_vain_are_one_incident():
    lab = LocalLab(panel_tables(STATED + "\nreplicates = 2\nsigma_r = 0.5"))
    run(lab, set="a")
    lab.now += 5 * HOUR
    assert [each["kind"] for each in open_incidents(lab)] == ["set.overdue"]
    assert set(lab.states().values()) == {"overdue"}
    lab.send(*run_at(lab.now, set="a"))
    assert open_incidents(lab) == []


def test_warnings_open_nothing_and_come_once_in_the_digest(make_lab):
    lab = make_lab(panel_tables(STATED) + CHANNELS)
    run(lab, {"Cu": 103.1, "Pb": 96.9})
    late = lab.now + HOUR
    assert (open_incidents(lab), lab.states()["till Cu"], reasons(lab)) == ([], "warning", set())
    first = len(lab.alerts("shift"))
    run(lab, {"Cu": 96.9}, after=2 * HOUR)
    lab.now += 21 * HOUR - 1
    watch(lab)
    assert len(lab.alerts("shift")) == first
    lab.now += 1  # 07:00
    watch(lab)
    watch(lab)
    lab.send(*run_at(late, {"Zn": 103.1}))
    lab.now += DAY
    watch(lab)
    lab.now += DAY
    watch(lab)
    assert [each["text"].split(". ")[1] + "." for each in lab.alerts("shift")] == [
        "Sets with a warning: 2 (score.warning 2), in till Cu (1); till Pb (1).",
        "Sets with a warning: 1 (score.warning 1), in till Cu (1).",
        "Sets with a warning: 1 (score.warning 1), in till Zn (1).",
    ]
    [digest] = lab.alerts("toxic")
    assert (digest["event"], "till Cu" in digest["text"]) == ("digest", False)


@pytest.mark.parametrize("days", [25, 61])
def test_closing_accepts_a_lasting_shift_as_an_audited_version(days):
    lab = LocalLab(panel_tables())
    stable_days(lab, days)
    run(lab, {"Cr": 112.0, "Zn": 120})
    with pytest.raises(UsageError, match="no lasting shift"):
        close(lab, 1, "qa-lead", "a new standard", "accepted", shift=True)
    run(lab, {"Cr": 113.0})
    run(lab, {"Cr": 114.0}, after=HOUR)
    close(lab, 1, "qa-lead", "a new standard", "accepted", shift=True)
    with lab.db.read() as tx:
        [approved] = [each for each in find_versions(tx) if each.origin == "approval"]
    assert (approved.by, approved.version.plan.reference) == (
        "qa-lead",
        "112.75",
    )  # the mean of two days
    assert "limits.approved" in [entry["action"] for entry in lab.export("audit")]
    for day in range(35):
        run(
            lab,
            {
                name: 100 + (113 - 100) * (name == "Cr") + (day * 7 + n * 3) % 5 / 2 - 1
                for n, name in enumerate(ELEMENTS)
            },
        )
    assert open_incidents(lab) == []
    lab.verify()


def test_a_stated_reference_is_not_moved():
    lab = LocalLab(panel_tables(STATED))
    run(lab, {"Cr": 112})
    run(lab, {"Cr": 112})
    with pytest.raises(UsageError, match="states the reference of till Cr"):
        close(lab, 1, "qa-lead", "a new standard", "accepted", shift=True)
    assert len(open_incidents(lab)) == 1


@pytest.mark.parametrize(
    ("values", "centre"),
    [
        ((102, 130), None),
        ((90, 120), None),
        ((110, 100, 100, 110), None),
        ((1060, 106, 106, 106), "106"),
    ],
)
def test_a_shift_is_where_the_last_checks_agree(values, centre):
    lab = LocalLab(panel_tables())
    stable_days(lab, 61)
    for value in values:
        run(lab, {"Cr": value})
    with nullcontext() if centre else pytest.raises(UsageError, match="no lasting shift"):
        close(lab, 1, "qa-lead", "a new standard", "accepted", shift=True)
    with lab.db.read() as tx:
        approved = [
            each.version.plan.reference for each in find_versions(tx) if each.origin == "approval"
        ]
    assert approved == ([centre] if centre else [])


def test_a_run_that_looks_bad_while_it_is_half_in_tells_and_recalls_nothing():
    lab = LocalLab(panel_tables() + CHANNELS)
    stable_days(lab, 61)
    post_release(lab, "S-1", Selection("till"), None, "lims")
    lab.now += HOUR
    for message in run_at(lab.now, dict.fromkeys(ELEMENTS[:3], 102.9)):
        lab.send(message)
    assert [each["state"] for each in lab.export("incidents")] == ["withdrawn"]
    assert (open_incidents(lab), alarms(lab), lab.export("incidents")[0]["recall"]) == (
        [],
        [],
        (),
    )


@pytest.mark.parametrize("acknowledged", [False, True])
def test_the_same_run_is_told_again_if_it_turns_out_worse(acknowledged):
    lab = LocalLab(panel_tables(STATED, ("till", "wg")))
    run(lab, {"As": 105})
    if acknowledged:
        acknowledge(lab, 1, "op-1")
    run(lab, {"Cu": 105}, level=100 if acknowledged else 70, control="wg", after=600)
    assert ["wg" in text for text in alarms(lab)] == [False, True]


def test_of_two_runs_in_one_batch_the_worse_leads_and_the_other_is_named():
    lab = LocalLab(panel_tables(STATED, ("till", "wg")))
    lab.now += DAY
    lab.send(*run_at(lab.now - 2 * HOUR, {"As": 105}), *run_at(lab.now, level=70, control="wg"))
    [text] = alarms(lab)
    assert text.startswith("ACTION wg, run 08:00: 8 of 8 analytes low")
    assert "The incident also holds till As." in text


@pytest.mark.parametrize("reading", ["OVER", "ND"])
def test_a_dead_instrument_is_one_action(reading):
    lab = LocalLab(panel_tables(STATED))
    run(lab, level=reading)
    [text] = alarms(lab)
    assert "8 of 8 analytes failed" in text


def test_a_control_that_is_overdue_is_one_incident():
    lab = LocalLab(panel_tables(STATED + '\nexpected_every = "1d"'))
    run(lab)
    lab.now += 2 * DAY
    assert [each["kind"] for each in open_incidents(lab)] == ["control.overdue"]
    run(lab, after=60)
    assert open_incidents(lab) == []
