"""The views are a promise: their columns, and the limits that judged each point."""

import re
from datetime import UTC, datetime

import pytest

from labqc.daemon.lab.actions import incidents, results
from labqc.daemon.lab.precision.schedule import recompute_due
from tests.support.labs import HOUR, START
from tests.support.paths import ROOT

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"


def view(lab, name, order="1"):
    with lab.db.read() as tx:
        return tx.exec_driver_sql(f"SELECT * FROM labqc_{name} ORDER BY {order}").all()


def moment(value):
    return datetime.fromisoformat(value) if isinstance(value, str) else value


def test_each_point_has_the_limits_that_judged_it(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10.0)
    lab.measure("ash", 10.35)
    lab.reconfigure(ASH.replace("0.1", "0.2"))
    lab.measure("ash", 10.35)
    points = view(lab, "points", "epoch")
    assert [moment(p.time) for p in points] == [
        datetime.fromtimestamp(START + hours * HOUR, UTC) for hours in (1, 2, 3)
    ]
    assert [p.z for p in points] == [0, 3.5, 1.75]
    assert [p.upper_action for p in points] == pytest.approx([10.3, 10.3, 10.6])
    assert [p.lower_warning for p in points] == pytest.approx([9.8, 9.8, 9.6])
    assert (points[1].range, points[1].severity) == (0.35, "action")
    assert points[1].range_action == pytest.approx(0.3686, abs=1e-4)  # D2 = 3.686 for n = 2


def test_a_range_is_in_sigmas_where_sigma_depends_on_the_level(make_lab):
    lab = make_lab(
        "[controls.fixed]\nreplicates = 2\nsigma_r = 0.5\n"
        '[controls.share]\nreplicates = 2\nsigma_r = "1%"\n'
    )
    for control in "fixed", "share":
        lab.measure(control, 199, 201)
    lab.measure("fixed", 200)  # half a set is no point
    fixed, share = view(lab, "points", "control")
    assert (fixed.range, fixed.range_in_sigmas, fixed.centre) == (2, False, None)
    assert (share.range, share.range_in_sigmas) == (1, True)
    assert (fixed.range_action, share.range_action) == pytest.approx((1.843, 3.686), abs=1e-3)


def test_results_and_incidents_show_what_became_of_them(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", "10.00", "10.10", "10.90", lot="L2", set=None)
    incidents.close(lab, 1, "op-1", "spill", "measured again")
    results.set_excluded(lab, 3, True, "op-1", "spilled")
    lab.measure("ash", "10.01", lot="L2", corrects="r2")
    assert [(r.value, r.excluded, r.corrected) for r in view(lab, "results", "number")] == [
        ("10.00", False, False),
        ("10.10", False, True),
        ("10.90", True, False),
        ("10.01", False, False),
    ]
    assert [series.label for series in view(lab, "series")] == ["ash, lot L2"]
    closed = view(lab, "incidents", "id")[0]
    assert (closed.ending, closed.cause, closed.closed_by) == ("closed", "spill", "op-1")
    assert moment(closed.ended).timestamp() == START + HOUR


def test_the_views_have_just_the_documented_columns(make_lab):
    lab = make_lab(ASH)
    lab.measure("ash", 10.9)
    recompute_due(lab)
    manual = (ROOT / "docs" / "operating.md").read_text()
    documented = dict(re.findall(r"^\| `labqc_(\w+)` \|.*\| (.*) \|$", manual, re.M))
    assert documented.keys() == {"series", "results", "points", "precision", "incidents"}
    for name, columns in documented.items():
        expected = ["series_id", "control", "analyte", "lot", "instrument"]
        assert list(view(lab, name)[0]._fields) == expected + re.findall(r"`(\w+)`", columns)
