"""What a long history costs the pages: the real daemon, with 1,000 series."""

import html
import re
import shutil
import time
from contextlib import ExitStack
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.filled import filled, sizes, tables
from tests.support.process import Daemon


def _load(daemon, path):
    """Seconds to the page, and to the page with the pictures that a desktop browser fetches."""
    start = time.perf_counter()
    text = daemon.http.get(path).raise_for_status().text
    page = time.perf_counter() - start
    for source in re.findall(r'<img src="([^"]+)"', text):
        daemon.http.get(html.unescape(source)).raise_for_status()
    return page, time.perf_counter() - start


def run(folder, quick):
    (small, large), rounds = sizes(quick), 3 if quick else 15
    times = {(size, page): [] for size in (small, large) for page in ("overview", "series")}
    with ExitStack() as stack:
        daemons = {size: Daemon(folder / str(size), tables(1000)) for size in (small, large)}
        for size, daemon in daemons.items():
            shutil.copy(filled(size), daemon.folder / "labqc.db")
        for daemon in daemons.values():
            _load(stack.enter_context(daemon), "/series/1000")  # loads matplotlib
        # By turns, so that whatever else the machine does falls on both alike.
        for number in range(rounds):
            for size, daemon in daemons.items():
                times[size, "overview"].append(_load(daemon, "/"))
                times[size, "series"].append(_load(daemon, f"/series/{1 + 61 * number}"))
    for what, page, part in (
        (f"The overview of 1,000 series, {large:,} results against {small:,}", "overview", 0),
        ("… a series page", "series", 0),
        ("… a series page with its charts", "series", 1),
    ):
        less, more = (median(load[part] for load in times[size, page]) for size in (small, large))
        measured = f"{1000 * more:.0f} ms against {1000 * less:.0f} ms: {more / less:.2f} ×"
        yield Figure(what, measured, "≤ 2 ×", more <= 2 * less)
