"""The parts around the simulated bench: a broker, a webhook and the real daemon, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

import httpx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from labqc.daemon.cli.demo.bench import LIVE_CONFIG, Message, examples_config
from labqc.daemon.cli.demo.panel import PANEL_CONFIG
from labqc.daemon.config.errors import UsageError

HOST = "127.0.0.1"
_USUAL_PORT = 9725
_STARTUP = 60.0


@dataclass
class Services:
    url: str
    broker_port: int
    config: Path
    daemon: "subprocess.Popen[bytes]"
    client: Client
    heard: "SimpleQueue[Message]"  # verdicts and alerts

    def publish(self, message: Message) -> None:
        self.client.publish(f"lab/results/{message['control']}", json.dumps(message), qos=1)


@contextmanager
def start_services(port: int | None) -> Iterator[Services]:
    try:
        from iotcore import Broker
    except ImportError:
        raise UsageError("the demo's broker comes with labqc's `demo` extra; install it") from None
    heard: SimpleQueue[Message] = SimpleQueue()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="labqc-demo-")))
        broker_port = _free_port(0)
        port = port or _free_port(_USUAL_PORT)
        stack.enter_context(Broker(port=broker_port, listen=HOST))
        webhook_port = stack.enter_context(_webhook(heard))
        config = folder / "labqc.toml"
        config.write_text(
            f'log.level = "warning"\nhttp.listen = "{HOST}:{port}"\n'
            f'mqtt = {{ url = "mqtt://{HOST}:{broker_port}", publish = "labqc" }}\n'
            f'channels.terminal = {{ type = "webhook", url = "http://{HOST}:{webhook_port}/" }}\n\n'
            + examples_config()
            + LIVE_CONFIG
            + PANEL_CONFIG,
            encoding="utf-8",
        )
        command = [sys.executable, "-m", "labqc.daemon", "run", "-c", str(config)]
        daemon = stack.enter_context(subprocess.Popen(command))
        stack.callback(daemon.terminate)
        _await_ready(daemon, f"http://{HOST}:{port}")

        client = stack.enter_context(_verdict_subscriber(broker_port, heard))
        yield Services(
            url=f"http://{HOST}:{port}",
            broker_port=broker_port,
            config=config,
            daemon=daemon,
            client=client,
            heard=heard,
        )


@contextmanager
def _verdict_subscriber(broker_port: int, heard: "SimpleQueue[Message]") -> Iterator[Client]:
    client = Client(CallbackAPIVersion.VERSION2)
    subscribed = threading.Event()
    client.on_message = lambda _, __, message: heard.put(json.loads(message.payload))
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect(HOST, broker_port)
    client.subscribe("labqc/verdicts/#", qos=1)
    client.loop_start()
    try:
        subscribed.wait(_STARTUP)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def _free_port(wanted: int) -> int:
    with suppress(OSError), socket.create_server((HOST, wanted)) as probe:
        return int(probe.getsockname()[1])
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _webhook(heard: "SimpleQueue[Message]") -> Iterator[int]:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            heard.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, format: str, *args: object) -> None:
            """The terminal shows the alerts themselves."""

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def _await_ready(daemon: "subprocess.Popen[bytes]", url: str) -> None:
    deadline = time.monotonic() + _STARTUP
    with httpx.Client(trust_env=False) as http:
        while daemon.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
            with suppress(httpx.TransportError):
                if http.get(f"{url}/readyz").is_success:
                    return
    raise UsageError("the demo's daemon did not start; its log is above")
