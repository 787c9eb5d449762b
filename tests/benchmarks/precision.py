"""A large study beside reading its file; intake during a recomputation; false findings."""

import csv
import json
import random
import shutil
import sqlite3
import statistics
import time
from contextlib import closing
from decimal import Decimal

from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.reading.study_table import read_columns
from labqc.daemon.reports.studies.inputs.from_file import read_results
from labqc.daemon.reports.studies.nested import study_nested
from labqc.rules import Plan
from labqc.rules.precision.review.findings import review
from tests.benchmarks import Figure
from tests.benchmarks.filled import filled, tables
from tests.support.labs import DAY, LocalLab
from tests.support.process import Daemon, Instrument
from tests.support.servers import Mosquitto, until
from tests.support.studies import series

RATE = 50  # results a second
SETS = 180
FACTORS = ["lab", "day"]


def run(folder, quick):
    yield _study(folder / "study.csv", 10_000 if quick else 100_000)
    yield from _recomputation(folder, 50 if quick else 1000)
    yield _processor_time(folder, 50 if quick else 1000)
    yield _false_findings(2 if quick else 40)


def _study(path, count):
    chance = random.Random(5725)
    rows = (f"lab-{i // 200},{i // 4 % 50},{chance.gauss(10, 0.2):.3f}\n" for i in range(count))
    path.write_text("lab,day,value\n" + "".join(rows))

    def bare():
        with path.open(newline="") as file:
            return [row | {"value": Decimal(row["value"])} for row in csv.DictReader(file)]

    def whole():
        study_nested(read_results(path, "value", FACTORS, None, False).levels(), FACTORS)

    levels = read_results(path, "value", FACTORS, None, False).levels()
    reading = _fastest(lambda: read_columns(path, [*FACTORS, "value"], ["value"]))
    total, analysis = _fastest(whole), _fastest(lambda: study_nested(levels, FACTORS))
    return Figure(
        f"nested study of {count:,} results, reading included",
        f"{total:.2f} s, {total / reading:.2f} × reading the file ({reading:.2f} s); the analysis "
        f"alone {analysis:.2f} s; csv.DictReader with Decimal, unchecked, {_fastest(bare):.2f} s",
        "< 3 ×",
        total < 3 * reading,
    )


def _fastest(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _recomputation(folder, count):
    """The delay is from publishing a result to hearing its verdict, which follows the commit."""
    config = tables(count) + "[controls.probe]\nreference = 10\nsigma_i = 0.1\n"
    with Mosquitto(folder) as broker, Instrument(broker, "qc/verdicts/probe") as instrument:
        daemon = Daemon(folder / "lab", config, broker=broker, mqtt='publish = "qc"')
        path = shutil.copy(filled(2 * SETS * count, count), daemon.folder / "labqc.db")
        with daemon, closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as db:

            def all_fresh():
                query = (
                    "SELECT count(DISTINCT series_id) FROM estimates WHERE time > ? AND sets = ?"
                )
                return db.execute(query, (time.time() - DAY, SETS)).fetchone()[0] == count

            until(all_fresh, "the first estimates", 600)
            end = time.monotonic() + min(10, count / 25)
            idle = _delays(instrument, "idle", lambda: time.monotonic() > end)
            db.execute("UPDATE estimates SET time = time - ?", (2 * DAY,))
            start = time.monotonic()
            busy = _delays(instrument, "busy", all_fresh)
            took = time.monotonic() - start
    yield Figure(f"recomputing {count:,} series of {SETS} sets in the daemon", f"{took:.0f} s")
    yield Figure(
        f"result to verdict meanwhile, at {RATE} a second: median, p99, longest",
        f"{_spread(busy)}; with no recomputation {_spread(idle)}",
    )


def _processor_time(folder, count):
    path = shutil.copy(filled(2 * SETS * count, count), folder / "alone.db")
    lab = LocalLab(tables(count), f"sqlite:///{path}")
    lab.now = time.time()
    took = _fastest(lambda: recompute(lab, range(1, count + 1)))
    lab.db.close()
    return Figure("processor time of one series' review", f"{1000 * took / count:.1f} ms")


def _delays(instrument, prefix, finished):
    instrument.heard.clear()
    start, due = time.monotonic(), {}
    while len(due) % RATE or not finished():
        # Timed from when it was due, so that a stall cannot hide by holding up the sender too.
        name, moment = f"{prefix}-{len(due)}", start + len(due) / RATE
        due[name] = moment
        time.sleep(max(moment - time.monotonic(), 0))
        result = {"control": "probe", "id": name, "set": name, "value": 10}
        instrument.client.publish("lab/results/bench", json.dumps(result), qos=1)
    until(lambda: len(instrument.heard) >= len(due), "every verdict")
    return [1000 * (m.timestamp - due[json.loads(m.payload)["set"]]) for m in instrument.heard]


def _spread(delays):
    cuts = statistics.quantiles(delays, n=100, method="inclusive")
    return f"{cuts[49]:.0f}, {cuts[98]:.0f}, {max(delays):.0f} ms"


def _false_findings(years):
    plan = Plan(replicates=2, reference=100, sigma_r=1, sigma_i=2**0.5)
    sets = series(5725, days=90 + 365 * years)
    lasting, raised = [], 0
    for day in range(365 * years):
        found = review(sets[day : day + 90], plan, lasting=lasting).findings
        raised, lasting = raised + len(set(found) - set(lasting)), found
    return Figure(
        "false findings of precision or bias: a stable series, a duplicate and a review a day",
        f"{raised / years:.2f} a year ({raised} in {years} simulated years)",
    )
