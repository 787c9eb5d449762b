"""What a long history costs the gate: the real daemon, and an instrument with 1,000 series."""

import shutil
import time
from contextlib import ExitStack
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.filled import filled, sizes, tables
from tests.support.process import Daemon

SERIES = 1000


def _ask(daemon):
    start = time.perf_counter()
    answer = daemon.http.get("/api/v1/gate", params={"instrument": "icp-1"}).raise_for_status()
    seconds = time.perf_counter() - start
    assert len(answer.json()["checks"]) == SERIES
    return seconds


def run(folder, quick):
    (small, large), rounds = sizes(quick), 3 if quick else 15
    times = {small: [], large: []}
    with ExitStack() as stack:
        daemons = {size: Daemon(folder / str(size), tables(SERIES)) for size in times}
        for size, daemon in daemons.items():
            shutil.copy(filled(size, SERIES), daemon.folder / "labqc.db")
        for daemon in daemons.values():
            _ask(stack.enter_context(daemon))
        for _ in range(rounds):  # by turns, so that whatever else the machine does falls on both
            for size, daemon in daemons.items():
                times[size].append(_ask(daemon))
    less, more = median(times[small]), median(times[large])
    what = f"The gate for an instrument with {SERIES:,} series, {large:,} results against {small:,}"
    measured = f"{1000 * more:.0f} ms against {1000 * less:.0f} ms: {more / less:.2f} ×"
    yield Figure(what, measured, "≤ 2 ×", more <= 2 * less)
