"""Variation between the days of stored results is not repeatability."""

import csv
import math
import re
from pathlib import Path

import pytest

from tests.support.paths import DATA

ROWS = list(csv.DictReader((DATA / "operators-by-day.csv").read_text().splitlines()))
BY_OPERATOR = "study interlab --control low --control high --between operator"


def store(run, settings="replicates = 2", rows=ROWS):
    limits = f'{settings}\nretest = "none"\nsigma_r = "1%"\nsigma_i = "3.2%"\n'
    Path("labqc.toml").write_text(f"[controls.low]\n{limits}[controls.high]\n{limits}")
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    Path("data.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    outcome = run("import data.csv")
    assert outcome.code == 0, outcome.err


def differences(control):
    values = [float(row["value"]) for row in ROWS if row["control"] == control]
    return [a - b for a, b in zip(values[::2], values[1::2], strict=True)]


def within_pairs(control):
    return math.sqrt(sum(d**2 for d in differences(control)) / 80)


def settings(run):
    found = re.findall(r'^(sigma_\w) = "([\d.]+)%"$', run(BY_OPERATOR).out, re.MULTILINE)
    return {key: float(percent) for key, percent in found}


def test_duplicates_give_the_repeatability_of_their_sets(run):
    store(run)
    low, high, *_ = run(f"{BY_OPERATOR} --json").records
    assert (low["s_r"], high["s_r"]) == pytest.approx((within_pairs("low"), within_pairs("high")))
    assert low["factors"] == ["operator", "day", "residual"]
    assert settings(run) == pytest.approx({"sigma_r": 1, "sigma_i": 3.2}, rel=0.1)
    labs = run("study labs --control low --between operator --sigma-r 1% --sigma-R 3.2%")
    assert labs.words.endswith("Every operator passes, for precision and bias.")


@pytest.mark.slow(seconds=1)
@pytest.mark.parametrize(
    ("config", "rows"),
    [
        ("replicates = 1", ROWS[::2]),
        ("replicates = 1", [*ROWS[::2], ROWS[1] | {"set": "again"}]),
        ('replicates = 2\nconditions = "intermediate"', ROWS),
    ],
    ids=["one a day", "one day with two", "intermediate conditions"],
)
def test_without_replicates_there_is_no_sigma_r(run, config, rows):
    store(run, config, rows)
    low = run(f"{BY_OPERATOR} --json").records[0]
    assert (low["s_r"], low["r"]) == (None, None)
    assert low["s_I"] == pytest.approx(0.32, rel=0.1)
    assert settings(run) == pytest.approx({"sigma_i": 3.2}, rel=0.1)


def test_single_results_of_one_day_are_replicates_where_they_are_the_rule(run):
    store(run, "replicates = 1", [row | {"set": str(i)} for i, row in enumerate(ROWS)])
    assert run(f"{BY_OPERATOR} --json").records[0]["s_r"] == pytest.approx(within_pairs("low"))


@pytest.mark.slow(seconds=1)
def test_the_spread_of_routine_samples_is_not_offered_as_a_sigma(run):
    store(run, "replicates = 2\nroutine = true")
    assert list(settings(run)) == ["sigma_r"]
    assert "are different samples" in run(BY_OPERATOR).words


def test_sets_without_a_name_stay_apart(run):
    store(run, rows=[row | {"set": ""} for row in ROWS])
    assert run(f"{BY_OPERATOR} --json").records[0]["s_r"] == pytest.approx(within_pairs("low"))
    [record] = run("study ranges --control low --json").records
    mean_range = sum(map(abs, differences("low"))) / 40
    assert (record["ranges"], record["sd"]) == (40, pytest.approx(mean_range / 1.128379))


@pytest.mark.slow(seconds=1)
def test_operators_who_share_days_get_a_caution(run):
    first = [row | {"operator": "ab"[i // 2 % 2]} for i, row in enumerate(ROWS)]
    second = [
        row | {"operator": "c", "set": row["set"] + "c", "time": row["time"].replace("T08", "T15")}
        for row in ROWS
    ]
    store(run, rows=first + second)
    assert "The operators share days" in run(BY_OPERATOR).words


@pytest.mark.slow(seconds=1)
def test_methods_whose_cells_span_days_get_a_caution(run):
    rows = [row | {"instrument": "AB"[i // 2 % 2]} for i, row in enumerate(ROWS)]
    store(run, rows=rows)
    command = "study methods --control low --method instrument --between"
    assert "come of several days" in run(f"{command} operator").words
    assert "come of several days" not in run(f"{command} day").words
