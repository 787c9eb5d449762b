from statistics import mean, stdev

import pytest
from sqlalchemy.exc import DBAPIError

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, limits, results
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.qc.estimates import StoredEstimate, add_estimates
from labqc.storage.qc.versions import find_versions
from tests.support.labs import DAY, HOUR, START, LocalLab

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"
STORY = f"""
alerts = {{ remind_every = "1h", escalate_after = "2h", escalate_to = "manager" }}
channels.shift = {{ type = "webhook", url = "http://127.0.0.1:1/" }}
channels.manager = {{ type = "webhook", url = "http://127.0.0.1:1/" }}
{ASH}
[controls.ash.lots]
L1 = {{}}
L2 = {{ reference = 12 }}
"""


def plans(lab):
    with lab.db.read() as tx:
        return [stored.version.plan for stored in find_versions(tx)]


def test_the_whole_story_of_an_incident_a_lot_change_and_new_limits(make_lab):
    lab = make_lab(STORY)
    for value in 10.0, 10.25, 10.45:
        lab.measure("ash", value, lot="L1")
    for _ in range(4):
        lab.now += HOUR / 2
        watch(lab)
    assert lab.events("shift") == ["opened", "escalated", "reminder", "escalated"]
    assert lab.events("manager") == ["escalated"]

    incidents.acknowledge(lab, 1, "op-1")
    lab.now += 5 * HOUR
    watch(lab)
    results.note(lab, 1, "op-1", "new balance weights")
    incidents.close(lab, 1, "op-1", "balance out of level", "levelled and calibrated")
    assert lab.events("manager") == ["escalated", "acknowledged", "closed"]
    assert lab.events("shift")[4:] == ["acknowledged", "closed"]

    lab.measure("ash", 10.1, lot="L1")
    assert [record["cusum_high"] for record in lab.export("sets")] == [0, 2, 6, 0.5]

    new_lot = [12.02, 11.97, 12.05, 11.96, 12.0, 12.03]
    for value in new_lot:
        lab.measure("ash", value, lot="L2", after=DAY)
    lab.measure("ash", 10.0, lot="L1")
    assert set(lab.states().values()) == {"in_control"}

    proposal = limits.propose(lab, 2, "op-1")
    assert float(proposal.plan.sigma_i) == pytest.approx(stdev(new_lot), rel=1e-3)
    assert (proposal.plan.reference, proposal.points, proposal.would_signal) == ("12", 6, 0)
    limits.approve(lab, proposal.id, "quality-lead", "the new lot is more even")
    lab.measure("ash", 12.09, lot="L2")
    *_, old, new = lab.export("sets")
    assert [(r["version"], r["signals"]) for r in (old, new)] == [(1, []), (2, ["mean.warning"])]

    trail = lab.export("audit")
    assert [(deed["action"], deed["by"]) for deed in trail] == [
        ("limits.configured", "config"),
        ("incident.acknowledged", "op-1"),
        ("note.added", "op-1"),
        ("incident.closed", "op-1"),
        ("limits.configured", "config"),
        ("limits.proposed", "op-1"),
        ("limits.approved", "quality-lead"),
    ]
    closing, approval = trail[3], trail[-1]
    assert (closing["time"], closing["reason"]) == (iso(START + 10 * HOUR), "balance out of level")
    assert closing["after"]["sums_restarted"]
    assert approval["before"] == {"sigma_i": "0.1"}
    assert approval["after"] == {"sigma_i": proposal.plan.sigma_i}


@pytest.mark.parametrize("edit", ["UPDATE audit SET reason = 'x'", "DELETE FROM audit"])
def test_the_database_refuses_to_change_the_audit_trail(make_lab, edit):
    lab = make_lab(ASH)
    lab.measure("ash", 10)
    with pytest.raises(DBAPIError, match="append-only"), lab.db.write() as tx:
        tx.exec_driver_sql(edit)
    assert len(lab.export("audit")) == 1


def test_a_changed_config_judges_what_comes_later_and_late_results_keep_the_old_limits(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10.15)
    lab.now += HOUR
    assert lab.reconfigure(ASH.replace("0.1\n", "0.10\n")) == 0
    assert lab.reconfigure(ASH.replace("0.1\n", "0.05\n")) == 1
    lab.measure("ash", 10.05)
    lab.send({"control": "ash", "value": 10.1, "time": iso(START - DAY)})
    shown = [(r["version"], r["z"], r["cusum_high"]) for r in lab.export("sets")]
    assert shown == [(1, 1, 0.5), (1, 1.5, 1.5), (2, 1, 0.5)]


