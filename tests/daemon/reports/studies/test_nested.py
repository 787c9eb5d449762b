"""`labqc study nested`: crossed factors, and the screening for outliers."""

import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from labqc.rules.precision import outliers
from labqc.rules.precision.cells import Cells
from labqc.rules.precision.screening import screen_stages
from tests.support.paths import DATA, public
from tests.support.studies import example

VCA = "study nested --factors device,lot,day,run"


def grid(header, *axes, n=2, effect=lambda *_: 0):
    """A file with n results for each combination of labels. Returns them as an array."""
    chance = random.Random(1)
    rows = [
        (*labels, round(effect(*labels) + chance.gauss(10, 1), 3))
        for labels in product(*axes)
        for _ in range(n)
    ]
    lines = [f"{header},value", *(",".join(map(str, row)) for row in rows)]
    Path("data.csv").write_text("\n".join(lines) + "\n")
    return np.array([row[-1] for row in rows]).reshape(*map(len, axes), n)


def test_lots_that_recur_on_each_device_are_crossed(run):
    [record] = run(f"{VCA} --json", public("reference/vca_crossed.csv")).records
    assert (record["method"], record["crossed"]) == ("reml", ["lot"])
    assert record["variances"] == pytest.approx([0.1379, 0.1523, 0.1403, 0.1052, 0.0788], abs=5e-5)
    assert record["sd_dfs"][0] == pytest.approx(15.1786, abs=1e-4)
    assert record["intervals"][0] == pytest.approx([0.580, 1.209], abs=5e-4)
    assert "Taken as crossed, by REML: lot" in record["conclusion"]


def test_they_can_be_taken_as_nested_and_that_is_said(run):
    words = run(f"{VCA} --crossed none", public("reference/vca_crossed.csv")).words
    assert "s_I(device, lot, day, run) = 0.751" in words
    assert "Taken as nested: lot, whose labels recur" in words
    assert "for devices, lots, days and runs in general" in words


def test_one_result_for_each_plate_and_sample_is_a_crossed_design(run):
    path = public("reference/penicillin.csv")
    [record] = run("study nested --factors plate,sample --json", path).records
    assert record["variances"] == pytest.approx([0.71691, 3.73092, 0.30242], abs=5e-6)


def test_an_interaction_does_not_pass_for_repeatability(run):
    y = grid(
        "day,operator", range(8), range(3), effect=lambda d, o: 2 * d + 5 * o + 3 * (d * o % 3)
    )
    [record] = run("study nested --factors day,operator --json data.csv").records
    cells, within = y.mean(axis=2), y.var(axis=2, ddof=1).mean()
    days, operators = cells.mean(axis=1), cells.mean(axis=0)
    rest = np.square(cells - days[:, None] - operators + y.mean()).sum() / (7 * 2)
    assert record["factors"] == ["day", "operator", "day × operator", "residual"]
    assert record["names"] == ["s_I(TO)", "s_I(O)", "s_I(day × operator)", "s_r"]
    assert record["variances"] == pytest.approx(
        [days.var(ddof=1) - rest / 3, operators.var(ddof=1) - rest / 8, rest - within / 2, within]
    )


@pytest.mark.parametrize(
    ("header", "labels", "flag", "crossed"),
    [
        ("lab,operator", "12", "", []),
        ("lab,operator", "12", "--crossed operator", ["operator"]),
        ("instrument,operator", "12", "", ["operator"]),
        ("operator,day", "12", "", []),
        ("operator,day", ["2026-03-02", "2026-03-03"], "", ["day"]),
        ("batch,cask", "ab", "", []),
    ],
)
def test_which_recurring_labels_are_crossed_and_that_it_is_said(run, header, labels, flag, crossed):
    grid(header, range(4), labels)
    command = f"study nested --factors {header} {flag} data.csv"
    assert run(f"{command} --json").records[0]["crossed"] == crossed
    assert ("Taken as crossed" if crossed else "Taken as nested") in run(command).words


@pytest.mark.parametrize(("name", "message"), [("lot", "not among"), ("day", "the top factor")])
def test_a_wrong_crossed_factor_is_a_wrong_call(run, name, message):
    outcome = run(f"study nested --factors day,operator --crossed {name} data.csv")
    assert outcome.code == 2
    assert message in outcome.err


def test_one_result_a_day_in_each_lab_gives_an_s_i_and_no_s_r(run):
    y = grid("lab,day", range(6), range(3), n=1)
    [record] = run("study nested --factors lab,day --json data.csv").records
    assert record["names"] == ["s_R", "s_I(T)"]
    assert record["sds"][1] ** 2 == pytest.approx(y.var(axis=1, ddof=1).mean())
    assert "there is no s_r" in record["conclusion"]


def test_levels_with_different_designs_share_one_report(run):
    grid("level,day,operator", "ab", range(4), range(3))
    header, *rows = Path("data.csv").read_text().splitlines()
    Path("data.csv").write_text("\n".join([header, *rows[:24:2], *rows[24:]]))
    command = "study nested --factors day,operator --by level data.csv --report r.html --json"
    assert [len(record["sds"]) for record in run(command).records] == [3, 4]


def test_vanadium_flags_lab_20_and_gives_the_figures_without_it(run):
    command = "study nested --factors lab,day --by level --json"
    first, _, third, *_ = run(command, DATA / "vanadium.csv").records
    assert (first["outliers"], third["outliers"], third["without_outliers"]) == (["20"], [], None)
    assert first["sds"][0] == pytest.approx(0.00109, abs=5e-6)
    without = first["without_outliers"]["sds"]
    assert without == pytest.approx([0.801e-3, 0.603e-3, 0.381e-3], abs=5e-7)
    assert "flag lab 20; without, s_R = 0.000801" in first["conclusion"]


def test_with_one_factor_the_screening_is_that_of_an_interlaboratory_study():
    values, labs = example("vanadium.csv", "lab", level=6)
    found, expected = screen_stages(values, {"lab": labs}), outliers.screen(Cells.of(values, labs))
    assert [(c.test, c.cells, c.grade) for c in found] == [
        (c.test, c.cells, c.grade) for c in expected
    ]
    assert [c.statistic for c in found] == pytest.approx([c.statistic for c in expected])


def test_a_lab_is_not_flagged_for_the_crossed_lot_that_it_mostly_used():
    chance = random.Random(1)
    labs = [lab for lab in range(10) for _ in range(8)]
    lots = [int(i % 8 < (7 if lab == 0 else 1)) for i, lab in enumerate(labs)]
    values = [chance.gauss(20 * lot, 1) for lot in lots]
    factors = {"lab": labs, "lot": lots}
    assert outliers.flagged(screen_stages(values, factors)) == ("0",)
    assert outliers.flagged(screen_stages(values, factors, ["lot"])) == ()
