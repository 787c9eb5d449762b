"""Each Westgard rule through a lab: its example, and the same with one point exactly on its
limit."""

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.incidents import close
from labqc.rules.runs.westgard import sigma_metric, suggested_rules
from labqc.rules.signals import WESTGARD_RULES
from tests.support.cases import Case
from tests.support.labs import DAY, LocalLab

# With these, a result on a line is not on it in binary fractions.
LEVELS = {"low": (2.3, 0.1), "mid": (7.1, 0.3), "high": (20.7, 0.7)}


def lab_with(*rules):
    chosen = ", ".join(
        f'"{name}" = {str(name.split(".")[1] in rules).lower()}' for name in WESTGARD_RULES
    )
    return LocalLab(
        "".join(
            f'[controls.{name}]\npreset = "westgard"\ngroup = "glucose"\n'
            f"reference = {mean}\nsigma_i = {sd}\nrules = {{ {chosen} }}\n"
            for name, (mean, sd) in LEVELS.items()
        )
    )


def measure(lab, runs):
    """A bar parts runs. Each level comes in a message of its own. Returns which runs failed."""
    for run in runs.split("|"):
        lab.now += DAY
        for (name, (mean, sd)), z in zip(LEVELS.items(), run.split(), strict=False):
            lab.send(
                {"control": name, "value": f"{mean + float(z) * sd:.3f}", "time": iso(lab.now)}
            )
    lab.verify()
    return [each["verdict"] == "action" for each in lab.export("runs")]


@pytest.mark.parametrize(
    ("rule", "runs", "beyond", "limit"),
    [
        ("1-3s", "{} 0.4", 3.2, 3),
        ("1-3s", "0.4 {}", -3.01, -3),
        ("2-2s", "2.3 {}", 2.1, 2),
        ("2-2s", "2.3 0 | {} 0", 2.1, 2),
        ("R-4s", "2.2 {}", -2.1, -2),
        ("2of3-2s", "2.4 0.3 {}", 2.1, 2),
        ("2of3-2s", "-2.4 | 0.3 | {}", -2.1, -2),
        ("3-1s", "1.2 1.6 {}", 1.1, 1),
        ("3-1s", "1.2 | 1.6 | {}", 1.1, 1),
        ("4-1s", "1.2 1.5 | {} 1.8", 1.1, 1),
        ("4-1s", "-1.2 0 | -1.5 0 | {} 0 | -1.8 0", -1.1, -1),
        ("6x", "0.2 0.9 0.4 | 1.3 {} 0.6", 0.1, 0),
        ("6x", "0.2 | 0.9 | 0.4 | 1.3 | {} | 0.6", 0.1, 0),
        ("8x", "0.3 0.8 | 0.5 {} | 1.2 0.4 | 0.6 0.9", 0.1, 0),
        ("10x", "0.3 0.8 | 0.5 {} | 1.2 0.4 | 0.6 0.9 | 0.2 0.2", 0.1, 0),
        ("10x", " | ".join(["-0.5 0"] * 9 + ["{} 0"]), -0.1, 0),
    ],
)
def test_a_rule_fires_beyond_its_limit_and_not_on_it(rule, runs, beyond, limit):
    before = [False] * runs.count("|")
    assert measure(lab_with(rule), runs.format(beyond)) == [*before, True]
    assert measure(lab_with(rule), runs.format(limit)) == [*before, False]


@pytest.mark.parametrize(
    ("rule", "runs", "failed"),
    [
        ("R-4s", "2.8 -1.3", [False]),  # a range over 4, but only one side is beyond 2
        ("R-4s", "2.2 0 | -2.2 0", [False, False]),
        ("2-2s", "2.3 -2.1", [False]),
        ("2-2s", "2.3 2.1 | 2.2 0", [True, False]),  # a rejected run leaves the look-back
        ("2of3-2s", "2.4 | 2.2 | 0", [False, True, False]),
    ],
)
def test_what_a_rule_does_not_read(rule, runs, failed):
    assert measure(lab_with(rule), runs) == failed


def test_closing_the_incident_ends_the_look_back():
    lab = lab_with("4-1s")
    assert measure(lab, "1.2 1.5 | 1.1 1.8") == [False, True]
    [incident] = lab.export("incidents")
    close(lab, incident["id"], "op-1", "old reagent", "recalibrated")
    assert measure(lab, "1.2 1.5") == [False, True, False]


def test_two_levels_reject_a_run_together_and_are_one_incident():
    tables = Case("two-levels").text("labqc.toml")
    case = Case(
        "two-levels",
        tables=tables.replace("sigma_i", 'preset = "westgard"\ngroup = "one"\nsigma_i'),
    )
    case.post(1, 2)
    assert "action" in case.held("18 09:00", instrument="a")
    assert "action" in case.held("19 09:00", instrument="b")
    actions = [each for each in case.export("incidents") if each["severity"] == "action"]
    assert [(each["instrument"], each["signals"][-1]) for each in actions] == [
        ("a", "westgard.2-2s"),
        ("b", "westgard.R-4s"),
    ]


@pytest.mark.parametrize(
    ("sigma", "levels", "last"),
    [
        (6, 2, "1-3s"),
        (5.99, 2, "R-4s"),
        (5, 3, "R-4s"),
        (4.99, 2, "4-1s"),
        (4, 3, "3-1s"),
        (3.99, 2, "8x"),
        (3, 3, "6x"),
    ],
)
def test_the_sigma_metric_suggests_rules(sigma, levels, last):
    assert suggested_rules(sigma_metric(2 * sigma + 1, -1, 2), levels)[-1] == last
