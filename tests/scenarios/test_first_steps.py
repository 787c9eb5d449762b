"""What a new user does first: the demo, and an install away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig

import httpx
import pytest

from tests.support.paths import ROOT
from tests.support.process import LABQC, Daemon
from tests.support.servers import free_port, program, until


def test_the_demo_shows_verdicts_and_alerts_and_takes_a_result_of_ones_own(tmp_path):
    port, screen = free_port(), tmp_path / "screen"
    with screen.open("w") as out:
        demo = subprocess.Popen([LABQC, "demo", "--port", str(port)], stdout=out, cwd=tmp_path)
    try:
        until(lambda: "ALERT ACTION copper" in screen.read_text(), "the drift", 120)
        body, url = re.search(r"curl .* -d '(.+)' (\S+)", screen.read_text()).groups()
        answer = httpx.post(url, content=body, headers={"Content-Type": "application/json"})
        assert answer.is_success
        until(lambda: "ALERT ACTION ash" in screen.read_text(), "the alert on one's own result")
    finally:
        demo.terminate()
    assert demo.wait(60) == 0
    for text in "simulated", f"http://127.0.0.1:{port}/", "ACTION nickel", "the mean of 4":
        assert text in screen.read_text()
    assert list(tmp_path.iterdir()) == [screen]


@pytest.mark.slow(seconds=10)
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_it_installs_and_runs_away_from_the_checkout(tmp_path, way, monkeypatch):
    """Its dependencies are borrowed from this environment, so that no network is needed."""
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    kept = shutil.ignore_patterns("__pycache__")
    for layer in "rules", "storage", "alerts", "daemon":
        shutil.copytree(ROOT / layer, source / layer, ignore=kept)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)

    def run(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    pip = sys.executable, "-m", "pip"
    offline = "--no-deps", "--no-build-isolation", "--no-index"
    if way == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("labqc-*.whl")
    else:
        git = program("git", "git"), "-c", "user.name=test", "-c", "user.email=test@example.org"
        for step in ["init"], ["add", "."], ["commit", "-m", "all"]:
            run(*git, *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", site, package)
    shipped = {path.relative_to(site / "labqc") for path in site.glob("labqc/**/*.*")}
    assert {path.relative_to(source) for path in source.glob("[rsad]*/**/*.*")} - shipped <= {
        path.relative_to(source) for path in source.rglob("README.md")
    }
    shutil.rmtree(source)

    # -S keeps this checkout's editable install out of sight.
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), sysconfig.get_path("purelib")]))
    installed = sys.executable, "-S", site / "bin" / "labqc"
    home.mkdir()
    run(*installed, "init", cwd=home)
    assert "example" in run(*installed, "check", cwd=home)
    starter = (home / "labqc.toml").read_text()
    daemon = Daemon(home)
    daemon.config.write_text(starter.replace("9725", str(daemon.port)))
    with (home / "log").open("w") as log:
        daemon.process = subprocess.Popen([*installed, "run"], cwd=home, stderr=log)
    try:
        daemon.wait_ready()
        sent = {"control": "example", "values": [10.0, 10.1]}
        assert "accepted" in daemon.http.post("/api/v1/results", json=sent).text
        assert "example" in daemon.http.get("/").text
        daemon.stop()
    finally:
        daemon.kill()
