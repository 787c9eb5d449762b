"""What becomes of the lines that a balance or a meter prints."""

import pytest

from tests.support.dialogues import Wired
from tests.support.wires import (
    LOW,
)

WEIGHT = '[controls.weight]\nunit = "g"\nreference = 100\nsigma_i = 0.02\n'


def balance(kind, settings=""):
    table = f'listen = 4001\nbalance = "{kind}"\nconstants.control = "weight"\n{settings}'
    return Wired("lines", table, WEIGHT)


@pytest.mark.parametrize(
    ("kind", "lines", "values"),
    [
        (
            "mt-sics",
            ['I4 A "B021002593"', "S D  99.87 g", "S I", "ES", "S S     100.00 g", "S S 100.00 g"],
            ["100.00", "100.00"],
        ),
        ("mt-sics", ["S +", "S -", "S S    -0.02 g"], ["OVER", "UNDER", "-0.02"]),
        (
            "sbi",
            ["+    99.87    ", "+   100.01 g  ", "N     +  100.0[2]g  ", "T     +    12.00 g  "],
            ["100.01", "100.02"],
        ),
        ("sbi", ["Stat                ", "      High    ", "-     0.02 g  "], ["OVER", "-0.02"]),
    ],
)
def test_only_a_balances_stable_line_is_a_value(kind, lines, values):
    lab = balance(kind)
    assert lab.receive("".join(f"{line}\r\n" for line in lines).encode()) == []
    assert (lab.values(), lab.rejects()) == (values, [])


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("mt-sics", b"S S 100.00 oz\r\n"),
        ("mt-sics", b"S S 1\xf80.00 g\r\n"),
        ("mt-sics", b"S S    100."),
        ("sbi", b"   Err  54    \r\n"),
        ("sbi", b"00.01 g  \r\n"),
    ],
)
def test_a_line_that_is_cut_or_unreadable_holds_its_control(kind, line):
    lab = balance(kind)
    lab.receive(line)
    lab.dialogue.give_up()
    assert (lab.values(), len(lab.rejects())) == ([], 1)
    assert "unjudged" in {r["code"] for r in lab.gate(lab.now + 1, control="weight")["reasons"]}


def test_a_stream_is_not_charted():
    lab = balance("mt-sics", "burst = 2")
    for _ in range(100):
        lab.now += 0.5
        lab.receive(b"S S 100.00 g\r\n")
    assert (len(lab.values()), len(lab.rejects())) == (2, 1)
    lab.now += 16
    lab.receive(b"S S 100.01 g\r\n")
    assert lab.values()[2:] == ["100.01"]


def test_a_pattern_may_name_the_sample_and_then_other_samples_leave_no_trace():
    pattern = r"(?P<control>\S+);(?P<analyte>\w+);(?P<value>[\d,]+);(?P<state>\w+)"
    lab = Wired("lines", f"listen = 4001\npattern = '{pattern}'\nonly.state = 'stable'", LOW)
    lab.receive(b"REPORT\nS-1;K;7,1;stable\nS-2;K;ERR\nlow;K;4,2;drift\nlow;K;5,1;stable\n")
    assert (lab.values(), lab.rejects()) == (["5.1"], [])
    lab.receive(b"low;K;ERR\n")
    assert "unjudged" in lab.codes(lab.now)
