"""`labqc user` and `labqc token`."""

import pytest
from typer.testing import CliRunner

from labqc.daemon.cli.main import app
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.access import log_in
from labqc.daemon.lab.lab import open_lab
from tests.support.process import Daemon, json_lines
from tests.support.web import PASSWORD


def run(config, *arguments, typed=""):
    return CliRunner().invoke(app, [*arguments, "-c", str(config)], typed, catch_exceptions=False)


@pytest.mark.slow(seconds=10)
def test_an_exposed_daemon_starts_only_after_the_command_that_it_names(tmp_path):
    daemon = Daemon(tmp_path, http='public_url = "https://lab.example.org"')
    assert "labqc user add NAME --role manager" in daemon.command("run", code=2).stderr
    run(daemon.config, "user", "add", "qa-lead", "--role", "manager", typed=f"{PASSWORD}\n")
    with daemon:
        token = run(daemon.config, "token", "add", "prometheus").stdout.strip()
        scraper = {"Authorization": f"Bearer {token}"}
        assert daemon.http.get("/metrics", headers=scraper).status_code == 200
        run(daemon.config, "token", "remove", "prometheus")
        assert daemon.http.get("/metrics", headers=scraper).status_code == 401
        assert token not in daemon.log


def test_changes_of_users_hold_and_go_on_record(tmp_path, database_url):
    config = tmp_path / "labqc.toml"
    config.write_text(f'database = "{database_url}"')
    run(config, "user", "add", "Op-1", "--by", "admin", typed=PASSWORD)
    run(config, "user", "role", "op-1", "operator", "--by", "admin")
    run(config, "user", "password", "op-1", "--by", "admin", typed="another one\r\n")
    (listed,) = json_lines(run(config, "user", "list", "--json").stdout)
    assert (listed["name"], listed["role"], len(listed)) == ("Op-1", "operator", 3)
    with open_lab(config) as lab:
        assert log_in(lab, "op-1", PASSWORD) is None
        assert log_in(lab, "op-1", "another one")
    assert "last user" in run(config, "user", "remove", "op-1", "--by", "admin").stderr
    trail = run(config, "export", "audit", "--json").stdout
    actions = [deed["action"] for deed in json_lines(trail) if deed["by"] == "admin"]
    assert actions == ["user.added", "user.changed", "user.changed", "user.removed"]
    assert "scrypt" not in trail


@pytest.mark.parametrize(
    ("arguments", "typed", "said"),
    [
        (["user", "add", "op-1"], "short", "at least 8"),
        (["user", "add", "op-1"], "", "standard input"),
        (["token", "add", "LIMS"], "", "already a token"),
        (["token", "add", "op-1 (token)"], "", "no brackets"),
        (["token", "remove", "lism"], "", "did you mean lims"),
    ],
)
def test_a_wrong_call_says_what_to_mend(tmp_path, arguments, typed, said):
    config = tmp_path / "labqc.toml"
    config.touch()
    run(config, "token", "add", "lims")
    with pytest.raises(UsageError, match=said):
        run(config, *arguments, typed=typed)
