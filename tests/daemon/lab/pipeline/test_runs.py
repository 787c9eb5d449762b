"""The test of a whole run, under what careless labs do."""

import random

import pytest

from labqc.daemon.lab.actions.incidents import close
from tests.support.labs import DAY, HOUR, LocalLab
from tests.support.panels import (
    STATED,
    open_incidents,
    panel_tables,
    run,
    stable_days,
    stable_values,
)

LOW = 97.5  # no result is an action by itself


def learned(tables=None):
    lab = LocalLab(tables or panel_tables())
    stable_days(lab, 61)
    return lab


def verdicts(lab, last):
    lab.verify()
    return [each["verdict"] for each in lab.export("runs")[-last:]]


def test_a_repeat_under_the_same_name_neither_clears_the_failure_nor_shares_it():
    lab = learned()
    run(lab, run="QC")
    run(lab, level=LOW, run="QC", after=HOUR)
    sample = lab.now + 600
    run(lab, run="QC", after=HOUR)
    assert verdicts(lab, 3) == ["accepted", "action", "accepted"]
    assert (len(open_incidents(lab)), lab.gate(sample, control="till")["release"]) == (1, False)


@pytest.mark.parametrize(
    ("before", "after", "fields"),
    [
        (None, panel_tables('aliases = ["till"]', ["soil"]), {}),
        (None, panel_tables().replace("icp", "icp-ms"), {}),
        (None, panel_tables(), {"instrument": "icp-1"}),
        (
            panel_tables("baseline = 25").replace('preset = "panel"\ngroup = "icp"\n', ""),
            panel_tables(),
            {},
        ),
    ],
    ids=["control renamed", "group renamed", "instrument named", "preset taken up"],
)
def test_it_keeps_what_it_has_learned(before, after, fields):
    lab = learned(before)
    lab.reconfigure(after)
    lab.verify()
    run(lab, level=LOW, **fields)
    assert verdicts(lab, 1) == ["action"]


def test_a_fault_that_was_caught_is_not_learned_in():
    lab, chance = LocalLab(panel_tables()), random.Random(3)
    for level in [100] * 6 + [70] * 3 + [100] * 2:
        lab.now += DAY - 4 * HOUR
        for _ in range(4):
            run(lab, stable_values(chance, level), after=HOUR)
        for incident in open_incidents(lab):
            close(lab, incident["id"], "op-1", "a blocked nebuliser", "cleaned")
    run(lab, level=85)
    assert verdicts(lab, 2) == ["accepted", "action"]


def test_quiet_days_do_not_make_a_tiny_step_an_action():
    lab = LocalLab(panel_tables(STATED))
    for day in range(21):
        run(lab, level=100 + day % 3 / 100)
    run(lab, level=100.3)
    assert verdicts(lab, 1) == ["accepted"]


def test_a_lot_under_evaluation_neither_fails_nor_passes_the_others():
    level = f'preset = "westgard"\ngroup = "glucose"\n{STATED}\n'
    lab = LocalLab(
        f"[controls.low]\n{level}lots.A = {{}}\nlots.B.evaluation = true\n[controls.high]\n{level}"
    )

    def measure(valid, trial):
        lab.measure("low", valid, lot="A", after=DAY)
        lab.measure("low", trial, lot="B", after=1)
        lab.measure("high", valid, after=1)
        return lab.gate(control="high")["release"]

    assert [measure(100, 105), measure(101.5, 100), measure(101.5, 100)] == [True, True, False]


def test_the_westgard_rules_watch_one_side_if_told_to():
    lab = LocalLab(f'[controls.blank]\npreset = "westgard"\nside = "upper"\n{STATED}')
    for value in (90, 110):
        lab.measure("blank", value)
    assert verdicts(lab, 2) == ["accepted", "action"]
