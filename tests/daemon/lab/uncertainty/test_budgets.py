"""From stored results and files to a budget, and to every place that shows it."""

import json
import math
import os
import sys
from statistics import fmean, stdev

import pytest

from labqc.daemon.cli.main import main
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import parse_config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import limits, results
from labqc.daemon.lab.precision.schedule import recompute_due
from labqc.daemon.lab.state.selection import Selection, one_series
from labqc.daemon.lab.uncertainty.evidence import Evidence, Span
from labqc.daemon.lab.uncertainty.files import file_cautions
from labqc.daemon.lab.uncertainty.levels import latest_statement, statements
from labqc.daemon.reports.document import Paragraph, Table
from labqc.daemon.reports.periodic import periodic_review
from tests.support.labs import DAY, START, LocalLab
from tests.support.web import Site

CONTROLS = """
[controls.low]
unit = "mg/L"
replicates = 2
reference = 10
reference_uncertainty = 0.1
[controls.high]
unit = "mg/L"
replicates = 2
reference = 200
reference_uncertainty = 3
[controls.repeats]
unit = "mg/L"
replicates = 2
routine = true
[controls.soil]
unit = "mg/kg"
reference = 10
reference_uncertainty = 0.1
analytes = { Cu = { aliases = ["copper"] }, Zn = {} }
"""
METHOD = CONTROLS + '[uncertainty.method]\ncontrols = ["low", "high"]\n'
STEPS = [0.3, -0.1, 0.4, 0.0, 0.2, 0.5, -0.2, 0.1, 0.3, 0.2, 0.6, 0.1]  # their mean is 0.2
LOW = [[10 + step - 0.1, 10 + step + 0.1] for step in STEPS]
HIGH = [[190 + 10 * step - 1, 190 + 10 * step + 1] for step in STEPS]
SD = stdev(STEPS)
U_BIAS = math.hypot(0.2, SD / math.sqrt(12), 0.1)
U_LOW = 2 * math.hypot(SD, U_BIAS)
U_HIGH = 2 * math.hypot(10 * SD, 8, 10 * SD / math.sqrt(12), 3)
# Biases of 2, -4 and 4 %, against values that are known to 1, 2 and 3 %.
ROUNDS = "assigned,result,u_assigned,s_R_percent,labs\n50,51,0.5,,\n100,96,,10,25\n25,26,,12,16\n"
OF_ROUNDS = math.hypot(math.sqrt(12), 2) / 100


def send(lab, control, sets, start=START, step=DAY, **labels):
    """A set a day."""
    lab.now = max(lab.now, start + step * len(sets))
    messages = [
        dict(labels, control=control, time=iso(start + step * i), values=[_text(v) for v in values])
        for i, values in enumerate(sets)
    ]
    sent = lab.send([each | {"set": each["time"]} for each in messages], alert=False)
    assert not sent.rejects
    return sent


def _text(value):
    return value if isinstance(value, str) else f"{value:.6f}"


@pytest.fixture
def make(tmp_path, monkeypatch):
    """A lab with the two levels measured, and these files beside its config."""
    monkeypatch.chdir(tmp_path)
    labs = []

    def make(tables=METHOD, low=LOW, url=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "labqc.toml").write_text(tables)
        labs.append(lab := LocalLab(tables, url))
        send(lab, "low", low)
        send(lab, "high", HIGH)
        return lab

    yield make
    for lab in labs:
        lab.db.close()


def figured(lab, *names, at=()):
    with lab.db.read() as tx:
        series = one_series(tx, lab.config, Selection(*names))
        return statements(Evidence(tx, lab.config, Span(lab.now)), [series])[0].record(at)


def stored(lab, *names):
    with lab.db.read() as tx:
        return latest_statement(tx, lab.config, one_series(tx, lab.config, Selection(*names))).own


def test_a_certified_control_needs_no_table(make):
    found = figured(make(CONTROLS), "low")
    assert (found["u_rw"], found["u_bias"], found["U"]) == pytest.approx((SD, U_BIAS, U_LOW))
    assert found["U_percent"] == pytest.approx(100 * U_LOW / 10.2)
    assert sum(line["share"] for line in found["budget"]) == pytest.approx(1)
    assert (found["replicates"], found["bias_from"], found["levels"]) == (2, "reference", [])


