"""What the config, and an approval, do to limits that the preset has learned."""

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import limits
from labqc.daemon.lab.state.standing import standings
from tests.support.labs import LocalLab
from tests.support.panels import ELEMENTS, open_incidents, panel_tables, run, stable_days

WITHOUT = panel_tables("baseline = 5").replace('preset = "panel"\ngroup = "icp"\n', "")


def plan(lab, analyte="Cu"):
    lab.verify()
    with lab.db.read() as tx:
        return next(
            each.plan
            for each in standings(tx, lab.config, lab.now)
            if each.series.analyte == analyte
        )


def test_a_lab_that_takes_up_the_preset_learns_from_the_days_that_it_has():
    lab = LocalLab(WITHOUT)
    stable_days(lab, 22)
    lab.reconfigure(panel_tables())
    run(lab)
    answer = lab.gate(control="till")
    assert (plan(lab).days, answer["release"], answer["provisional"]) == (20, True, True)


def test_another_analyte_moves_the_lines_but_keeps_what_was_learned():
    lab = LocalLab(panel_tables())
    stable_days(lab, 12)
    before = plan(lab)
    lab.reconfigure(panel_tables(elements=(*ELEMENTS, "Tl")))
    assert (plan(lab).group_series, plan(lab).reference, plan(lab).dof) == (
        9,
        before.reference,
        before.dof,
    )


def test_a_figure_that_is_stated_later_stays_and_one_that_is_taken_out_is_learned():
    lab = LocalLab(panel_tables())
    stable_days(lab, 12)
    lab.reconfigure(panel_tables("sigma_i = 2"))
    stable_days(lab, 50)
    assert (plan(lab).learned, plan(lab).dof, round(plan(lab).sigma_mean)) == (
        ("reference",),
        None,
        2,
    )
    lab.reconfigure(panel_tables())
    stable_days(lab, 1)
    assert round(plan(lab).sigma_mean) == 1


def test_a_slip_that_drops_the_preset_loses_nothing():
    lab = LocalLab(panel_tables())
    stable_days(lab, 12)
    before = plan(lab)
    lab.reconfigure(WITHOUT)
    lab.reconfigure(panel_tables())
    assert plan(lab) == before


def test_approved_limits_are_learned_no_more():
    lab = LocalLab(panel_tables())
    stable_days(lab, 12)
    number = 1 + ELEMENTS.index("Cu")
    limits.approve(
        lab,
        limits.propose(lab, number, "qa-lead", given={"reference": "100.5"}).id,
        "qa-lead",
        "a certificate",
    )
    stable_days(lab, 10)
    assert (plan(lab).reference, plan(lab).provisional, plan(lab, "Zn").days) == (
        "100.5",
        False,
        20,
    )


def test_an_analyte_that_is_mostly_undetected_neither_holds_nor_warns():
    lab = LocalLab(
        panel_tables().replace("= {}", "= { reference = 100, sigma_i = 1 }") + "analytes.Ag = {}\n"
    )
    for _ in range(4):
        run(lab, {"Ag": "<0.1"}, elements=(*ELEMENTS, "Ag"))
    assert (lab.gate(control="till")["release"], open_incidents(lab)) == (True, [])
    assert lab.export("runs")[-1]["verdict"] == "accepted"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ('[controls.a]\nfalse_alarms = "1%"', "needs preset"),
        ('[controls.a]\nnegligible = "5%"', "needs preset"),
        ('[controls.a]\nrules = { "daily.high" = true }', "needs preset"),
        ('[controls.a]\npreset = "panel"\nfalse_alarms = 2', "up to"),
        ('[controls.a]\npreset = "pannel"', "panel"),
        ('[controls.a]\nallowable_error = "wide"', "allowable_error"),
        (
            panel_tables('false_alarms = "1%"') + panel_tables('false_alarms = "2%"', ["wg"]),
            "share one budget",
        ),
    ],
)
def test_a_config_that_makes_no_sense_is_refused(tables, cause):
    with pytest.raises(UsageError, match=cause):
        LocalLab(tables)


@pytest.mark.parametrize("settings", ['preset = "panel"', "baseline = 20"])
def test_a_gross_value_where_nothing_is_usually_found_is_an_action(settings):
    lab = LocalLab(f"[controls.cd]\n{settings}")
    for value in ("<0.01", "<0.01", "<0.01", "<0.01", "0.02"):
        lab.measure("cd", value)
    assert "action" not in {alert["severity"] for alert in lab.alerts()}
    lab.measure("cd", "500")
    assert (lab.alerts()[-1]["signals"], lab.alerts()[-1]["severity"]) == (
        ["result.gross"],
        "action",
    )
    assert not lab.gate(control="cd")["release"]


def test_so_is_one_in_a_new_lot_that_is_still_learning():
    lab = LocalLab(
        "[controls.c]\nlots.old = { reference = 10, sigma_i = 0.1 }\nlots.new = { reference = "
        "10, baseline = 20 }"
    )
    for lot, value in (("old", 10), ("new", 10.4), ("new", 50)):
        lab.measure("c", value, lot=lot)
    assert [(alert["signals"], alert["set"] or alert["lot"]) for alert in lab.alerts()] == [
        (["result.gross"], "new")
    ]
