import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from labqc.daemon.cli.studies.run_lengths import print_run_lengths
from labqc.rules import Plan
from labqc.rules.simulation import run_length
from tests.support.paths import DATA, public

NESTED = "study nested --factors lab,day --by level"
LEFT_OUT = "--exclude lab=20,level=1 --exclude lab=6,level=4 --exclude lab=8,level=4"


def table(text):
    Path("data.csv").write_text(text.replace(" ", "\n") + "\n")
    return "data.csv"


def two_methods():
    """The two levels of the four labs, as if they were two methods."""
    Path("data.csv").write_text((DATA / "four-labs.csv").read_text().replace("level", "method"))
    return "data.csv"


def test_nested_gives_a_record_a_level_from_the_top_factor_down(run):
    records = run(f"{NESTED} {LEFT_OUT} --json", DATA / "vanadium.csv").records
    assert [record["level"] for record in records] == list("123456")
    first, fourth = records[0], records[3]
    assert first["names"] == ["s_R", "s_I(T)", "s_r"]
    assert first["sds"] == pytest.approx([0.801e-3, 0.603e-3, 0.381e-3], abs=5e-7)
    assert sum(first["variances"]) == pytest.approx(first["sds"][0] ** 2)
    assert fourth["sds"] == pytest.approx([4.826e-3, 4.710e-3, 3.524e-3], abs=5e-7)
    assert fourth["excluded"] == ["lab 6, level 4", "lab 8, level 4"]


def test_the_table_says_what_was_left_out_and_flags_a_negative_component(run):
    words = run(f"{NESTED} --exclude 20", DATA / "vanadium.csv").words
    assert "Left out: lab 20 (18 of 360 results)" in words
    assert re.search(r"Level 6: s_R = 0.0160 .* The day component is negative", words)


def test_levels_that_are_taken_together_are_said_to_be(run):
    assert "taken together" in run("study nested --factors lab,day", DATA / "vanadium.csv").words


def test_a_column_called_result_holds_the_values(run):
    path = public("reference/glucose_ep05.csv")
    [record] = run("study nested --factors day,run --json", path).records
    assert record["variances"] == pytest.approx([1.958553, 3.075, 7.9])


def test_a_file_with_twelve_constant_digits_keeps_nine_correct_ones(run):
    rows = [f"{lab},1000000000000.{digit}" for lab, digit in zip("aabbcc", "135689", strict=True)]
    [record] = run(
        "study nested --factors lab --json", table(" ".join(["lab,value", *rows]))
    ).records
    assert record["variances"] == pytest.approx([0.605 / 6, 0.01], rel=1e-9)


def test_a_messy_file_gives_what_a_clean_one_does(run):
    clean = run("study interlab --json", table("lab,value a,1.5 a,1.7 b,2.5 b,2.9")).records
    messy = run("study interlab --json", table("Lab;Value a;1,5 A;1,7 b;2,5 b;NA b;2,9"))
    assert messy.records == clean
    assert "left out: row 5" in messy.err


def test_within_names_the_estimate_and_gives_it_with_and_without_outliers(run):
    words = run("study within --group sample --factors operator,time", DATA / "carbon.csv").words
    assert "s_I(TO) = 0.0161" in words
    assert "flags samples 20 and 24; without, s_I(TO) = 0.00287" in words


def test_one_sample_names_its_outlier_by_row_which_can_then_be_left_out(run):
    path = table("value 10.0 10.1 9.9 10.05 9.95 14")
    assert "flags row 7" in run("study within", path).words
    [record] = run("study within --exclude 7 --json", path).records
    assert (record["n"], record["outliers"], record["enough"]) == (5, [], False)


def test_interlab_flags_without_dropping_and_ends_with_a_config_line(run):
    path = public("reference/part2_creosote.csv")
    third = run("study interlab --json", path).records[2]
    assert (third["labs"], third["outliers"], third["without_outliers"]["labs"]) == (9, ["1"], 8)
    *_, fit_r, fit_big_r = run("study interlab --exclude excluded=1 --json", path).records
    assert (fit_r["fit"], fit_big_r["fit"]) == ("s_r", "s_R")
    text = run("study interlab --exclude excluded=1", path).out
    assert text.splitlines()[-1] == f'sigma_r = "{fit_r["setting"]}"'


def test_interlab_warns_when_over_a_fifth_is_flagged(run):
    path = table("lab,value a,1.0 a,1.01 b,1.1 b,1.11 c,1.2 c,1.21 d,0 d,9")
    assert "More than a fifth" in run("study interlab", path).words


def test_labs_takes_a_sigma_for_each_level(run):
    command = "study labs --sigma-r 0.023,0.027 --sigma-R 0.045,0.052 --json"
    verdicts = [
        (r["imprecise"], r["biased"]) for r in run(command, DATA / "alkalinity.csv").records
    ]
    assert verdicts == [(["5", "6"], ["5"]), (["10", "13", "16"], ["5", "11"])]


def test_labs_against_a_reference_value(run):
    words = run("study labs --sigma-r 16 --sigma-R 25 --reference 425", DATA / "cement.csv").words
    assert words.endswith("Precision is too poor for lab 6. Bias is too large for labs 4 and 6.")


def test_methods_depend_on_which_is_the_standard(run):
    for standard, verdict in (("1", "worse"), ("2", "better")):
        [record] = run(f"study methods --standard {standard} --json", two_methods()).records
        assert [test["verdict"] for test in record["precision"]] == [verdict, verdict]


def test_one_method_is_compared_with_an_established_one(run):
    words = run("study methods --exclude method=1 --sigma-r 5 --sigma-R 8", two_methods()).words
    assert "method 2 is not significantly worse in repeatability" in words
    assert "Trueness is not tested" in words


