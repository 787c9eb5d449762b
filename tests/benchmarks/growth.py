"""What a long history, or many series, cost."""

import os
import shutil
import time
from itertools import islice
from operator import ge, le
from pathlib import Path
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.draining import drain_labqc, scratch
from tests.benchmarks.filled import filled, messages


def run(folder, quick):
    small, large, count, rounds = (4000, 8000, 4000, 1) if quick else (10**5, 10**6, 40_000, 3)
    backlog = list(islice(messages(1000, time.time() - 3600, 0.01), count))
    runs = {small: [], large: []}
    for _ in range(rounds):
        for size, drained in runs.items():
            copy = shutil.copy(filled(size), scratch(folder))
            os.sync()  # or the first commits would wait for the copy
            drained.append(drain_labqc(folder, backlog, f"sqlite:///{copy}"))
            Path(copy).unlink()
    for what, field, form, target, holds in (
        (f"Intake with {large:,} stored against {small:,}", "rate", "{:,.0f}/s", "≥ 0.8 ×", ge),
        ("… start-up", "start_up", "{:.2f} s", "≤ 1.3 ×", le),
        ("… peak memory", "memory", "{:.0f} MB", "≤ 1.3 ×", le),
    ):
        less, more = (median(getattr(run, field) for run in runs[size]) for size in runs)
        measured = f"{form.format(more)} against {form.format(less)}: {more / less:.2f} ×"
        yield Figure(what, measured, target, holds(more / less, float(target.split()[1])))
    yield Figure("… size on disk", f"{filled(large).stat().st_size / large:.0f} bytes a result")
    seconds, size = sorted(run.scrape for run in runs[large])[rounds // 2]
    yield Figure("A scrape of 1,000 series", f"{seconds:.2f} s, {size:.1f} MB")

    series = 2000 if quick else 10_000
    backlog = list(islice(messages(series, time.time() - 3600, 0.01), 6 * series))
    many = drain_labqc(folder, backlog, f"sqlite:///{scratch(folder)}/labqc.db", series)
    yield Figure(
        f"{series:,} series, one round",
        f"{many.rate:,.0f}/s, start-up {many.start_up:.1f} s, {many.memory:.0f} MB; "
        f"a scrape {many.scrape.seconds:.1f} s, {many.scrape.size:.0f} MB",
    )
