"""The daemon and its broker: protocols, TLS, passwords, and a broker that is away."""

import signal
import subprocess

import pytest
import trustme

from tests.support.process import Daemon, Instrument
from tests.support.receivers import Hook
from tests.support.servers import HOST, Mosquitto, free_port, program, until

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"


@pytest.mark.slow(seconds=10)
def test_mqtt_5_over_tls_with_a_client_certificate_and_a_password(tmp_path, monkeypatch):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    for name, identity in ("server", HOST), ("client", "labqc.example.org"):
        pem = authority.issue_cert(identity).private_key_and_cert_chain_pem
        pem.write_to_path(tmp_path / f"{name}.pem")
    passwd = program("mosquitto_passwd", "mosquitto")
    subprocess.run([passwd, "-c", "-b", tmp_path / "passwords", "labqc", "hunter2"], check=True)
    listener = [
        f"password_file {tmp_path}/passwords",
        f"listener {port} {HOST}",
        f"cafile {tmp_path}/ca.pem",
        f"certfile {tmp_path}/server.pem",
        f"keyfile {tmp_path}/server.pem",
        "require_certificate true",
    ]
    mqtt = f"""[mqtt]
        url = "mqtts://{HOST}:{port}"
        protocol = "5"
        publish = "qc"
        username = "labqc"
        password = "${{BROKER_PASSWORD}}"
        ca_file = "ca.pem"
        cert_file = "client.pem"
    """
    with Mosquitto(tmp_path, *listener) as broker, Instrument(broker, "qc/verdicts/#") as bench:
        daemon = Daemon(tmp_path, mqtt + ASH)
        for password, authority_file, complaint in (
            ("hunter2", "other.pem", "certificate verify failed"),
            ("hunter3", "ca.pem", "Not authorized"),
        ):
            monkeypatch.setenv("BROKER_PASSWORD", password)
            daemon.configure(mqtt.replace("ca.pem", authority_file) + ASH)
            try:
                daemon.start(wait=False)
                until(lambda: complaint in daemon.log, complaint)  # noqa: B023
                assert not daemon.ready
            finally:
                daemon.kill()

        monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
        with daemon:
            daemon.stop()
            bench.send({"control": "ash", "value": 10, "id": n} for n in range(300))
            daemon.start().wait_for_results(300)  # the session outlived the connection
            until(lambda: len(bench.heard) == 300, "the verdicts")
    assert "hunter" not in daemon.log


def test_it_waits_for_its_broker_and_tells_of_an_absence_and_of_a_lost_session(tmp_path):
    with Mosquitto(tmp_path, persistence=False) as broker, Hook() as hook:
        broker.kill()
        tables = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n{ASH}'
        daemon = Daemon(tmp_path, tables, broker=broker, mqtt='alert_after = "1s"')
        heard = lambda: [(body["event"], *body["signals"]) for body in hook.bodies]  # noqa: E731
        try:
            daemon.start(wait=False)
            until(heard, "the alert")
            assert daemon.http.get("/healthz").is_success
            assert (daemon.ready, daemon.metric("labqc_mqtt_connected")) == (False, 0)
            broker.start()
            until(lambda: len(heard()) == 2, "the all-clear")
            assert heard() == [("opened", "broker.lost"), ("resolved", "broker.lost")]
            broker.kill()
            broker.start()
            until(lambda: ("opened", "session.lost") in heard(), "the lost session")
            with Instrument(broker) as bench:
                bench.send([{"control": "ash", "value": 10}])
            daemon.wait_for_results(1)
        finally:
            daemon.kill()


@pytest.mark.slow(seconds=10)
def test_a_retained_result_is_not_charted_again_with_each_subscription(tmp_path, broker):
    with Daemon(tmp_path, ASH, broker=broker) as daemon, Instrument(broker) as bench:
        bench.send([{"control": "ash", "value": 10}], "lab/results/a", retain=True)
        bench.send([{"control": "ash", "value": 10.1, "id": "x"}], "lab/results/b", retain=True)
        daemon.wait_for_results(2)
        daemon.stop()
        daemon.start()
        bench.send([b"\xff", b"x" * 2**21, {"control": "ash", "value": 9.9}])
        daemon.wait_for_results(1)
        assert [result["value"] for result in daemon.export("results")] == ["10", "10.1", "9.9"]
        assert daemon.metric("labqc_rejects_open") == 2


@pytest.mark.slow(seconds=10)
def test_a_reload_subscribes_to_new_topics_and_leaves_old_ones(tmp_path, broker):
    daemon = Daemon(tmp_path, f'topics = ["old/#"]\n{ASH}', broker=broker)
    with daemon, Instrument(broker) as bench:
        daemon.configure(f'topics = ["new/#"]\n{ASH}')
        daemon.process.send_signal(signal.SIGHUP)
        until(lambda: "subscribed to new/#" in daemon.log, "the new subscription")
        for value, topic in enumerate(["old/a", "new/a"]):
            bench.send([{"control": "ash", "value": value}], topic)
        daemon.wait_for_results(1)
        assert [result["value"] for result in daemon.export("results")] == ["1"]