def test_the_reported_result_and_further_terms_are_settings(make):
    lab = make(METHOD + 'replicates = 1\ndays = 2\nother = { sampling = "2%", tare = 0.05 }')
    found, u_rw = figured(lab, "low"), math.sqrt((SD**2 + 0.02 / 2) / 2)
    assert found["u_rw"] == pytest.approx(u_rw)
    assert found["U"] == pytest.approx(2 * math.hypot(u_rw, U_BIAS, 0.204, 0.05))


@pytest.mark.parametrize(
    ("tables", "sets", "said", "halves"),
    [
        (CONTROLS, LOW[:9], "9 of the 10 sets needed in a window of 90 d", []),
        (CONTROLS, [[10, 10]] * 12, "report more digits", ["u_bias"]),
        (CONTROLS.replace("reference_uncertainty = 0.1", ""), LOW, "is not known", ["u_rw"]),
        (CONTROLS.replace("reference = 10", "baseline = 5"), LOW, "nothing shows", ["u_rw"]),
        (METHOD + 'duplicates = "repeats"', LOW, "0 of the 10 duplicates", ["u_bias"]),
        (METHOD + 'proficiency = "short.csv"', LOW, "2 of the 3 proficiency", ["u_rw"]),
        (METHOD + 'proficiency = "none.csv"', LOW, "none.csv: No such file", ["u_rw"]),
        (METHOD + 'proficiency = "units.csv"', LOW, "is in ug/L, not in mg/L", ["u_rw"]),
        (METHOD + 'proficiency = "pt.csv"', [[-a, -b] for a, b in LOW], "crossover", ["u_rw"]),
    ],
    ids=range(9),
)
def test_what_is_missing_is_said_and_gives_no_number(make, tables, sets, said, halves):
    short = ROUNDS.replace("25,26,", "25,,")
    units = "assigned,result,u_assigned,unit\n" + "50,51,1,ug/L\n" * 3
    found = figured(make(tables, sets, short=short, units=units, pt=ROUNDS), "low")
    assert (found["U"], found["u_c"], found["U_percent"]) == (None, None, None)
    assert said in found["reason"]
    assert [key for key in ("u_rw", "u_bias") if found[key] is not None] == halves


def test_one_busy_day_is_no_long_term_spread(make):
    lab = make()
    send(lab, "soil", [[10 + step] for step in STEPS], step=60, analyte="Cu")
    assert "1 of the 5 days" in figured(lab, "soil")["reason"]


def test_limits_that_follow_the_lab_s_own_mean_do_not_hide_its_bias(make):
    lab = make()
    proposal = limits.propose(lab, 1, "qa", given={"reference": "10.2", "sigma_i": "0.3"})
    limits.approve(lab, proposal.id, "qa", "Recentred")
    assert figured(lab, "low")["u_bias"] == pytest.approx(U_BIAS)


def test_a_blunder_counts_and_is_named_until_it_is_excluded(make):
    lab = make()
    sent = send(lab, "low", [[10.2, 102], ["<1", 10]], start=lab.now)
    found = figured(lab, "low")
    assert found["u_rw"] > 10
    assert "far from all the others" in " ".join(found["notes"])
    assert "censored value are left out (1)" in " ".join(found["notes"])
    results.set_excluded(lab, sent.stored[1].id, True, "qa", "Decimal slip")
    assert figured(lab, "low")["U"] == pytest.approx(U_LOW)


def test_duplicates_count_at_each_control_s_level(make):
    lab = make(METHOD + 'duplicates = "repeats"')
    near_low = [[level - 0.2, level + 0.2] for level in range(6, 18)]
    near_high = [[0.98 * level, 1.02 * level] for level in range(100, 220, 10)]
    send(lab, "repeats", [*near_low, *near_high, [0.5, 0.1], [4900, 5100]])

    def term(control):
        return figured(lab, control)["budget"][1]["u"]

    # For a mean of two, a pair that is x either side of its mean gives x.
    assert term("low") == pytest.approx(10.2 * fmean((0.2 / c) ** 2 for c in range(6, 18)) ** 0.5)
    assert term("high") == pytest.approx(0.02 * 192)
    lab.reconfigure(METHOD + 'duplicates = "repeats"\ncrossover = 30')
    assert (term("low"), term("high")) == pytest.approx((0.2, 0.02 * 192))
    assert figured(lab, "low")["u_rw"] == pytest.approx(math.hypot(SD, 0.2))


