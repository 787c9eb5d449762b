"""What late data costs: history behind newer results, and the wait of other series meanwhile."""

import http.client
import json
import threading
import time
from contextlib import closing
from itertools import count, islice
from statistics import median

from labqc.daemon.sources.importing import import_files
from tests.benchmarks import Figure
from tests.benchmarks.draining import asking, scratch
from tests.benchmarks.filled import messages, tables
from tests.support.labs import DAY, LocalLab
from tests.support.process import Daemon
from tests.support.servers import HOST

STEP = 60  # seconds between two results


def run(folder, quick):
    for sets, series in [(200, 1)] if quick else [(2000, 1), (20_000, 1), (20_000, 100)]:
        yield _behind(folder, sets, series)
    yield _newest_first(folder, *((10, 20, 40) if quick else (50, 500, 1500)))
    yield from _others_wait(scratch(folder), 2000 if quick else 50_000)


def _history(results, series=1):
    return list(islice(messages(series, time.time() - DAY - STEP * results, STEP), results))


def _lab(folder, config):
    lab = LocalLab(config, f"sqlite:///{folder}/labqc.db")
    lab.now = time.time()
    return lab


def _behind(folder, sets, series):
    history, files = _history(4 * sets, series), {}
    for name, part in (("old", history[: 2 * sets]), ("new", history[2 * sets :])):
        files[name] = folder / f"{name}.jsonl"
        files[name].write_bytes(b"\n".join(part))

    def import_old(*first):
        lab, counts = _lab(scratch(folder), tables(series)), []
        with closing(lab.db):
            import_files(lab, first, None, counts, print)
            start = time.perf_counter()
            import_files(lab, [files["old"]], None, counts, print)
            assert counts[-1].stored == 2 * sets
            return time.perf_counter() - start

    rounds = [(import_old(), import_old(files["new"])) for _ in range(3 if sets < 5000 else 1)]
    in_order, behind = map(median, zip(*rounds, strict=True))
    return Figure(
        f"Importing {sets:,} old sets of {series} series behind as many newer, against in order",
        f"{behind:.2f} s against {in_order:.2f} s: {behind / in_order:.2f} ×",
        "≤ 3 ×",
        behind <= 3 * in_order,
    )


def _newest_first(folder, *counts):
    each = []
    for results in counts:
        lab = _lab(scratch(folder), tables(1))
        with closing(lab.db):
            start = time.perf_counter()
            for message in reversed(_history(results)):
                lab.send(message)
            each.append(f"{1000 * (time.perf_counter() - start) / results:.1f}")
    listed = ", ".join(f"{results:,}" for results in counts)
    return Figure(f"{listed} results sent newest first, one by one", f"{', '.join(each)} ms each")


def _others_wait(folder, sets):
    """c0 names its sets, so its charts soon meet the stored ones. c1 does not: a late result pairs
    all its results anew."""
    config = tables(2) + "[controls.probe]\nreference = 10\nsigma_i = 0.1\n"
    named = list(map(json.loads, _history(2 * sets + 2)))
    unnamed = [each | {"control": "c1", "set": None, "replicate": None} for each in named]
    lab = _lab(folder, config)
    with closing(lab.db):
        for results in (named[2:], unnamed[2:]):
            for start in range(0, len(results), 10_000):
                lab.send(*results[start : start + 10_000], alert=False)
    with (
        Daemon(folder, config) as daemon,
        asking(f"sqlite:///{folder}/labqc.db") as ask,
        closing(http.client.HTTPConnection(HOST, daemon.port)) as web,
    ):

        def post(results):
            daemon.http.post("/api/v1/results", json=results).raise_for_status()

        post([named[-1] | {"id": "live", "set": "live", "time": None}])
        numbers = count()
        usual = median(_probe(web, next(numbers)) for _ in range(300))
        for what, late in (
            (f"A late set at the start of {sets:,}: another series' longest wait", named[:2]),
            ("… a late result that pairs all of them anew", unnamed[1:2]),
        ):
            sender, start = threading.Thread(target=post, args=[late]), time.perf_counter()
            sender.start()
            waits = [_probe(web, next(numbers))]
            while sender.is_alive() or ask("SELECT count(*) FROM refolds"):
                waits.append(_probe(web, next(numbers)))
            yield Figure(
                what,
                f"{max(waits):.0f} ms against its usual {usual:.1f} ms: {max(waits) / usual:.0f} ×;"
                f" the refold took {time.perf_counter() - start:.2f} s",
                "≤ 50 ×",
                max(waits) <= 50 * usual,
            )
        daemon.command("verify")


def _probe(web, number):
    """Milliseconds from a POST to its answer, which follows the commit."""
    time.sleep(0.005)
    body = json.dumps({"control": "probe", "id": number, "value": 10 + (-1) ** number / 100})
    start = time.perf_counter()
    web.request("POST", "/api/v1/results", body.encode(), {"Content-Type": "application/json"})
    response = web.getresponse()
    response.read()
    assert response.status == 200
    return 1000 * (time.perf_counter() - start)