def test_plan_prints_what_it_reaches(run):
    command = "study plan --sigma-r 0.1 --sigma-L 0.2 --bias 0.4 --ratio 4"
    assert run(f"{command} --json").records[0]["labs"] == 11
    assert "4.03 between the SDs of lab means. That misses" in run(f"{command} --labs 10").words


@pytest.mark.parametrize(
    ("words", "difference", "critical", "agree"),
    [
        ("406,431 443,455 --sigma-r 16 --sigma-R 25", -30.5, 62.42, True),
        ("418.5:2 480:4:median --sigma-r 16 --sigma-R 25", -61.5, 60.78, False),
        ("-1.0 -1.1 --r 0.1", 0.1, 0.1, True),
        ("494:2 --reference 425 --sigma-r 16 --sigma-R 25", 69, 44.14, False),
    ],
)
def test_compare(run, words, difference, critical, agree):
    [record] = run(f"compare {words} --json").records
    found = record["difference"], round(record["critical_difference"], 2), record["agree"]
    assert found == (difference, critical, agree)


@pytest.mark.parametrize(
    ("command", "name", "plots"),
    [
        ("study within --group sample", "carbon.csv", 2),
        ("study nested --factors lab --by level", "four-labs.csv", 3),
        ("study interlab", "four-labs.csv", 7),
        ("study labs --sigma-r 16 --sigma-R 25", "cement.csv", 1),
        ("study methods --method level --standard 1", "four-labs.csv", 1),
    ],
)
def test_a_report_holds_its_plots_and_says_what_was_left_out(run, command, name, plots):
    assert run(f"{command} --exclude 4 --report report.html", DATA / name).code == 0
    page = Path("report.html").read_text()
    assert re.search(r"<dt>Left out</dt><dd>\w+ 4 ", page)
    images = [base64.b64decode(each) for each in re.findall(r'base64,([^"]*)', page)]
    assert [ElementTree.fromstring(image).tag[-3:] for image in images] == ["svg"] * plots


def test_a_plan_can_be_a_pdf(run):
    assert run("study plan --sigma-r 0.1 --sigma-L 0 --ratio 3 --report plan.pdf").code == 0
    assert b"/Subtype /Image" in Path("plan.pdf").read_bytes()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lab,value a,1 a,2", "data.csv, rows 2 to 3: there is only one lab"),
        ("lab,value a,1 b,2", "every lab has only one result"),
        ("lab,value a,1 a,1 b,1 b,1", "all 4 results are equal"),
        ("site,value a,1 a,2 b,1", "lab"),
        ("lab,value a,1 a,oops b,1", "row 3: value is 'oops'"),
        ("lab,value a,1 a,<2 b,1", "row 3: value is '<2'"),
        ("lab,value a,1 a,inf b,1", "row 3"),
        (
            "lab,level,value a,1,1 a,1,2 b,1,3 a,2,1 a,2,2",
            "level 2, rows 5 to 6: there is only one",
        ),
        ("lab,level,value a,1,1 a,,2", "row 3: level is empty"),
    ],
)
def test_bad_data_is_refused_with_its_cause_and_place(run, content, message):
    outcome = run("study interlab --json", table(content))
    assert (outcome.code, outcome.out) == (1, "")
    assert "data.csv" in outcome.err
    assert message in outcome.err


def test_equal_replicates_are_not_taken_for_perfect_repeatability(run):
    [record] = run("study interlab --json", table("lab,value a,1 a,1 b,2 b,2 c,4 c,4")).records
    assert "s_r is unknown, not zero" in record["conclusion"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("study interlab --exclude 99", "no results with lab 99"),
        ("study interlab --exclude lab=1,2", "write labels"),
        ("study interlab --by lab", "two roles"),
        ("study interlab --control gold", "either a FILE"),
        ("study interlab --report a.txt", ".html or .pdf"),
        ("study labs --sigma-r 1,2,3 --sigma-R 9", "3 values for 2 levels"),
        ("study labs --sigma-r 9 --sigma-R 1", "swapped"),
        ("study labs --sigma-r 1 --sigma-R 2 --reference 15", "a value for each of the 2 levels"),
        ("study labs --sigma-r nan --sigma-R 2", "not a standard deviation"),
        ("study methods --method level", "--standard 1 or 2"),
    ],
)
def test_a_wrong_call_says_how_to_mend_it(run, command, message):
    outcome = run(command, DATA / "four-labs.csv")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare 1 2", "give the repeatability"),
        ("compare 1 --r 1", "two final results"),
        ("compare 1 2:x --r 1", "not a final result"),
        ("compare 1 2:0 --r 1", "at least one result"),
        ("compare 1 --r 1 --reference 2", "needs the reproducibility"),
        ("compare 1 2 --sigma 1", "not an option"),
        ("study plan --sigma-r 1 --sigma-L 1", "give a bias"),
        ("study plan --sigma-r 0 --sigma-L 1 --bias 1", "above zero"),
    ],
)
def test_figures_that_make_no_sense_are_refused(run, command, message):
    outcome = run(command)
    assert outcome.code == 2
    assert message in outcome.err


def test_run_lengths_are_printed_for_every_series(capsys, monkeypatch):
    monkeypatch.setattr(run_length, "_RESULTS", 1000)
    plans = [
        ("a", Plan(reference=1, sigma_i=2)),
        ("b", Plan(reference=5, sigma_i=1)),
        ("c", Plan()),
    ]
    print_run_lengths(plans, as_json=False)
    out, err = capsys.readouterr()
    rows = out.splitlines()[2:]
    assert [row[1:] for row in rows[:4]] == [row[1:] for row in rows[4:]]
    assert [row.split()[-1] for row in rows[:3]] == ["376", "9.96", "3.87"]
    assert "c has no limits" in err
