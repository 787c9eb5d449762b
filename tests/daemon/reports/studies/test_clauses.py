"""The smaller clauses of ISO 5725-6, and the manual's table of all clauses."""

import re
import shutil
from pathlib import Path

import pytest

from labqc.daemon.reports.document import Plot
from labqc.daemon.reports.studies.inputs.from_file import read_results
from labqc.daemon.reports.studies.inputs.known import Given
from labqc.daemon.reports.studies.interlab import study_interlab
from labqc.daemon.reports.studies.methods import study_methods
from tests.support.paths import DATA, EXAMPLES, ROOT


def figures(blocks):
    return [block.draw() for block in blocks if isinstance(block, Plot)]


def test_two_labs_that_disagree_get_the_next_steps_in_order(run):
    command = "compare 406,431 493,495 --sigma-r 16 --sigma-R 25"
    steps = "1. Swap .* 2. .* known value.* 3. .* reference lab.* 4. .* together.* 5. .*arbitration"
    assert re.search(steps, run(command).words)
    assert len(run(f"{command} --json").records[0]["next_steps"]) == 5


@pytest.mark.parametrize(
    "words", ["418 449 --sigma-R 25", "418 494", "494:2 --sigma-R 25 --reference 425"]
)
def test_there_are_no_steps_without_a_dispute_between_labs(run, words):
    assert run(f"compare {words} --sigma-r 16 --json").records[0]["next_steps"] == []


@pytest.mark.parametrize(
    ("name", "options", "moving", "sd"),
    [
        ("nickel", "", False, 0.0488),
        ("sulfur", "", False, 0.0126),
        ("ash", "", True, 0.0303),
        ("ash", "--moving", True, 0.0303),
    ],
)
def test_a_charts_own_sd_is_its_mean_range_over_d2(run, name, options, moving, sd):
    [record] = run(f"study ranges --json {options}", EXAMPLES / f"{name}.csv").records
    assert (record["moving"], round(record["sd"], 4)) == (moving, sd)


def test_each_range_has_the_d2_of_its_set_and_retests_can_be_left_out(run):
    Path("data.csv").write_text("set,value\na,1\na,2\nb,1\nb,4\nb,6\nc,3\n")
    [record] = run("study ranges data.csv --json").records
    assert record["sd"] == pytest.approx((1 / 1.128 + 5 / 1.693) / 2, rel=1e-3)
    assert (record["d2"], record["single"]) == (None, ["c"])
    [record] = run("study ranges data.csv --replicates 2 --json").records
    assert record["sd"] == pytest.approx(2 / 1.128, rel=1e-3)
    assert record["relative_sd"] == pytest.approx((1 / 1.5 + 3 / 2.5) / 2 / 1.128, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a,1\n", "at least two"), ("a,1\na,1\n", "every range is zero"), ("a,1\n" * 26, "up to 25")],
)
def test_ranges_that_give_no_sd_are_refused(run, rows, message):
    Path("data.csv").write_text("set,value\n" + rows)
    outcome = run("study ranges data.csv")
    assert outcome.code == 1
    assert message in outcome.err


def test_a_detectable_difference_tightens_the_test_against_a_reference_lab(run):
    command = "study labs --sigma-r 16 --sigma-R 25 --reference-lab 1 --json"
    assert run(command, DATA / "cement.csv").records[0]["biased"] == ["4"]
    assert run(f"{command} --bias 80", DATA / "cement.csv").records[0]["biased"] == ["4", "6"]


def test_a_lab_that_is_off_at_both_levels_of_alkalinity_is_biased(run):
    command = "study labs --sigma-r 0.023,0.027 --sigma-R 0.045,0.052"
    assert run(command, DATA / "alkalinity.csv").words.endswith("and so biased: lab 5.")
    assert run(f"{command} --json", DATA / "alkalinity.csv").records[0]["across_levels"] == {
        "biased_labs": ["5"],
        "suspect_materials": [],
        "suspect_experiment": False,
    }


@pytest.mark.parametrize(
    ("second", "said"),
    [("b,9,5", "off only at level 1: look at the material"), ("b,5,9", "the experiment itself")],
)
def test_other_patterns_point_to_the_material_or_the_experiment(run, second, said):
    Path("data.csv").write_text(f"lab,level 1,level 2\na,9,5\n{second}\nc,5,5\n")
    assert said in run("study labs data.csv --sigma-r 0.1 --sigma-R 0.2 --reference 5,5").words


def test_a_plan_for_methods_of_different_size(run):
    command = "study plan --sigma-r 0.1 --sigma-L 0.2 --json"
    [record] = run(f"{command} --bias 0.4 --labs-a 6 --replicates-a 4").records
    # 0.0425/6 + 0.045/p ≤ (0.4/4)² from p = 16 on.
    assert (record["labs_a"], record["labs"]) == (6, 16)
    assert record["conclusion"].startswith("6 labs of 4 results for method A, and 16 of 2 for")
    assert run(f"{command} --ratio 3.5 --established").records[0]["labs"] == 7


def test_both_methods_are_plotted_at_each_level_and_across_them():
    levels = read_results(DATA / "two-methods.csv", "value", ["lab", "method"], None, True).levels()
    study = study_methods(levels, "method", "lab", None, Given(None, None, None, None))
    a, b = ([record[role] for record in study.records] for role in "ab")
    assert [each[0][key] for each in (a, b) for key in ("labs", "n")] == pytest.approx([8, 2, 6, 3])
    means, sds = figures(study.summary)
    for axes, key in zip([means.axes[0], *sds.axes], ["mean", "s_r", "s_R"], strict=True):
        drawn = [list(line.get_ydata()) for line in axes.lines]
        assert drawn == [[each[key] for each in method] for method in (a, b)]
    raw = [figure.axes[0].collections[-1].get_offsets()[:, 1] for figure in figures(study.details)]
    assert [sorted(own) for own in raw] == [sorted(map(float, x.values)) for x in levels]


def test_the_normal_plot_has_the_lab_means_and_the_residuals_in_order():
    level = read_results(DATA / "four-labs.csv", "value", ["lab"], None, True).levels()[0]
    study = study_interlab([level], "lab", [])
    _, normal = figures(study.details)
    means, residuals = (axes.collections[0].get_offsets() for axes in normal.axes)
    assert list(means[:, 1]) == sorted(cell.mean for cell in study.records[0]["cells"])
    assert list(means[:, 0]) == pytest.approx([-1.049, -0.299, 0.299, 1.049], abs=1e-3)
    assert len(residuals) == 12


@pytest.mark.slow(seconds=8)
def test_every_command_in_the_table_of_clauses_runs(run):
    for path in [*DATA.glob("*.csv"), *EXAMPLES.glob("*.csv"), EXAMPLES / "labqc.toml"]:
        shutil.copy(path, ".")
    manual = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    section = manual.split("## Clauses and commands")[1].split("\n## ")[0]
    commands = re.findall(r"`labqc ([^`]+)`", section)
    assert len(commands) > 25
    for command in commands:
        outcome = run(command)
        assert outcome.code == 0, (command, outcome.err)
