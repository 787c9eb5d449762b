import time
from pathlib import Path

import pytest

from labqc.daemon.lab.lab import open_lab
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.reading.items import Result
from labqc.rules.precision.review.design import Factor
from tests.support.studies import series

SETS = series(1, days=30, operator=lambda day, _: (f"op-{day % 3}", 3 if day % 3 == 2 else 0))


@pytest.fixture(autouse=True)
def stored(run):
    """A month of duplicates that ended yesterday, and the same as a file."""
    config = Path("labqc.toml")
    config.write_text(
        "[controls.gold]\nreplicates = 2\nsigma_r = 1\nsigma_i = 1.4\nreference = 101\n"
    )
    start = (time.time() // 86400 - 30) * 86400
    rows = [
        (day, each.state(Factor.OPERATOR), str(value))
        for day, each in enumerate(SETS)
        for value in each.values
    ]
    lines = [",".join(map(str, row)) for row in [("day", "operator", "value"), *rows]]
    Path("same.csv").write_text("\n".join(lines))
    with open_lab(config, create=True) as lab:
        spec = lab.config.catalog.series("gold", None, None, None)
        results = [
            Result(spec, value, "{}", "", str(i), start + day * 86400 + i, str(day), operator=who)
            for i, (day, who, value) in enumerate(rows)
        ]
        take(lab, results, "test", alert=False)


def test_stored_results_give_what_the_same_file_does(run):
    command = "study nested --factors operator,day --json"
    [of_file] = run(command, "same.csv").records
    [of_store] = run(f"{command} --control GOLD").records
    assert of_store == of_file | {"level": "gold"}


def test_operators_are_compared_as_labs_and_can_be_left_out(run):
    [record] = run("study interlab --control gold --between operator --exclude op-1 --json").records
    assert [cell["lab"] for cell in record["cells"]] == ["op-0", "op-2"]


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--control gold", 2, "stored results have no lab; they have series, set, day"),
        ("--control glod --between day", 2, "did you mean gold?"),
        ("--control gold --between instrument", 1, "that state their instrument"),
        ("--control gold --between day --to 2001-01-01", 1, "no stored results"),
    ],
)
def test_what_is_not_stored_is_said(run, options, code, message):
    outcome = run(f"study interlab {options}")
    assert outcome.code == code
    assert message in outcome.err


def test_precision_agrees_with_the_study_and_keeps_a_history(run):
    assert "no estimate yet" in run("precision").err
    [record] = run("precision --recompute --json").records
    [study] = run("study nested --factors operator,day --control gold --json").records
    assert (record["sets"], record["name"]) == (30, "s_I(TO)")
    assert [record["s_i_general"], record["s_r"]] == pytest.approx(study["sds"][::2])
    assert "op-2 reads" in run("precision --recompute").words
    assert len(run("precision --history --json").records) == 2