def test_several_materials_are_pooled_in_per_cent(make):
    lab = make(METHOD + 'references = ["low", "HIGH"]')
    pooled = math.hypot(math.sqrt((2**2 + 4**2) / 2), (1 + 1.5) / 2) / 100
    assert figured(lab, "low")["u_bias"] == pytest.approx(10.2 * pooled)
    send(lab, "high", HIGH[:3], lot="new")
    found = figured(lab, "high")
    assert found["u_bias"] == pytest.approx(192 * pooled)
    assert "Left out of the bias: high, lot new: too little data" in " ".join(found["notes"])


def test_rounds_below_the_crossover_are_absolute(make):
    pt = ROUNDS + "0,0.3,0.1,,\n2,1.7,0.1,,\n5,5.3,0.1,,\n"
    lab = make(METHOD + 'proficiency = "pt.csv"\ncrossover = 20', pt=pt)
    assert figured(lab, "low")["u_bias"] == pytest.approx(math.hypot(0.3, 0.1))
    assert figured(lab, "high")["u_bias"] == pytest.approx(192 * OF_ROUNDS)
    lab.reconfigure(METHOD + 'proficiency = "pt.csv"')
    assert "has the value 0 mg/L" in figured(lab, "high")["reason"]


def test_each_analyte_takes_its_own_rows_up_to_the_day(make, tmp_path):
    rows = "".join(f"Copper,2026-01-0{i},{r}\n" for i, r in enumerate((97, 103, 97), 1))
    table = '[uncertainty.m]\ncontrols = "soil"\nrecoveries = "r.csv"\nspike_uncertainty = "4%"'
    lab = make(CONTROLS + table, r=f"analyte,date,recovery\n{rows}Cu,2027-01-01,50\nPb,,60\n")
    for analyte in ("Cu", "Zn"):
        send(lab, "soil", [[10 + step] for step in STEPS], analyte=analyte)
    assert figured(lab, "soil", "Cu")["u_bias"] == pytest.approx(0.05 * 10.2)
    zinc = figured(lab, "soil", "Zn")
    assert (zinc["bias_from"], zinc["notes"][-1]) == ("reference", "r.csv has no row for Zn.")
    (tmp_path / "r.csv").write_text("recovery\n97\n98\n99\n")
    assert "must name its analyte" in figured(lab, "soil", "Cu")["reason"]


def test_two_controls_span_a_range(make):
    found = figured(make(), "high", at=[10.2, 50, 384])
    assert [each["control"] for each in found["levels"]] == ["low", "high"]
    assert found["two_ranges"] == pytest.approx(
        {"U": U_LOW, "crossover": U_LOW / U_HIGH * 192, "U_percent": 100 * U_HIGH / 192}
    )
    slope = (U_HIGH**2 - U_LOW**2) / (192**2 - 10.2**2)
    between = math.sqrt(U_LOW**2 + slope * (50**2 - 10.2**2))
    assert [each["U"] for each in found["at"]] == pytest.approx([U_LOW, between, 2 * U_HIGH])
    assert [each["extrapolated"] for each in found["at"][1:]] == [False, True]


@pytest.mark.slow(seconds=3)
def test_the_scheduled_review_follows_the_file_and_outlasts_a_bad_one(make, tmp_path, database_url):
    lab = make(METHOD + 'proficiency = "pt.csv"', url=database_url, pt=ROUNDS)
    path = tmp_path / "pt.csv"
    assert "not worked it out yet" in stored(lab, "low").reason

    def reviewed():
        lab.now += DAY
        assert recompute_due(lab) == 2
        return stored(lab, "low")

    assert reviewed().u_bias == pytest.approx(10.2 * OF_ROUNDS)
    path.write_text(ROUNDS + "10,eleven,1,,\n")
    assert reviewed().reason == "pt.csv: row 5: result is 'eleven', not a number"
    assert "uncertainty.method gives no U" in file_cautions(lab.config)[0]
    path.write_text(ROUNDS + "10,10,0.2,,\n")
    assert reviewed().u_bias == pytest.approx(10.2 * math.hypot(3, 2) / 100)
    path.unlink()
    os.mkfifo(path)
    assert "not an ordinary file" in reviewed().reason