def test_a_config_that_leaves_the_limits_alone_undoes_no_approval_and_restarts_no_sum(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10)
    proposal = limits.propose(lab, 1, "op-1", given={"sigma_i": "0.2"})
    limits.approve(lab, proposal.id, "quality-lead", "new method")
    with pytest.raises(UsageError, match="have changed since"):
        limits.approve(lab, proposal.id, "quality-lead", "twice")
    lab.measure("ash", 10.2)
    assert lab.reconfigure(ASH) == 0
    lab.reconfigure(ASH + "rules.mean.run = false\n")
    lab.measure("ash", 10.2)
    assert [record["cusum_high"] for record in lab.export("sets")] == [0, 0.5, 1]
    lab.reconfigure(ASH.replace("0.1\n", "0.3\n"))
    assert [plan.sigma_i for plan in plans(lab)] == ["0.1", "0.2", "0.2", "0.3"]


def test_learned_limits_are_frozen_and_each_lot_learns_its_own(make_lab):
    lab = make_lab("[controls.ash]\nbaseline = 4\n")
    values = [10.1, 9.8, 10.3, 9.9]
    lab.measure("ash", 55)
    results.set_excluded(lab, 1, True, "op-1", "wrong jar")
    for value in values:
        assert set(lab.states().values()) <= {"learning"}
        lab.measure("ash", value)
    lab.send({"control": "ash", "value": 20, "time": iso(START)})
    lab.measure("ash", 10)
    lab.measure("ash", 14, lot="L2")
    _, learned, _ = plans(lab)
    figures = float(learned.reference), float(learned.sigma_m)
    assert figures == pytest.approx((mean(values), stdev(values)), rel=1e-5)
    assert lab.states() == {"ash, lot L2": "learning", "ash": "in_control"}
    assert "4 sets on 1 day; under 10 days" in lab.export("audit")[2]["reason"]


def test_a_proposal_from_a_period_counts_what_would_have_signalled(make_lab):
    lab = make_lab("[controls.ni]\nreplicates = 2\nsigma_r = 0.01\n")
    for gap in 9, 0.1, 0.1, 0.1, 0.1, 0.1:
        lab.measure("ni", 5, 5 + gap)
    proposal = limits.propose(lab, 1, "op-1", since=START + 2 * HOUR)
    assert (proposal.plan.sigma_r, proposal.plan.reference) == ("0.07071", None)
    assert (proposal.points, proposal.signalled, proposal.would_signal) == (5, 5, 0)
    assert len(plans(lab)) == 1
    with pytest.raises(UsageError, match="has 2 usable sets"):
        limits.propose(lab, 1, "op-1", until=START + 2 * HOUR)


def test_a_proposal_can_come_from_the_latest_estimate(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10.25)
    with pytest.raises(UsageError, match="no precision estimate"):
        limits.propose(lab, 1, "op-1", from_estimate=True)
    figures = 10.2, None, None, None, 0.15, 0.1, 0.2, 0.2
    with lab.db.write() as tx:
        add_estimates(tx, [StoredEstimate(0, 1, lab.now, START, lab.now, 30, None, *figures, "{}")])
    proposal = limits.propose(lab, 1, "op-1", from_estimate=True)
    assert (proposal.plan.reference, proposal.plan.sigma_i) == ("10", "0.15")
    assert (proposal.signalled, proposal.would_signal) == (1, 0)


def test_another_kind_of_set_or_stated_figures_replace_all_that_was_learned():
    lab = LocalLab("[controls.ash]\nbaseline = 3\n")
    for value in 9, 10, 11:
        lab.measure("ash", value)
    lab.reconfigure("[controls.ash]\nreference = 10\nsigma_r = 0.1\n")
    lab.measure("ash", 11)
    assert lab.export("sets")[-1]["z"] == 10
    limits.approve(lab, limits.propose(lab, 1, "op-1", given={"sigma_i": "5"}).id, "op-1", "wide")
    lab.reconfigure("[controls.ash]\nreference = 10\nsigma_r = 0.1\nreplicates = 2\n")
    assert plans(lab)[-1] == lab.config.catalog.series("ash", None, None, None).plan
    lab.verify()


def test_closing_an_incident_leaves_a_baseline_to_go_on():
    lab = LocalLab("[controls.ash]\nbaseline = 3\n")
    for value in 9, 10, "OVER":
        lab.measure("ash", value)
    incidents.close(lab, 1, "op-1", "wrong dilution", "diluted again")
    lab.measure("ash", 11)
    assert (plans(lab)[-1].reference, plans(lab)[-1].sigma_m) == ("10", "1")
    lab.verify()


def test_a_unit_can_be_spelt_anew_but_not_changed_under_stored_results():
    lab = LocalLab(ASH + 'unit = "ug/L"')
    lab.measure("ash", 10)
    lab.reconfigure(ASH + 'unit = "µg/l"')
    with pytest.raises(UsageError, match="has results in µg/l"):
        lab.reconfigure(ASH + 'unit = "mg/L"')
    lab.reconfigure(ASH)
    lab.reconfigure(ASH + 'unit = "mg/L"')
    assert [deed["after"] for deed in lab.export("audit")[1:]] == ["µg/l", None, "mg/L"]
