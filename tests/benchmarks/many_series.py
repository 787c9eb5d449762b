"""What many series cost a scrape, the write lock and intake, and what many old files cost."""

import os
import threading
import time
from contextlib import closing, contextmanager
from itertools import islice
from statistics import median

from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from labqc.daemon.lab.health import Health
from labqc.daemon.service.jobs.watch import watch
from labqc.daemon.sources.folder import Watcher, _signature
from labqc.daemon.web.metrics.counters import Metrics
from labqc.storage.admin.cursors import save_cursor
from tests.benchmarks import Figure
from tests.benchmarks.draining import asking, scratch
from tests.benchmarks.filled import messages, tables
from tests.support.labs import DAY, HOUR, START, LocalLab
from tests.support.process import Daemon, Instrument
from tests.support.servers import Mosquitto, until

FEW = 10  # results between two looks


def run(folder, quick):
    for series in (200, 400) if quick else (2000, 20_000):
        watched = tables(series).replace("replicates", 'expected_every = "8h"\nreplicates')
        lab = LocalLab(watched, f"sqlite:///{scratch(folder)}/labqc.db")
        with closing(lab.db):
            stream = messages(series, START - HOUR, 0.01)
            for _ in range(0, 2 * series, 200):
                lab.send(*islice(stream, 200))
            yield from _scrapes(lab, series, stream)
            yield from _watch_job(lab, series, stream)
    yield _intake(folder, *((2000, 1) if quick else (30_000, 3)))
    yield _old_files(scratch(folder), 500 if quick else 20_000)


def _timed(work):
    start = time.process_time()
    outcome = work()
    return time.process_time() - start, outcome


class _Samples:
    """A scrape's samples, ready for the client library to format."""

    def __init__(self, text):
        self._families = list(text_string_to_metric_families(text))

    def collect(self):
        return self._families


def _scrapes(lab, series, stream):
    metrics = Metrics(lab, Health(database=True, active=True))
    cold, body = _timed(metrics.scrape)
    times = []
    for _ in range(5):
        lab.send(*islice(stream, FEW))
        times.append(_timed(metrics.scrape)[0])
    samples = _Samples(body.decode())
    warm, (formatting, _) = median(times), _timed(lambda: generate_latest(samples))
    yield Figure(
        f"A scrape of {series:,} series after {FEW} results, against formatting all its lines",
        f"{1000 * warm:.0f} ms against {1000 * formatting:.0f} ms: {warm / formatting:.3f} ×",
        "≤ 0.5 ×",
        warm <= formatting / 2,
    )
    measured = f"{cold:.2f} s, {len(body) / 2**20:.0f} MB"
    yield Figure("… the first after a start or reload", measured, "< 10 s", cold < 10)


@contextmanager
def _timing_writes(db):
    """Gives a list that gathers how long each transaction holds the write lock."""
    write, holds = db.write, []

    @contextmanager
    def timed_write():
        with write() as tx:
            start = time.perf_counter()
            yield tx
        holds.append(time.perf_counter() - start)

    db.write = timed_write
    try:
        yield holds
    finally:
        del db.write


def _watch_job(lab, series, stream):
    holds, rounds = [], []
    for _ in range(6):
        with _timing_writes(lab.db) as held:
            rounds.append(_timed(lambda: watch(lab))[0])
        holds += held
        lab.send(*islice(stream, FEW))
        lab.now += 2
    yield Figure(
        "… the watch job: its longest hold of the write lock",
        f"{1000 * max(holds):.0f} ms; a round takes {1000 * median(rounds[1:]):.0f} ms, "
        f"the first {rounds[0]:.2f} s",
    )
    lab.now += DAY
    with _timing_writes(lab.db) as holds:
        start = time.perf_counter()
        while watch(lab):
            pass
        seconds = time.perf_counter() - start
    yield Figure(
        "… when all become overdue at once",
        f"{1000 * max(holds):.0f} ms, median {1000 * median(holds):.0f} ms; {seconds:.1f} s in all",
    )


def _intake(folder, count, rounds):
    """Backlogs by turns, in one daemon that has all its series already."""
    stream, rates = messages(1000, time.time() - HOUR, 0.01), {False: [], True: []}
    with Mosquitto(folder, persistence=False) as broker, Instrument(broker) as bench:
        daemon = Daemon(scratch(folder), tables(1000), broker=broker)
        with daemon, asking(f"sqlite:///{daemon.folder}/labqc.db") as ask:
            bench.send(list(islice(stream, 2000)))
            until(lambda: ask("SELECT max(id) FROM results") == 2000, "the first results")
            daemon.stop()
        for scraping in [False, True] * rounds:
            bench.send(list(islice(stream, count)))
            rates[scraping].append(_drain(daemon, count, scraping))
    alone, beside = median(rates[False]), median(rates[True])
    return Figure(
        "Intake for 1,000 series with a scrape each second, against none",
        f"{beside:,.0f}/s against {alone:,.0f}/s: {beside / alone:.2f} ×",
        "> 0.5 ×",
        beside > alone / 2,
    )


def _drain(daemon, count, scraping):
    with asking(f"sqlite:///{daemon.folder}/labqc.db") as ask:
        before = ask("SELECT max(id) FROM results")
        with daemon:
            next_scrape = time.monotonic()

            def drained():
                nonlocal next_scrape
                if scraping and time.monotonic() >= next_scrape:
                    next_scrape = time.monotonic() + 1
                    daemon.http.get("/metrics").raise_for_status()
                return ask("SELECT max(id) FROM results") == before + count

            until(drained, "the backlog", 600)
            daemon.stop()
        return count / ask(f"SELECT max(received) - min(received) FROM results WHERE id > {before}")


def _old_files(folder, count):
    """They have cursors, as if each had been read in its day."""
    lab = LocalLab(f'[sources.old]\ntype = "folder"\npath = "{folder}"')
    with lab.db.write() as tx:
        for number in range(count):
            file = folder.resolve() / f"export-{number:05}.csv"
            file.write_text("Sample,Result\nS-1,5\n")
            os.utime(file, (START - number * HOUR,) * 2)
            save_cursor(tx, "old", str(file), _signature(file.stat()))
    source, watcher = lab.config.sources["old"], Watcher(lab, "old", threading.Event())
    poll = median(_timed(lambda: watcher.poll(source))[0] for _ in range(9))
    share = poll / (poll + source.poll)
    return Figure(
        f"A folder of {count:,} old files, polled every {source.poll:.0f} s",
        f"{100 * share:.1f} % of a core, {1000 * poll:.0f} ms a poll",
        "< 25 %",
        share < 0.25,
    )
