"""Clients that are slow or silent, on the real server in this process."""

import socket
import time

import httpx
import pytest

from labqc.daemon.lab.health import Health
from labqc.daemon.lab.workers import Workers
from labqc.daemon.web.guard import connections
from labqc.daemon.web.metrics.counters import Metrics
from labqc.daemon.web.server import WebServer
from tests.support.labs import LocalLab
from tests.support.servers import HOST
from tests.support.streams import write_lock

POST = b"POST /api/v1/results HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n"


def test_a_client_that_keeps_us_waiting_is_dropped_and_one_that_we_keep_waiting_is_not(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(connections, "REQUEST_SECONDS", 1.0)
    url = f"sqlite:///{tmp_path}/labqc.db"
    lab = LocalLab(f'[http]\nlisten = "{HOST}:0"\n[controls.ash]', url)
    health = Health(database=True, active=True)
    server = WebServer(lab, health, Metrics(lab, health))
    workers, address = Workers({"web": server.run}), (HOST, server.port)
    assert httpx.get(f"http://{HOST}:{server.port}/healthz", trust_env=False, timeout=60).is_success
    with write_lock(url):
        served = socket.create_connection(address, 60)
        served.sendall(POST + b'{"control": "ash", "value": 10}'.ljust(99))
        silent = [socket.create_connection(address, 60) for _ in range(3)]
        for client, start in zip(silent, (b"", POST[:20], POST + b"{"), strict=True):
            client.sendall(start)
        with socket.create_connection(address) as dripping, pytest.raises(ConnectionError):  # noqa: PT012
            for byte in POST * 9:
                dripping.send(bytes([byte]))
                time.sleep(0.1)
        for client in silent:
            with client:
                assert client.recv(99) == b""
    with served:
        assert served.recv(99).startswith(b"HTTP/1.1 200")
    workers.stop()
    assert len(lab.export("results")) == 1
    lab.db.close()