@pytest.mark.slow(seconds=3)
def test_the_page_the_api_and_the_metrics_agree(tmp_path):
    with Site(tmp_path, METHOD + 'other = { "<b>" = 1e-9 }') as site:
        send(site.lab, "low", LOW)
        send(site.lab, "high", HIGH[:3])
        assert "has not worked it out yet" in site.http.get("/series/1").text
        recompute_due(site.lab)
        found = site.get("/series/1/uncertainty", at=5)
        assert (found["U"], found["at"][0]["U"]) == pytest.approx((U_LOW, U_LOW))
        assert site.get("/series/1/precision")["items"][0]["uncertainty"]["U"] == found["U"]
        assert site.http.get("/api/v1/series/1/uncertainty?at=nan").status_code == 400
        page = site.http.get("/series/1").text
        assert f"± {math.ceil(100 * U_LOW) / 100}</b> mg/L" in page
        assert "&lt;b&gt;" in page
        assert "There is no U yet. Too little data" in site.http.get("/series/2").text
        lines = site.http.get("/metrics").text.splitlines()
        (gauge,) = (line for line in lines if line.startswith("labqc_uncertainty_expanded"))
        assert float(gauge.split()[-1]) == found["U"]


def test_a_report_looks_back_from_the_end_of_its_period(make):
    lab = make()
    end = lab.now
    send(lab, "low", [[12, 12], [8, 8]], start=end + DAY)
    blocks = periodic_review(lab, Selection("low"), end - 3 * DAY, end).blocks
    (row,) = next(b.rows for b in blocks if isinstance(b, Table) and "u(Rw)" in b.header)
    quoted = str(math.ceil(100 * U_LOW) / 100)
    assert (row[0], row[2], row[6]) == ("low", 12, quoted)
    assert any(b.text.startswith(f"U = {quoted} mg/L") for b in blocks if isinstance(b, Paragraph))


@pytest.fixture
def run(make, capsys, monkeypatch):
    """The command, on the days that were measured. Gives its exit code and all that it printed."""
    make(CONTROLS, url="sqlite:///labqc.db", pt=ROUNDS, spikes="recovery\n97\n103\n97\n")

    def run(words):
        monkeypatch.setattr(sys, "argv", f"labqc uncertainty --to 2026-03-31 {words}".split())
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_the_command_takes_each_source_of_bias(run):
    for words, u_bias in {
        "": U_BIAS,
        "--proficiency pt.csv": 10.2 * OF_ROUNDS,
        "--recoveries spikes.csv --spike-uncertainty 4%": 10.2 * 0.05,
        "--reference high": 10.2 / 200 * math.hypot(8, 10 * SD / math.sqrt(12), 3),
    }.items():
        found = json.loads(run(f"--control low --json {words}")[1])
        assert (found["u_rw"], found["u_bias"]) == pytest.approx((SD, u_bias))
        assert found["U"] == pytest.approx(2 * math.hypot(SD, u_bias))
    assert "its reference" in run("")[1]
    assert "% of the result above" in run("--control low --control high --at 50")[1]
    assert "too little data: 4 of the 10" in run("--control low --from 2026-03-10")[1]


