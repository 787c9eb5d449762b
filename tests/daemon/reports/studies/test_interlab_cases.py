"""`study interlab` on tables that are not a full grid of replicates in one column."""

import csv
import statistics
from pathlib import Path

import pytest

from tests.support.paths import DATA, public


def table(text):
    Path("data.csv").write_text(text.replace(" ", "\n") + "\n")
    return "data.csv"


def test_creosote_has_the_hartley_and_bartlett_figures_of_the_guide(run):
    path = public("reference/part2_creosote.csv")
    levels = run("study interlab --json", path).records[:5]
    assert [level["hartley"] for level in levels] == pytest.approx(
        [784, 256, 39.06, 121, 50.0], abs=0.01
    )
    assert [round(x["bartlett_p"], 3) for x in levels] == [0.338, 0.687, 0.686, 0.440, 0.624]
    assert "leave out cells with no spread: lab 1." in run("study interlab", path).words


def test_a_lone_result_is_named_with_the_figure_without_it(run):
    [record] = run("study interlab --json", public("reference/pitch_level2.csv")).records
    assert [round(x["s_R"], 3) for x in (record, record["without_single"])] == [1.578, 1.597]
    assert record["single"] == ["5"]
    assert "still included: lab 5. The standard's example drops" in record["conclusion"]


def test_one_result_from_each_lab_gives_reproducibility_h_and_grubbs(run):
    path = public("reference/one_per_lab.csv")
    values = [float(row["value"]) for row in csv.DictReader(path.read_text().splitlines())]
    sd = statistics.stdev(values)
    h = (values[-1] - statistics.mean(values)) / sd
    [record] = run("study interlab --json", path).records
    assert (record["s_R"], record["h"]["values"]["25"]) == pytest.approx((sd, h))
    assert [record[key] for key in ("s_r", "s_L", "r", "k")] == [None] * 4
    grubbs = record["tests"][0]
    assert (grubbs["statistic"], grubbs["grade"]) == (pytest.approx(-h), "straggler")
    assert "Dixon's test, in place of Grubbs', would flag lab 25" in record["conclusion"]
    assert record["outliers"] == []


def test_single_results_have_a_figure_without_the_outlier_and_no_config_line(run):
    path = table("lab,level1,level2 a,1.0,10 b,1.1,11 c,0.9,9 d,1.0,10 e,5,10")
    first, _, fit = run("study interlab --json", path).records
    assert first["without_outliers"]["s_R"] == pytest.approx(statistics.stdev([1, 1.1, 0.9, 1]))
    assert fit["fit"] == "s_R"
    assert "sigma_" not in run("study interlab", path).out


@pytest.mark.parametrize("options", ["", "--exclude lab=5,level=2", "--exclude level=3"])
def test_a_column_for_each_level_gives_what_a_row_for_each_result_does(run, options):
    command = f"study interlab --json {options}"
    wide = run(command, DATA / "coal-sulfur-wide.csv")
    assert wide.records == run(command, DATA / "coal-sulfur.csv").records
    assert "columns 1, 2, 3 and 4 are read as levels" in wide.err
    assert "Empty cells are left out: row 19" in wide.err


@pytest.mark.parametrize(
    ("content", "options", "levels"),
    [
        ("lab;Level_1;Level_2;mean a;1,0;2;0 a;1,2;4;0 b;2,0;3;0 b;2,2;5;0", "", ["1", "2"]),
        ("lab,rep,1,2 a,1,1.0,2 a,2,1.2,4 b,1,2.0,3 b,2,2.2,5", "", ["1", "2"]),
        ("lab,Fe,Cu a,1.0,2 a,1.2,4 b,2.0,3 b,2.2,5", "--level-columns Fe,Cu", ["fe", "cu"]),
        ("lab,level,x1,x2 a,p,1.0,1.2 b,p,2.0,2.2 a,q,2,4 b,q,3,5", "", ["p", "q"]),
        (
            "lab,level,1,2 a,p,1.0,1.2 b,p,2.0,2.2 a,q,2,4 b,q,3,5",
            "--replicate-columns 1,2",
            ["p", "q"],
        ),
    ],
)
def test_columns_of_levels_or_replicates(run, content, options, levels):
    records = run(f"study interlab --json {options}", table(content)).records[:2]
    assert [record["level"] for record in records] == levels
    assert [record["s_r"] ** 2 for record in records] == pytest.approx([0.02, 2])


@pytest.mark.parametrize(
    ("content", "options", "code", "message"),
    [
        ("lab,1,2 a,1,2 b,2,3 c,3,5", "", 1, "may be levels or replicates"),
        ("lab,1,2 a,1,2 a,2,3 b,3,5 c,1,1", "", 1, "may be levels or replicates"),
        ("lab,bottle,Fe a,1,2 a,2,3 b,1,5 b,2,4", "", 1, "--value, --level-columns"),
        ("lab,1,2 a,1,2 a,2,<3 b,3,5 b,1,1", "", 1, "row 3: 2 is '<3'"),
        ("lab,1,2 a,1,2 b,2,3", "--level-columns 1,3", 1, "no column '3'"),
        ("lab,1,2 a,1,2 b,2,3", "--level-columns 1,1", 2, "twice"),
        ("lab,1,2 a,1,2 b,2,3", "--level-columns 1,lab", 2, "cannot also hold labels"),
        ("lab,1,2 a,1,2 b,2,3", "--level-columns 1,2 --value 1", 2, "only one of"),
        ("lab,site,1,2 a,x,1,2 b,x,2,3", "--level-columns 1,2 --by site", 2, "can only be level"),
    ],
)
def test_columns_in_doubt_are_not_guessed(run, content, options, code, message):
    outcome = run(f"study interlab {options}", table(content))
    assert (outcome.code, outcome.out) == (code, "")
    assert message in outcome.err


def test_a_files_days_are_kept_out_of_repeatability_when_asked_and_named_when_not(run):
    path = table("lab,day,value a,1,1.0 a,1,1.2 a,2,3.0 a,2,3.2 b,1,5.0 b,1,5.2 b,2,9.0 b,2,9.2")
    assert "--within day keeps it apart" in run("study interlab", path).words
    assert "--within" not in run("study interlab --within day", path).words
    [record] = run("study interlab --within day --json", path).records
    assert (record["s_r"] ** 2, record["s_I"] ** 2) == pytest.approx((0.02, 5.01))


def test_records_have_cochrans_p_and_the_errors_of_the_fits(run):
    first, second, fit, _ = run("study interlab --json", DATA / "four-labs.csv").records
    cochran, grubbs, *_ = first["tests"]
    assert cochran["p"] == pytest.approx(4 * (1 - cochran["statistic"]) ** 3)
    assert grubbs["p"] is None
    constant = fit["candidates"][0]
    error = abs(first["s_r"] - second["s_r"]) / 2
    assert (constant["df"], constant["intercept_test"]["error"]) == (1, pytest.approx(error))
