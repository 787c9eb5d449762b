"""One backlog of duplicates for 1,000 series, drained by labqc, bare paho and the plain script."""

import time
from collections import defaultdict
from itertools import islice
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.draining import drain_labqc, drain_rival, scratch
from tests.benchmarks.filled import in_panels, messages, panel_tables, tables
from tests.support.labs import DAY
from tests.support.servers import Postgres

ANALYTES = 40


def run(folder, quick):
    count, rounds = (4000, 1) if quick else (40_000, 3)
    backlog = list(islice(messages(1000, time.time() - 3600, 0.01), count))
    # Four runs a day, since a result under the preset costs more the more its day has.
    of_days = messages(1000, time.time() - 10 * DAY, DAY / 8000)
    panels = list(islice(in_panels(of_days, ANALYTES), count))
    loads = {
        "plain": (backlog, tables(1000), ""),
        "published": (backlog, tables(1000), 'publish = "qc"'),
        "panel": (panels, panel_tables(1000 // ANALYTES, ANALYTES), ""),
    }
    rates, peaks = defaultdict(list), []
    with Postgres(durable=True) as postgres:
        databases = {
            "SQLite": lambda: f"sqlite:///{scratch(folder)}/labqc.db",
            "PostgreSQL": postgres.database,
        }
        for _ in range(rounds):
            rates["paho"].append(drain_rival(folder, backlog))
            for name, fresh in databases.items():
                rates[name, "script"].append(drain_rival(folder, backlog[: count // 5], fresh()))
                for load, (sent, config, mqtt) in loads.items():
                    drained = drain_labqc(folder, sent, fresh(), config, mqtt)
                    rates[name, load].append(drained.rate)
                    peaks.append(drained.memory)
    rate = {key: median(each) for key, each in rates.items()}
    for name in databases:
        own, script, paho = rate[name, "plain"], rate[name, "script"], rate["paho"]
        yield Figure(
            f"Backlog of {count:,} on {name}",
            f"{own:,.0f}/s; the plain script {script:,.0f}/s: {own / script:.1f} ×; "
            f"bare paho {paho:,.0f}/s: {own / paho:.2f} ×",
            "≥ 7 ×",
            own >= 7 * script,
        )
        loud, panel = rate[name, "published"], rate[name, "panel"]
        measured = f"{loud:,.0f}/s: {loud / script:.1f} ×"
        yield Figure("… with verdicts published", measured, "≥ 5 ×", loud >= 5 * script)
        yield Figure(
            f"… under the preset `panel`, {ANALYTES} analytes to a control",
            f"{panel:,.0f}/s: {panel / script:.1f} ×",
        )
    peak = max(peaks)
    yield Figure("Peak memory in these", f"{peak:.0f} MB", "< 200 MB", peak < 200)
