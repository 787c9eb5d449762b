"""The real `labqc` process, driven as a user drives it."""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

import httpx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from prometheus_client.parser import text_string_to_metric_families

from tests.support.servers import HOST, free_port, until

LABQC = str(Path(sys.executable).with_name("labqc"))


def labqc(*arguments, code=0, **options):
    """Run a command to its end and check its exit code."""
    done = subprocess.run([LABQC, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout[-2000:] + done.stderr[-4000:]
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Daemon:
    """`labqc run` in a folder. `tables` is TOML; the keywords become top-level settings.

    As a context manager it is started and ready, and is killed at the end.
    """

    def __init__(self, folder, tables="", *, broker=None, mqtt="", http="", **settings):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.config = self.folder / "labqc.toml"
        self.port = free_port()
        self.url = f"http://{HOST}:{self.port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60)
        self.process = None
        lines = [f"{name} = {json.dumps(value)}" for name, value in settings.items()]
        lines += ["[http]", f'listen = "{HOST}:{self.port}"', http]
        lines += ["[mqtt]", f'url = "{broker.url}"', mqtt] if broker else []
        self._head = "\n".join(lines) + "\n"
        self.configure(tables)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, kind, *_):
        self.kill()
        if kind is not None:
            print(self.log[-6000:], file=sys.stderr)

    def configure(self, tables):
        self.config.write_text(self._head + tables, encoding="utf-8")

    def start(self, wait=True, prefix=(), **options):
        with (self.folder / "log").open("ab") as log:
            command = [*prefix, LABQC, "run", "-c", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        if wait:
            self.wait_ready()
        return self

    def wait_ready(self):
        until(lambda: self.ready or self.process.poll() is not None, "the daemon")
        assert self.process.poll() is None, self.log

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def ready(self):
        try:
            return self.http.get("/readyz").is_success
        except httpx.TransportError:
            return False

    def metric(self, name, **labels):
        """The sum of the samples that have these labels, or None if there are none."""
        lines = [
            line for line in self.http.get("/metrics").text.split("\n") if line.startswith(name)
        ]
        values = [
            sample.value
            for family in text_string_to_metric_families("\n".join(lines))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def wait_for_results(self, count):
        """Until it has stored so many since it started."""
        until(lambda: self.metric("labqc_results_total") >= count, f"{count} results")

    def command(self, *arguments, code=0):
        return labqc(*arguments, "-c", self.config, code=code)

    def export(self, kind):
        return json_lines(self.command("export", kind, "--json").stdout)


class Instrument:
    """An MQTT client that publishes at QoS 1 and can listen. `heard` holds its messages."""

    def __init__(self, broker, *topics, prepare=None):
        self.heard = []
        self._broker, self._topics = broker, topics
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.max_inflight_messages = 1000
        self.client.reconnect_delay_set(1, 1)
        self.client.on_message = lambda _, __, message: self.heard.append(message)
        if prepare is not None:
            prepare(self.client)

    def __enter__(self):
        ready = threading.Event()
        filters = [(topic, 1) for topic in self._topics]
        self.client.on_connect = lambda *_: (
            self.client.subscribe(filters) if filters else ready.set()
        )
        self.client.on_subscribe = lambda *_: ready.set()
        self.client.connect(HOST, self._broker.port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        assert ready.wait(30)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, messages, topic="lab/results/bench", **options):
        """Publish bytes as they are and the rest as JSON, and wait until the broker has all."""
        sent = []
        for message in messages:
            payload = message if isinstance(message, bytes) else json.dumps(message)
            sent.append(self.client.publish(topic, payload, qos=1, **options))
            if len(sent) > 2000:  # message ids run out at 65,535
                sent.pop(0).wait_for_publish(60)
        for info in sent:
            info.wait_for_publish(60)
            assert info.is_published()

    def records(self, prefix):
        """The JSON of what was heard on topics that start so."""
        found = [message for message in list(self.heard) if message.topic.startswith(prefix)]
        return [json.loads(message.payload) for message in found if message.payload]
