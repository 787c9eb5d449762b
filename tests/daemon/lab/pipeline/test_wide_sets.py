"""Gross errors that few sets, or a missing σ_r, could hide."""

import pytest

from tests.support.labs import LocalLab


@pytest.mark.parametrize(
    ("pair", "signals"),
    [((5, 15), ["range.action"]), ((9.85, 10.15), ["range.warning"]), ((9.9, 10.1), [])],
)
def test_with_only_sigma_i_a_range_is_held_against_that(pair, signals):
    """The limits for two results are 2.834 σ and 3.686 σ (ISO 5725-6, table 4)."""
    lab = LocalLab("[controls.cu]\nreplicates = 2\nreference = 10\nsigma_i = 0.1\n")
    lab.measure("cu", *pair)
    assert [(s["status"], s["signals"]) for s in lab.export("sets")] == [("unchecked", signals)]


@pytest.mark.parametrize("blunder", [15, 100])
@pytest.mark.parametrize("size", [3, 4, 5])
def test_a_small_baseline_is_not_frozen_with_a_blunder_in_it(size, blunder):
    lab = LocalLab(f"[controls.cu]\nbaseline = {size}\n")
    for value in 10.02, blunder, 9.94, 10.08, 9.98, 10.04, 9.96, 10.01:
        lab.measure("cu", value)
    assert ["baseline.blunder"] in [alert["signals"] for alert in lab.alerts()]
    lab.measure("cu", 13)
    assert lab.export("sets")[-1]["severity"] == "action"
    lab.verify()
