"""What a long history costs intake and start-up."""

import os
import shutil
import time
from itertools import islice
from operator import ge, le
from pathlib import Path
from statistics import median

from tests.benchmarks import Figure
from tests.benchmarks.draining import drain_labqc, scratch
from tests.benchmarks.filled import filled, messages, sizes, tables


def run(folder, quick):
    small, large = sizes(quick)
    count, rounds = (4000, 1) if quick else (40_000, 3)
    backlog = list(islice(messages(1000, time.time() - 3600, 0.01), count))
    runs = {small: [], large: []}
    for _ in range(rounds):
        for size, drained in runs.items():
            copy = shutil.copy(filled(size), scratch(folder))
            os.sync()  # or the first commits would wait for the copy
            drained.append(drain_labqc(folder, backlog, f"sqlite:///{copy}", tables(1000)))
            Path(copy).unlink()
    for what, field, form, target, holds in (
        (f"Intake with {large:,} stored against {small:,}", "rate", "{:,.0f}/s", "≥ 0.8 ×", ge),
        ("… start-up", "start_up", "{:.2f} s", "≤ 2 ×", le),
        ("… peak memory", "memory", "{:.0f} MB", "≤ 1.3 ×", le),
    ):
        less, more = (median(getattr(run, field) for run in runs[size]) for size in runs)
        measured = f"{form.format(more)} against {form.format(less)}: {more / less:.2f} ×"
        yield Figure(what, measured, target, holds(more / less, float(target.split()[1])))
    yield Figure("… size on disk", f"{filled(large).stat().st_size / large:.0f} bytes a result")
