import re
import subprocess
import sys

import pytest

from tests.support.paths import EXAMPLES
from tests.support.process import json_lines, labqc


def test_init_writes_a_valid_config_and_never_overwrites_one(tmp_path):
    assert "labqc init" in labqc("check", cwd=tmp_path, code=2).stderr
    labqc("init", cwd=tmp_path)
    assert "already there" in labqc("init", cwd=tmp_path, code=2).stderr
    assert "no result yet" in labqc("status", cwd=tmp_path).stdout
    assert "no database" in labqc("verify", cwd=tmp_path, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["labqc.toml"]


def test_check_prints_the_limits_and_warns_of_repeatability_alone():
    done = labqc("check", "-c", EXAMPLES / "labqc.toml")
    for figure in "0.1063", "0.1382", "0.0377", "0.2449", "3.299 to 4.301", "0.799":
        assert figure in done.stdout
    assert "arsenic: σ_r alone ignores day-to-day variation" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("11.0 11.0 10.8 10.5 --sigma-r 0.12 --retest none", ("exceeded", 10.9, 0)),
        ("-1.0 -1.1 --r 0.1", ("accepted", -1.05, 0)),
        (f"47.1 47.3 --control nickel -c {EXAMPLES}/labqc.toml", ("retest", None, 2)),
    ],
)
def test_accept_judges_typed_values(arguments, expected):
    (record,) = json_lines(labqc("accept", *arguments.split(), "--json").stdout)
    assert (record["status"], record["final"], record["more"]) == expected


def test_accept_names_what_is_wrong():
    assert "--sigma-r" in labqc("accept", "1", "2", code=2).stderr
    assert "'x' is not a number" in labqc("accept", "1", "x", "--r", "1", code=1).stderr


def test_the_daemon_starts_without_the_heavy_libraries():
    probe = "import sys, labqc.daemon.cli.main, labqc.daemon.service.daemon; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    assert "sqlalchemy" in loaded.split()
    assert not {"numpy", "scipy", "matplotlib", "reportlab", "alembic"} & set(loaded.split())


def checked(tmp_path, tables):
    (tmp_path / "labqc.toml").write_text(tables)
    return labqc("check", "-c", tmp_path / "labqc.toml").stderr


def test_check_counts_the_false_actions_of_the_whole_lab_and_names_the_preset(tmp_path):
    analytes = "".join(f"analytes.e{number} = {{}}\n" for number in range(43))

    def in_a_run(settings):
        said = checked(tmp_path, f"[controls.a]\n{settings}\n{analytes}")
        return float(re.search(r"([\d.]+) false actions in a run of all 43", said)[1]), said

    known, _ = in_a_run("reference = 10\nsigma_i = 1")
    learned, said = in_a_run("baseline = 25")
    # One stable series has an action in 80 sets, and in 44 with a baseline of 25.
    assert (known, learned) == pytest.approx((43 / 80, 43 / 44), rel=0.3)
    assert 'preset = "panel"' in said
    budget, said = in_a_run('preset = "panel"\nexpected_every = "12h"')
    assert (budget, "1.2 in a month" in said, "that is many" in said) == (0.02, True, False)


def test_check_gives_the_sigma_metric_of_the_worst_level(tmp_path):
    level = 'preset = "westgard"\ngroup = "glucose"\nallowable_error = "10%"\nbias = "1.5%"\n'
    said = checked(
        tmp_path,
        f"[controls.low]\n{level}reference = 5\nsigma_i = 0.1\n[controls.high]\n{level}reference "
        "= 20\nsigma_i = 0.2\n",
    )
    assert "low: a sigma metric of 4.25 suggests the Westgard rules 1-3s, 2-2s, R-4s, 4-1s." in said
