"""The first start on a database of release 1.0 catches up on what that let pass."""

from contextlib import contextmanager

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import limits
from labqc.daemon.lab.pipeline import intake, versions
from tests.support.labs import DAY, HOUR, START, LocalLab, seal_anew

CU = '[controls.cu]\nunit = "mg/L"\nreference = 10\nsigma_i = 0.1\n'


@pytest.fixture
def release_1(monkeypatch):
    """Results are judged by edition 1, and leave no holds. The block's end is the upgrade."""

    @contextmanager
    def running(tables):
        lab = LocalLab(tables)
        for spec in lab.config.catalog.stated():
            object.__setattr__(spec.plan, "edition", 1)
        with monkeypatch.context() as old:
            old.setattr(versions, "EDITION", 1)
            for name in "hold_results", "hold_rejects", "watch_limits", "warn_of_sharing":
                old.setattr(intake, name, lambda *_, **__: [])
            yield lab
        with lab.db.write() as tx:
            tx.exec_driver_sql("DELETE FROM schedules")
            tx.exec_driver_sql("UPDATE results SET imported = NULL")
            seal_anew(tx)
        sets = lab.export("sets")
        lab.now += 600
        lab.reconfigure(tables)
        assert lab.export("sets") == sets
        lab.verify()

    return running


def held(lab, at=None):
    return sorted({reason["code"] for reason in lab.gate(at, control="cu")["reasons"]})


@pytest.mark.parametrize(
    ("sent", "before", "state"),
    [
        ({"value": 10, "corrects": "lost"}, [], "warning"),
        ({"value": 15, "time": iso(START + DAY)}, ["in_doubt"], "action"),
        ({"value": 15, "set": "s1"}, ["in_doubt"], "action"),
        ({"value": 15, "unit": "ppm"}, ["in_doubt"], "action"),
    ],
)
def test_what_came_since_the_last_good_check_is_held_and_announced(release_1, sent, before, state):
    with release_1(CU) as lab:
        lab.measure("cu", 10)
        lab.now += HOUR
        lab.send({"id": "x", "control": "cu", "time": iso(lab.now)} | sent)
    assert (held(lab, START + 1.5 * HOUR), lab.states()) == (before, {"cu": state})
    assert "unjudged" in held(lab)
    assert lab.alerts()[-1]["signals"] == ["result.unjudged"]


@pytest.mark.parametrize(("age", "before"), [(HOUR, ["in_doubt"]), (400 * DAY, [])])
def test_what_a_good_check_has_followed_raises_nothing_and_holds_if_recent(release_1, age, before):
    with release_1("[controls.cu]\nlots.L1 = { reference = 10, sigma_i = 0.1 }\n") as lab:
        lab.measure("cu", 10, lot="L1")
        lab.measure("cu", 15)
        lab.measure("cu", 10, lot="L1", after=age)
    assert (held(lab, START + 1.5 * HOUR), held(lab), lab.alerts()) == (before, [], [])


def test_a_blunder_in_the_limits_is_announced_at_once_with_a_proposal_that_lasts(release_1):
    with release_1("[controls.cu]\nbaseline = 8\n") as lab:
        for value in 10, 10.1, 9.9, 99, 10.05, 9.95, 10, 10.1, 10:
            lab.measure("cu", value)
    assert held(lab) == ["incident"]
    lab.measure("cu", 10)
    limits.approve(lab, 1, "quality-lead", "without the typo")
    lab.measure("cu", 30)
    assert lab.export("sets")[-1]["severity"] == "action"


def test_an_old_failure_on_a_shared_series_does_not_fail_the_next_instrument(release_1):
    with release_1(CU) as lab:
        for value, instrument in (10, "a"), (10, "b"), (15, "a"):
            lab.measure("cu", value, instrument=instrument)
    lab.measure("cu", 10, instrument="b")
    assert lab.export("sets")[-1]["signals"] == []
    assert not lab.gate(instrument="a")["release"]
    lab.verify()
