"""Limits of release 1.0 judge old results as they did, and give way to the present edition."""

import sqlite3
from contextlib import closing

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, limits
from labqc.daemon.lab.pipeline import versions
from tests.releases.record import RELEASES
from tests.support.labs import DAY, HOUR, START, LocalLab


def upgraded(tmp_path):
    with closing(sqlite3.connect(tmp_path / "labqc.db")) as db:
        db.executescript((RELEASES / "1.0.0" / "labqc.sql").read_text(encoding="utf-8"))
    config = (RELEASES / "1.0.0" / "labqc.toml").read_text()
    lab = LocalLab(config, f"sqlite:///{tmp_path}/labqc.db")
    lab.now = START + 12 * DAY
    lab.reconfigure(config)
    return lab


def test_a_new_result_is_judged_the_new_way_and_a_late_one_the_old_way(tmp_path):
    lab = upgraded(tmp_path)
    assert lab.gate(START + 5.5 * DAY, control="gold")["release"]
    sent = {"control": "gold", "lot": "L1", "values": [10.9, 10.95, 20]}
    lab.send(
        sent | {"id": "new", "time": iso(lab.now - HOUR)},
        sent | {"id": "late", "time": iso(START + 4.5 * DAY)},
    )
    signals = {each["set"]: each["signals"] for each in lab.export("sets")}
    assert (signals["new"], signals["late"]) == (["surplus.action"], [])
    assert not lab.gate(START + 4.7 * DAY, control="gold")[
        "release"
    ]  # the gate sees it all the same
    assert [each["action"] for each in lab.export("audit")].count("limits.renewed") == 1
    lab.verify()


def test_limits_that_were_learned_with_a_blunder_hold_the_gate_until_they_are_replaced(monkeypatch):
    lab = LocalLab("[controls.cu]\nbaseline = 8\n")
    with monkeypatch.context() as old_release:
        old_release.setattr(versions, "EDITION", 1)
        old_release.setattr("labqc.daemon.lab.pipeline.intake.watch_limits", lambda *_, **__: None)
        object.__setattr__(lab.config.catalog.series("cu", None, None, None).plan, "edition", 1)
        for value in 10, 10.1, 9.9, 99, 10.05, 9.95, 10, 10.1:
            lab.measure("cu", value)
    lab.measure("cu", 30)
    assert lab.export("sets")[-1]["severity"] is None
    assert [reason["code"] for reason in lab.gate(control="cu")["reasons"]] == ["incident"]
    limits.approve(lab, 1, "quality-lead", "without the typo")
    incidents.close(lab, 1, "quality-lead", "a typo in the baseline", "new limits")
    lab.measure("cu", 30)
    assert lab.export("sets")[-1]["severity"] == "action"
    lab.verify()
