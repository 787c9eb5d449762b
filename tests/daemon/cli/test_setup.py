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