def test_the_command_refuses_what_is_in_doubt(run):
    for words, code, said in (
        ("--control lo", 2, "did you mean low?"),
        ("--proficiency pt.csv", 2, "say with --control"),
        ("--control low --proficiency pt.csv --reference high", 2, "give one of"),
        ("--control low --recoveries spikes.csv", 2, "needs --spike-uncertainty"),
        ("--control low --spike-uncertainty 0.5", 2, "in per cent"),
        ("--control low --duplicates high", 2, "high is one material"),
        ("--control low --at nan", 2, "--at must be"),
        ("--control low --proficiency spikes.csv", 1, "spikes.csv: "),
    ):
        outcome = run(words)
        assert (outcome[0], said in outcome[1]) == (code, True), outcome


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("[uncertainty.m]", "uncertainty.m.controls is missing"),
        ('[uncertainty.m]\ncontrols = ["hihg"]', "no control hihg; did you mean high?"),
        ('[uncertainty.m]\ncontrols = ["repeats"]', "name it as duplicates"),
        ('uncertainty = { a.controls = "low", b.controls = "LOW" }', "low is in another table"),
        ('[uncertainty.m]\ncontrols = "low"\nrecoveries = "r.csv"', "need spike_uncertainty"),
        ('[uncertainty.m]\ncontrols = "low"\ncrossover = nan', "must be a level above zero"),
        ('[uncertainty.m]\ncontrols = "soil"\ncrossover.Cd = 1', "there is no analyte Cd"),
        ('[uncertainty.m]\ncontrols = "low"\nother.tare = -1', "tare: '-1' is not above zero"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, table, said):
    with pytest.raises(UsageError) as refusal:
        parse_config(f"{table}\n{CONTROLS}", tmp_path / "labqc.toml")
    assert said in str(refusal.value)


def test_many_censored_sets_give_no_figure(make):
    lab = make(low=LOW + [["<10", "<10"]] * 3)
    found = figured(lab, "low")
    assert (found["U"], found["u_rw"]) == (None, None)
    assert found["reason"].startswith("too many censored values: 3 of 15 sets")


def test_a_control_that_sits_on_one_digit_has_the_uncertainty_of_rounding(make):
    found = figured(make(low=[["10.0", "10.0"]] * 28 + [["10.0", "10.1"]] * 2), "low")
    assert found["u_rw"] == pytest.approx(0.1 / math.sqrt(12))
    assert not found["notes"]


def test_the_sets_of_an_earlier_material_are_left_out(make):
    tables = METHOD.replace("reference = 10\n", "reference = 7\n", 1)
    lab = make(tables, low=[[a - 3, b - 3] for a, b in LOW])
    lab.reconfigure(METHOD)
    assert "beside 12 that had another reference" in figured(lab, "low")["reason"]
    send(lab, "low", LOW, start=lab.now + DAY)
    lab.now += DAY
    found = figured(lab, "low")
    assert (found["sets"], found["U"]) == (12, pytest.approx(U_LOW))


def test_a_blank_shows_no_relative_bias(make):
    blank = '[controls.blank]\nunit = "mg/L"\nreference = 0.01\nreference_uncertainty = 0\n'
    lab = make(METHOD + 'references = ["blank", "high"]\n' + blank)
    send(lab, "blank", [[step] for step in STEPS])
    assert "blank is too near zero" in figured(lab, "low")["reason"]


def test_a_slip_among_rounds_recoveries_or_duplicates_is_named(make):
    tables = METHOD + 'proficiency = "rounds.csv"\nduplicates = "repeats"'
    lab = make(tables, rounds=ROUNDS + "80,0.081,1,,\n", spikes="recovery\n95\n98\n1030\n")
    send(lab, "repeats", [[9.9, 10.1]] * 10 + [[10, 19]])
    notes = " ".join(figured(lab, "low")["notes"])
    assert "The result 0.081 for the assigned value 80 is much farther off" in notes
    assert "The duplicates 10 and 19 differ" in notes
    lab.reconfigure(METHOD + 'recoveries = "spikes.csv"\nspike_uncertainty = "1%"')
    assert "The recovery of 1030 %" in " ".join(figured(lab, "low")["notes"])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("assigned,result,u_assigned (%)", "u_assigned is in %"),
        ("assigned,result,U_assigned", "may be an expanded uncertainty"),
        ("assigned (µg/L),result (mg/L),u_assigned", "result is in mg/L, assigned is in µg/L"),
        ("assigned (µg/L),result (µg/L),u_assigned", "is in µg/L, not in mg/L"),
    ],
)
def test_a_heading_s_unit_is_not_passed_over(make, header, cause):
    lab = make(METHOD + 'proficiency = "rounds.csv"', rounds=header + "\n50,51,1" * 3)
    assert cause in figured(lab, "low")["reason"]
