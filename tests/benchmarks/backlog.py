"""One backlog of duplicates for 1,000 series, drained by labqc, bare paho and the plain script."""

import time
from collections import defaultdict
from itertools import islice
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.draining import drain_labqc, drain_rival, scratch
from tests.benchmarks.filled import messages
from tests.support.servers import Postgres


def run(folder, quick):
    count, rounds = (4000, 1) if quick else (40_000, 3)
    backlog = list(islice(messages(1000, time.time() - 3600, 0.01), count))
    rates, peaks = defaultdict(list), []
    with Postgres(durable=True) as postgres:
        databases = {
            "SQLite": lambda: f"sqlite:///{scratch(folder)}/labqc.db",
            "PostgreSQL": postgres.database,
        }
        for _ in range(rounds):
            rates["paho"].append(drain_rival(folder, backlog))
            for name, fresh in databases.items():
                rates[name, "script"].append(drain_rival(folder, backlog, fresh()))
                for publishing in False, True:
                    mqtt = 'publish = "qc"' if publishing else ""
                    drained = drain_labqc(folder, backlog, fresh(), mqtt=mqtt)
                    rates[name, publishing].append(drained.rate)
                    peaks.append(drained.memory)
    rate = {key: median(each) for key, each in rates.items()}
    for name in databases:
        own, script, paho = rate[name, False], rate[name, "script"], rate["paho"]
        what = f"Backlog of {count:,} on {name}"
        against = f"{own:,.0f}/s; the plain script {script:,.0f}/s: {own / script:.1f} ×"
        yield Figure(what, against, "≥ 4 × (aim: 8 ×)", own >= 4 * script)
        yield Figure("… against bare paho", f"{paho:,.0f}/s: {own / paho:.2f} ×", "(aim: 0.6 ×)")
        loud = rate[name, True]
        yield Figure(
            "… with verdicts published", f"{loud:,.0f}/s: {loud / script:.1f} × the script"
        )
    peak = max(peaks)
    yield Figure("Peak memory in these, 1,000 series", f"{peak:.0f} MB", "< 200 MB", peak < 200)
