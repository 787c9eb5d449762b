"""Lots that people enter, laid over the config."""

from datetime import date

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import load_config
from labqc.daemon.lab.actions.lots import NewLot, add_lot, set_expiry, take_into_use
from labqc.daemon.lab.lab import Lab, open_lab
from labqc.daemon.lab.pipeline.configuring import apply_config
from labqc.daemon.service.config_file import ConfigFile
from labqc.daemon.service.reload import follow_lots, reload_config
from tests.support.labs import DAY, LocalLab
from tests.support.process import Daemon
from tests.support.servers import until

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\nlots.L1 = {}\n"
L2 = NewLot(control="ash", name="L2", old="L1", targets={"": {"reference": "12"}})


def plan(lab, lot="L2", control="ash", analyte=None):
    return lab.config.catalog.series(control, analyte, lot, None).plan


def test_a_lot_is_evaluated_and_taken_into_use_and_the_past_stays(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10, lot="L1")
    answers = {}

    def released():
        lab.now += 60
        answers[lab.now] = answer = lab.gate(control="ash")["release"]
        lab.now += 60
        return answer

    assert released()
    add_lot(lab, L2, "qa", "Certificate 7")
    assert (plan(lab).reference, plan(lab).sigma_i) == ("12", "0.1")
    lab.measure("ash", 12.05, lot="L2")
    assert released()
    set_expiry(lab, "ash", "L1", date(2026, 3, 1), "qa", "Left open")
    assert not released()  # a lot under evaluation does not vouch
    take_into_use(lab, "ash", "l2", "qa", "It agrees", retire=["L1"])
    assert released()
    lab.measure("ash", 10, lot="L1", after=2 * DAY)
    assert not released()
    assert lab.reconfigure(ASH) == 0
    assert {at: lab.gate(at, control="ash")["release"] for at in answers} == answers
    trail = [(e["action"], e["by"]) for e in lab.export("audit") if e["action"].startswith("lot.")]
    assert trail == [(f"lot.{step}", "qa") for step in ("added", "expiry", "in_use", "retired")]
    lab.verify()


def test_a_reload_a_restart_a_command_and_another_node_see_it(tmp_path):
    path, other = tmp_path / "labqc.toml", tmp_path / "other.toml"
    path.write_text(ASH)
    other.write_text(f'node = "second"\n{ASH}')
    with open_lab(path, create=True) as lab, open_lab(other) as second:
        lab.db.lead("labqc")
        apply_config(lab)
        apply_config(second)
        add_lot(lab, L2, "qa", "Certificate 7")
        follow_lots(second)
        reload_config(lab, ConfigFile(path))
        restarted = Lab(load_config(path), lab.db)
        apply_config(restarted)
        with open_lab(path) as command:
            for each in (lab, second, restarted, command):
                assert plan(each).reference == "12"
                assert each.config.schedule.control("ash").lot("L2").evaluation


@pytest.mark.slow
def test_a_running_daemon_takes_up_a_lot_that_another_process_entered(tmp_path):
    with Daemon(tmp_path, ASH) as daemon:
        with open_lab(daemon.config) as other:
            add_lot(other, L2, "qa", "Certificate 7")
        until(lambda: "L2 (evaluation)" in daemon.http.get("/enter?control=ash").text)


def test_the_config_wins_only_where_it_changes_afterwards():
    listed = ASH + "lots.L2 = { evaluation = true, reference = 12 }\n"
    lab = LocalLab(listed)
    take_into_use(lab, "ash", "L2", "qa", "It agrees")
    set_expiry(lab, "ash", "L2", date(2027, 1, 1), "qa", "Certificate")
    lab.reconfigure(listed.replace("= 12", "= 13, expires = 2028-01-01"))
    lot = lab.config.controls["ash"].lots["L2"]
    assert (lot.evaluation, lot.reference, lot.expires) == (False, "13", date(2028, 1, 1))


def test_it_follows_two_renames():
    tables = "[controls.{}]\naliases = [{}]\nsigma_i = 1\nbaseline = 5\nanalytes.{}.aliases = [{}]"
    lab = LocalLab(tables.format("a", "", "x", ""))
    add_lot(lab, NewLot(control="a", name="L2", targets={"x": {"reference": "12"}}), "qa", "New")
    lab.reconfigure(tables.format("b", '"a"', "y", '"x"'))
    lab.reconfigure(tables.format("c", '"b"', "z", '"y"'))
    assert plan(lab, control="c", analyte="z").reference == "12"


def test_the_first_lot_lists_the_old_one_and_takes_its_learned_sigma_but_not_its_level():
    lab = LocalLab("[controls.ash]\nbaseline = 5\n")
    for value in (9.8, 9.9, 10, 10.1, 10.2, 10):
        lab.measure("ash", value, lot="L1")
    add_lot(lab, NewLot(control="ash", name="L2", old="L1"), "qa", "New")
    assert float(plan(lab).sigma_i) == pytest.approx(0.025**0.5, rel=0.01)
    assert plan(lab).unlearned == ("reference",)
    assert lab.gate(control="ash")["release"]


def test_a_stated_reference_does_not_pass_to_another_lot_unasked():
    lab = LocalLab(ASH)
    add_lot(lab, NewLot(control="ash", name="L2", old="L1"), "qa", "New")
    add_lot(lab, NewLot(control="ash", name="L3", old="L1", keep_reference=True), "qa", "New")
    assert (plan(lab).unlearned, plan(lab, "L3").reference) == (("reference",), "10")


def test_a_refused_step_leaves_nothing():
    lab = LocalLab(f"second_approver = true\n{ASH}")
    refused = {
        "has a lot L1 already": {"name": " l1"},
        "is past": {"expires": date(2020, 1, 1)},
        "ash: sigma_i": {"targets": {"": {"sigma_i": "-1"}}},
        "no analyte Cu": {"targets": {"Cu": {"reference": "1"}}},
        "under evaluation": {"evaluation": False},
    }
    for message, fields in refused.items():
        with pytest.raises(UsageError, match=message):
            add_lot(lab, NewLot(**{"control": "ash", "name": "L2"} | fields), "qa", "New")
    assert (list(lab.config.controls["ash"].lots), lab.export("audit")) == (["L1"], [])
    add_lot(lab, L2, "qa", "New")
    with pytest.raises(UsageError, match="another manager"):
        take_into_use(lab, "ash", "L2", "QA", "It agrees")
    take_into_use(lab, "ash", "L2", "deputy", "It agrees")
