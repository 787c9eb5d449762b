"""From publishing a result to a webhook's receiving its alert, beside a bare relay.

Every result is the first failure of its series, so each opens an incident and sends an alert. The
relay is this file run as a program: it posts each message as it comes, and stores nothing. The
target is for a settled daemon; the time while it first reviews the new series is reported too.
"""

import http.client
import json
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.benchmarks import Figure
from tests.support.paths import ROOT
from tests.support.process import Daemon, Instrument
from tests.support.receivers import Hook
from tests.support.servers import HOST, Mosquitto, until

RATE = 100  # results a second
MARGIN = 50  # ms
TOPIC = "lab/results/bench"


def run(folder, quick):
    everyone = [f"a{number}" for number in range(250 if quick else 2500)]
    early, names = everyone[: len(everyone) // 5], everyone[len(everyone) // 5 :]
    with Mosquitto(folder) as broker, Instrument(broker) as instrument:
        with Hook() as hook, _relay(broker, hook):
            bare = _delays(instrument, hook, names)
        with Hook() as hook, Daemon(folder, _tables(everyone, hook), broker=broker) as daemon:
            instrument.send(_result(name, "good", 10) for name in everyone)
            daemon.wait_for_results(len(everyone))
            busy = _delays(instrument, hook, early)
            process = psutil.Process(daemon.process.pid)
            until(lambda: process.cpu_percent(5) < 10, "the first review of precision to end", 300)
            ours = _delays(instrument, hook, names)

    (bare_50, bare_99), (our_50, our_99) = _percentiles(bare), _percentiles(ours)
    yield Figure(
        f"publish to webhook, p99 of {len(names):,} alerts at {RATE} a second",
        f"{our_99:.1f} ms (median {our_50:.1f}); bare relay {bare_99:.1f} ms ({bare_50:.1f})",
        f"≤ relay + {MARGIN} ms",
        our_99 <= bare_99 + MARGIN,
    )
    busy_50, busy_99 = _percentiles(busy)
    yield Figure(
        f"the same, of {len(early)} alerts just after {len(everyone):,} series were begun",
        f"{busy_99:.1f} ms (median {busy_50:.1f})",
    )


def _tables(names, hook):
    lines = ["[channels.lims]", 'type = "webhook"', f'url = "{hook.url}"']
    lines += ["[controls.crm]", "reference = 10", "sigma_i = 0.1"]
    return "\n".join(lines + [f"[controls.crm.analytes.{name}]" for name in names])


def _result(name, result_id, value):
    return {"id": result_id, "control": "crm", "analyte": name, "value": value}


def _delays(instrument, hook, names):
    hook.bodies.clear()
    start, due = time.perf_counter() + 1, {}
    for number, name in enumerate(names):
        # Timed from when it was due, so that a stall cannot hide by holding up the sender too.
        due[name] = start + number / RATE
        time.sleep(max(due[name] - time.perf_counter(), 0))
        instrument.client.publish(TOPIC, json.dumps(_result(name, "bad", 11)), qos=1)
    until(lambda: len(hook.bodies) >= len(names), "every alert")
    received = {json.loads(request.raw)["analyte"]: request.time for request in hook.requests}
    return [1000 * (received[name] - due[name]) for name in names]


def _percentiles(delays):
    cuts = statistics.quantiles(delays, n=100, method="inclusive")
    return cuts[49], cuts[98]


@contextmanager
def _relay(broker, hook):
    command = [sys.executable, "-m", __name__, str(broker.port), hook.base.removeprefix("http://")]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield
        finally:
            process.kill()


def _be_the_relay(port, receiver):
    connection = http.client.HTTPConnection(receiver)

    def post(client, _, message):
        connection.request("POST", "/", message.payload, {"Content-Type": "application/json"})
        connection.getresponse().read()

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe(TOPIC, qos=1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = post
    client.connect(HOST, int(port))
    client.loop_forever()


if __name__ == "__main__":
    _be_the_relay(*sys.argv[1:])
