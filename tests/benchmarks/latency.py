"""Publish to commit at 100 results a second, seen from outside by a reader of the SQLite file."""

import sqlite3
import time
from contextlib import closing
from itertools import islice
from statistics import median, quantiles

from tests.benchmarks import Figure
from tests.benchmarks.draining import rival, scratch
from tests.benchmarks.filled import messages, tables
from tests.support.process import Daemon, Instrument
from tests.support.servers import Mosquitto, until

WARM_UP = 2000  # a set for each series


def delays(broker, path, count):
    """In milliseconds."""
    stream = messages(1000, time.time() - 3600, 0.01)
    with Instrument(broker) as bench, closing(sqlite3.connect(path)) as db:

        def stored():
            return db.execute("SELECT max(id) FROM results").fetchone()[0] or 0

        bench.send(islice(stream, WARM_UP))
        until(lambda: stored() == WARM_UP, "the warm-up")
        time.sleep(10)  # labqc's first precision run, which is once a day, passes meanwhile
        start, sent, found = time.perf_counter(), [], []
        while len(found) < count:
            if len(sent) < count and time.perf_counter() >= start + len(sent) / 100:
                sent.append(time.perf_counter())
                bench.client.publish("lab/results/bench", next(stream), qos=1)
            time.sleep(0.0002)
            done, now = stored() - WARM_UP, time.perf_counter()
            found += [1000 * (now - moment) for moment in sent[len(found) : done]]
    return median(found), quantiles(found, n=100)[98]


def run(folder, quick):
    count, rounds = (200, 1) if quick else (1500, 3)
    own, script = [], []
    for _ in range(rounds):
        with (
            Mosquitto(folder) as broker,
            Daemon(scratch(folder), tables(1000), broker=broker) as daemon,
        ):
            own.append(delays(broker, daemon.folder / "labqc.db", count))
        path = scratch(folder) / "script.db"
        with Mosquitto(folder) as broker, rival(broker, 0, f"sqlite:///{path}") as process:
            process.stdout.readline()
            script.append(delays(broker, path, count))
    (own_50, own_99), (script_50, script_99) = (
        map(median, zip(*each, strict=True)) for each in (own, script)
    )
    yield Figure(
        "Publish to commit at 100/s, p99 (median)",
        f"{own_99:.1f} ({own_50:.1f}) ms; the plain script {script_99:.1f} ({script_50:.1f}) ms: "
        f"{own_99 / script_99:.1f} ×",
        "≤ 3 ×",
        own_99 <= 3 * script_99,
    )
