"""What the daemon tells a service manager, heard on a socket of the test's own."""

import json
import os
import signal
import socket
import tempfile

import pytest

from labqc.daemon.lab import health
from tests.support.process import Daemon

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"


@pytest.fixture
def manager():
    # Not under tmp_path: a socket's path is limited to about 100 bytes.
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        listener.bind(f"{folder}/notify")
        listener.settimeout(60)
        yield listener


def hear(manager, **wanted):
    """The messages up to the first that says what is wanted."""
    heard = []
    while not heard or not wanted.items() <= heard[-1].items():
        assert len(heard) < 60, heard
        heard.append(dict(line.split("=", 1) for line in manager.recv(4096).decode().split("\n")))
    return heard


def test_ready_watchdog_reload_and_stop_are_announced(tmp_path, broker, manager):
    log = '[log]\nformat = "json"\n'
    daemon = Daemon(tmp_path, log + ASH, broker=broker)
    try:
        daemon.start(wait=False, env=os.environ | {"NOTIFY_SOCKET": manager.getsockname()})
        assert hear(manager, READY="1") == [{"READY": "1"}]
        assert daemon.metric("labqc_active") == 1
        hear(manager, WATCHDOG="1", STATUS="ready")

        daemon.configure(log + ASH + ASH.replace("ash", "tin"))
        daemon.process.send_signal(signal.SIGHUP)
        assert hear(manager, READY="1")[-2].keys() == {"RELOADING", "MONOTONIC_USEC"}
        assert daemon.metric("labqc_series_state", control="tin") is not None

        broker.kill()  # a restart of labqc would not mend that
        hear(manager, WATCHDOG="1", STATUS="the MQTT broker is not connected")

        daemon.process.terminate()
        hear(manager, STOPPING="1")
        assert daemon.process.wait(60) == 0
    finally:
        daemon.kill()
    lines = [json.loads(line) for line in daemon.log.splitlines()]
    assert {tuple(line) for line in lines} == {("time", "level", "logger", "message")}
    assert {line["level"] for line in lines} == {"info", "warning"}


@pytest.mark.slow(seconds=10)
def test_the_watchdog_goes_unfed_while_the_pipeline_hangs(tmp_path, broker, manager):
    """No input is known to hang it, so this daemon's patience and its watch job are replaced."""
    (tmp_path / "sitecustomize.py").write_text(
        "import os, time\n"
        "from labqc.daemon.service.jobs import schedule\n"
        "from labqc.daemon.lab import health\n"
        "def watch(lab):\n"
        "    with lab.db.write():\n"
        f"        while os.path.exists({str(tmp_path / 'hang')!r}): time.sleep(0.05)\n"
        "schedule.JOBS['watch'] = watch, lambda _: 0.2\n"
        "health.STUCK_SECONDS = 2\n"
    )
    environment = {"NOTIFY_SOCKET": manager.getsockname(), "PYTHONPATH": str(tmp_path)}
    daemon = Daemon(tmp_path, ASH, broker=broker)
    try:
        daemon.start(env=os.environ | environment)
        hear(manager, WATCHDOG="1", STATUS="ready")
        (tmp_path / "hang").touch()
        manager.settimeout(3)
        with pytest.raises(TimeoutError):
            hear(manager, STOPPING="1")
        assert daemon.http.get("/readyz").json()["problems"] == ["the pipeline makes no progress"]
        (tmp_path / "hang").unlink()
        manager.settimeout(60)
        hear(manager, WATCHDOG="1")
    finally:
        daemon.kill()


def test_a_standby_is_never_stuck_on_what_its_threads_last_said(monkeypatch):
    monkeypatch.setattr(health, "STUCK_SECONDS", -1)
    state = health.Health(active=True)
    state.beat("watch")
    assert state.stuck
    state.active = False
    assert not state.stuck
    state.activate()
    assert not state.stuck
