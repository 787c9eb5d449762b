"""What a series' figure holds, read back from matplotlib."""

import math
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labqc.alerts.alert import Alert
from labqc.daemon.lab.actions import limits, results
from labqc.daemon.lab.state.period import read_period, sigmas_assumed
from labqc.daemon.reports.drawing.alerts import alert_picture
from labqc.daemon.reports.drawing.canvas import render
from labqc.daemon.reports.drawing.layout import TimeAxis
from labqc.daemon.reports.drawing.series import draw_series
from labqc.rules.plan import Plan
from tests.support.labs import DAY, LocalLab
from tests.support.web import CONTROLS


def drawn(lab, series=1, size="wide"):
    with lab.db.read() as tx:
        return draw_series(read_period(tx, series), UTC, size)


def marked(axes, marker):
    return [y for line in axes.lines if line.get_marker() == marker for y in line.get_ydata()]


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_signals_and_odd_points_have_shapes_of_their_own_on_their_own_chart():
    lab = LocalLab(CONTROLS)
    for pair in ((46, 46.2), (47.1, 47.3), (45.2, 46.8), (44.0, 44.2), ("<45", 46), (46.5, 46, 46)):
        taken = lab.measure("copper", *pair)
    results.set_excluded(lab, taken.stored[0].id, True, "qa-lead", "Bubble")
    means, ranges, _ = drawn(lab).axes
    assert [marked(means, shape) for shape in "^sDx"] == [[47.2], [44.1], [45], [46.5]]
    assert (marked(ranges, "^"), marked(ranges, "s")) == ([], [1.6])
    # 46 ± 3 √(0.6² − 0.4²/2), and 3.686 × 0.4
    assert {"47.59 action", "44.41 action", "46.00 centre"} < set(texts(means))
    assert "1.47 action" in texts(ranges)


def test_limits_step_at_a_version_and_notes_and_lot_changes_show():
    lab = LocalLab(CONTROLS)
    lab.measure("ash", 10.3, lot="L1")
    lab.measure("ash", 10.3, lot="L1")
    lab.now += 60
    limits.approve(lab, limits.propose(lab, 1, "qa", given={"sigma_i": "0.1"}).id, "qa", "Review")
    lab.measure("ash", 10.3, lot="L1")
    results.note(lab, 1, "op-1", "New $lamp$")
    lab.measure("ash", 10.3, lot="L1")
    lab.measure("ash", 10.3, lot="L2")
    means = drawn(lab).axes[0]
    steps = [line for line in means.lines if line.get_drawstyle() == "steps-post"]
    assert list(steps[-1].get_ydata()) == pytest.approx([10.29 + 3 * 0.06645, 10.59, 10.59])
    assert {"limits v2", "New $lamp$", "lot L2"} < set(texts(means))
    assert "lot L2" in texts(drawn(lab, 2).axes[0])


def test_a_blunder_goes_on_the_edge_with_its_value():
    lab = LocalLab(CONTROLS)
    for value in (10.3, 1029, 10.28):
        lab.measure("ash", value)
    means = drawn(lab).axes[0]
    assert means.get_ylim()[1] < 11
    assert "↑1029" in texts(means)
    assert 10.489 < marked(means, "s")[0] < means.get_ylim()[1]


@pytest.mark.parametrize(
    ("settings", "sets", "apart"),
    [
        ("", [["OVER"], ["ND"]], DAY),
        ("", [[0], [0]], 0),
        ("reference = 1e-12\nsigma_i = 1e-14", [[1e-12], [-1e20]], 0.001),
        ('replicates = 2\nsigma_r = "2%"', [[10, 10.1], [500, 530]], 4000 * DAY),
        ("baseline = 2", [[1], [2], [3]], 200),
    ],
)
def test_odd_histories_can_be_drawn(settings, sets, apart):
    lab = LocalLab(f"[controls.odd]\n{settings}")
    for values in sets:
        lab.measure("odd", *values, after=apart)
    figure = drawn(lab, size="narrow")
    assert b"<svg" in render(figure, "svg")
    assert all(math.isfinite(end) for axes in figure.axes for end in axes.get_ylim())


@given(st.lists(st.integers(0, 10**9).map(float), min_size=1).map(sorted), st.floats(-1e9, 2e9))
def test_the_axis_keeps_order_and_each_point_lies_in_its_own_column(times, other):
    axis = TimeAxis(times)
    assert axis.places == sorted(axis.places)
    assert all(axis.edges[i] <= x <= axis.edges[i + 1] for i, x in enumerate(axis.places))
    for time, place in zip(times, axis.places, strict=True):
        assert time == other or (axis.place(other) - place) * (other - time) >= -1e-6


def test_time_is_to_scale_unless_points_would_pile_up():
    weekdays = [day * DAY for day in range(28) if day % 7 < 5]
    assert TimeAxis(weekdays).to_scale
    assert not TimeAxis([*weekdays, *(30 * DAY + second for second in range(10))]).to_scale


def test_a_learned_sd_of_means_is_shown_as_the_sd_of_single_results():
    plan = Plan(replicates=2, reference=46, sigma_r=0.4, sigma_m=math.sqrt(0.6**2 - 0.4**2 / 2))
    assert sigmas_assumed(plan, 46) == pytest.approx((0.4, 0.6))


def test_an_alert_has_a_picture_if_its_series_has_a_point():
    lab = LocalLab(CONTROLS)
    lab.measure("ash", 10.9)
    lab.measure("nickel", 47.3)
    alert = lab.alerts()[0]
    assert alert_picture(lab, Alert(**alert)).startswith(b"\x89PNG")
    assert alert_picture(lab, Alert(**alert | {"series": 2})) is None
    assert alert_picture(lab, Alert(**alert | {"series": None, "incident": None})) is None
