"""The files of the unit and the containers. No engine runs them here, so their parts are run."""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest
import yaml

from labqc.daemon.config.load import load_config
from tests.deploy.dashboards import DEPLOY
from tests.support.labs import LocalLab
from tests.support.paths import ROOT
from tests.support.process import LABQC, Daemon, Instrument, json_lines
from tests.support.servers import HOST, Mosquitto, Postgres, listening, program, until

CONTAINERS = DEPLOY / "containers"


@pytest.fixture
def secrets(tmp_path):
    command = [CONTAINERS / "make-passwords.sh", "icp-1", "xrf-2"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert subprocess.run(command, cwd=tmp_path).returncode == 2  # it replaces nothing
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
    return dict(line.split("=") for line in (tmp_path / ".env").read_text().split())


class ShippedBroker(Mosquitto):
    """The shipped config and start script, moved to a folder and a loopback port."""

    def __init__(self, folder, secrets):
        super().__init__(folder)
        self._environment = os.environ | secrets | {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
        config = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
        config = re.sub("/(etc|var/lib)/mosquitto", str(self.folder), config)
        config = config.replace("listener 1883", f"listener {self.port} {HOST}")
        (self.folder / "mosquitto.conf").write_text(config)
        (self.folder / "acl").write_text((DEPLOY / "mosquitto" / "acl").read_text())

    def start(self):
        command = ["sh", CONTAINERS / "start-mosquitto.sh", self.folder, self.folder]
        self.process = subprocess.Popen(command, env=self._environment)
        until(lambda: listening(self.port), "Mosquitto")


@pytest.fixture
def shipped(secrets):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # as root, Mosquitto becomes a user of its own
        with ShippedBroker(folder, secrets) as broker:
            yield broker


@pytest.mark.slow(seconds=15)
def test_the_broker_keeps_results_for_an_absent_daemon_and_each_user_in_its_place(
    tmp_path, shipped, secrets
):
    passwords = dict(pair.split(":") for pair in secrets["INSTRUMENTS"].split(","))

    def bench(name, *topics):
        return Instrument(
            shipped, *topics, prepare=lambda c: c.username_pw_set(name, passwords[name])
        )

    publish = [program("mosquitto_pub", "mosquitto-clients"), "-h", HOST, "-p", str(shipped.port)]
    publish += ["-t", "lab/results/icp-1", "-m", '{"id": "qos-0", "control": "ash", "value": 10}']
    for login in [], ["-u", "icp-1", "-P", "mistyped"]:
        assert b"not authorised" in subprocess.run(publish + login, capture_output=True).stderr

    mqtt = f'username = "labqc"\npassword = "{secrets["MQTT_PASSWORD"]}"\npublish = "labqc"'
    with Daemon(tmp_path, "[controls.ash]", broker=shipped, mqtt=mqtt) as daemon:
        daemon.stop()
        # More than Mosquitto's default queue holds.
        results = [{"id": f"r{n}", "control": "ash", "value": 10} for n in range(1500)]
        subprocess.run([*publish, "-u", "icp-1", "-P", passwords["icp-1"]], check=True)
        with bench("icp-1") as icp:
            icp.send(results, "lab/results/icp-1")
            icp.send([{"control": "ash", "value": 99}], "lab/results/xrf-2")
        sent = time.time()
        saved = shipped.folder / "mosquitto.db"
        until(lambda: saved.exists() and saved.stat().st_mtime > sent, "its own save")
        shipped.kill()
        shipped.start()

        with bench("xrf-2", "#") as xrf:
            xrf.send([{"status": "made up"}], "labqc/verdicts/ash")
            xrf.send([{"id": "last", "control": "ash", "value": 10}], "lab/results/xrf-2/ash")
            daemon.start()
            until(lambda: len(xrf.records("labqc/verdicts/")) >= 1502, "the verdicts")
            assert {verdict["status"] for verdict in xrf.records("labqc/verdicts/")} == {
                "unchecked"
            }
            assert xrf.records("lab/results") == []
        assert {r["id"] for r in daemon.export("results")} == {
            *("qos-0", "last", *(result["id"] for result in results))
        }


@pytest.mark.slow(seconds=25)
def test_the_manuals_sources_pass_the_acl_and_check_finds_one_that_does_not(
    tmp_path, shipped, secrets
):
    def outcomes(code):
        proofs = json_lines(daemon.command("check", "--sources", "--json", code=code).stdout)
        return {proof["source"]: proof["outcome"] for proof in proofs}

    manual = (ROOT / "docs" / "sending-results.md").read_text()
    topics = re.findall(r'^type = "mqtt"\ntopic = "(.+)"', manual, re.M)
    tables = "[controls.ash]\n"
    for number, topic in enumerate(topics):
        tables += f'[sources.s{number}]\ntype = "mqtt"\ntopic = "{topic}"\n'
    good = dict.fromkeys(["mqtt.topics", "s0", "s1", "mqtt.publish"], "ok")
    mqtt = f'username = "labqc"\npassword = "{secrets["MQTT_PASSWORD"]}"\npublish = "labqc/a"'
    login = secrets["INSTRUMENTS"].split(",")[0].split(":")
    with Daemon(tmp_path, tables, broker=shipped, mqtt=mqtt) as daemon:
        assert outcomes(0) == good
        daemon.stop()
        with Instrument(shipped, prepare=lambda client: client.username_pw_set(*login)) as icp:
            icp.send([10], "plant/icp-1/qc/ash")
            icp.send([{"control": "ash", "value": 11}], "icp/icp-1/done")
        daemon.configure(f'{tables}[sources.shut]\ntype = "mqtt"\ntopic = "balance/+"\n')
        assert outcomes(1) == good | {"shut": "failed"}
        daemon.start().wait_for_results(2)  # the check had its session, and left its queue whole
        assert "2 results" in daemon.command("verify").stdout
        assert daemon.export("rejects") == []


def test_grafanas_role_reads_the_views_and_nothing_else(secrets):
    with Postgres() as server:
        url = server.database()
        # The cluster's first user has the name that the script is about to take.
        script = (CONTAINERS / "roles.sql").read_text()
        script = re.sub(r"(ROLE|OWNER) labqc\b", r"\1 owner", script)
        psql = [program("psql", "postgresql"), "-v", "ON_ERROR_STOP=1", url]
        subprocess.run(psql, input=script, text=True, env=os.environ | secrets, check=True)

        lab = LocalLab("[controls.ash]", f"postgresql://owner@{HOST}:{server.port}/labqc")
        lab.measure("ash", 10)
        lab.db.close()
        reader = f"postgresql://labqc_reader@{HOST}:{server.port}/labqc"
        with psycopg.connect(reader, autocommit=True) as db:
            assert db.execute("SELECT mean FROM labqc_points").fetchall() == [(10,)]
            for statement in "SELECT * FROM audit", "DELETE FROM labqc_incidents":
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    db.execute(statement)


def test_compose_has_no_default_password_and_names_what_is_there(tmp_path, secrets, monkeypatch):
    text = (CONTAINERS / "compose.yaml").read_text()
    services = yaml.safe_load(text)["services"]
    assert set(services) == {"labqc", "mosquitto", "postgres", "prometheus", "grafana"}
    assert {service["restart"] for service in services.values()} == {"always"}
    assert [(tmp_path / name).exists() for name in services["labqc"]["env_file"]] == [True]
    required = set()
    for service in services.values():
        for value in service.get("environment", {}).values():
            required.add(re.fullmatch(r"\$\{(\w+):\?.*\}", value)[1])
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            assert source in services or (CONTAINERS / source).exists()
    assert required == secrets.keys()
    assert len(set(secrets.values())) == len(secrets)

    for sources in re.findall(
        r"^COPY ([^-].*) \S+$", (CONTAINERS / "Dockerfile").read_text(), re.M
    ):
        assert all((ROOT / name).exists() for name in sources.split())
    for name in services["labqc"]["environment"]:
        monkeypatch.setenv(name, "set")
    config = load_config(CONTAINERS / "config" / "labqc.toml")
    assert config.mqtt.address == ("mosquitto", 1883)
    assert config.http.address == ("0.0.0.0", 9725)


def test_systemd_accepts_the_unit_and_rates_it_as_confined(tmp_path):
    unit = tmp_path / "labqc.service"
    shipped = (DEPLOY / "systemd" / "labqc.service").read_text()
    unit.write_text(shipped.replace("/opt/labqc/bin/labqc", LABQC))
    analyze = program("systemd-analyze", "systemd")
    checked = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert (checked.returncode, "labqc" in checked.stderr) == (0, False), checked.stderr
    subprocess.run([analyze, "security", "--offline=true", "--threshold=25", unit], check=True)
