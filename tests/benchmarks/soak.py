"""15 minutes at 200 results a second, with verdicts, a webhook, scrapes and page views."""

import time
from itertools import islice
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.draining import memory
from tests.benchmarks.filled import messages, tables
from tests.support.process import Daemon, Instrument
from tests.support.receivers import Hook
from tests.support.servers import Mosquitto

RATE = 200


def run(folder, quick):
    seconds = 30 if quick else 900
    stream, samples = messages(1000, time.time() - 3600, 1 / RATE), []
    with Mosquitto(folder) as broker, Hook() as hook, Instrument(broker) as bench:
        config = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n{tables(1000)}'
        with Daemon(folder, config, broker=broker, mqtt='publish = "qc"') as daemon:
            start = time.monotonic()
            for second in range(seconds):
                time.sleep(max(0, start + second - time.monotonic()))
                bench.send(islice(stream, RATE))
                if second % 15 == 0:
                    daemon.http.get("/metrics").raise_for_status()
                    daemon.http.get("/").raise_for_status()
                samples.append(memory(daemon.process))
            daemon.wait_for_results(seconds * RATE)
            daemon.command("verify")
    third = seconds // 3
    first, middle, last = (median(samples[i * third : (i + 1) * third]) for i in range(3))
    yield Figure(
        f"Soak: {seconds * RATE:,} results and {len(hook.bodies):,} alerts in {seconds / 60:g} min",
        f"median memory by third: {first:.0f}, {middle:.0f}, {last:.0f} MB",
        "last ≤ 1.05 × middle",
        last <= 1.05 * middle,
    )
