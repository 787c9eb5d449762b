"""`labqc import` of a small and a tenfold larger file: time for each row, and peak memory."""

import json
import os
import random
import select
import subprocess
import time
from datetime import UTC, datetime

from tests.benchmarks import Figure
from tests.benchmarks.draining import peak_memory
from tests.support.process import LABQC

SERIES = 100
START = 1.5e9


def write_export(path, rows):
    """As a LIMS gives it: no ids, decimal commas and newest first, so that all must be sorted."""
    chance = random.Random(5725)
    with path.open("w") as file:
        file.write("Sample;Result;Unit;Date;Time\n")
        for row in reversed(range(rows)):
            moment = datetime.fromtimestamp(START + 60 * row, UTC)
            value = f"{chance.gauss(10, 0.1):.2f}".replace(".", ",")
            file.write(f"qc-{row % SERIES};{value};mg/l;{moment:%d.%m.%Y;%H:%M}\n")


def measure(folder, rows):
    """Seconds and processor seconds for each row, and peak megabytes, of the whole process."""
    folder.mkdir()
    control = '[controls.qc-{}]\nunit = "mg/L"\nreference = 10\nsigma_i = 0.1\n'
    (folder / "labqc.toml").write_text("".join(map(control.format, range(SERIES))))
    write_export(folder / "export.csv", rows)
    began = time.perf_counter()
    command = [LABQC, "import", "export.csv", "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        # Not wait4's peak: that starts from this process's own size at the fork.
        while not select.select([process.stdout], [], [], 0.2)[0]:
            peak = peak_memory(process)
        counts = json.loads(process.stdout.read())
        _, status, usage = os.wait4(process.pid, 0)
    assert (status, counts["stored"]) == (0, rows), counts
    worked = usage.ru_utime + usage.ru_stime
    return (time.perf_counter() - began) / rows, worked / rows, peak


def run(folder, quick):
    few, many = (1000, 10_000) if quick else (100_000, 1_000_000)
    small, small_work, small_memory = measure(folder / "few", few)
    large, work, memory = measure(folder / "many", many)
    yield Figure(
        f"`labqc import`: time a row, {many:,} rows against {few:,}",
        f"{large / small:.2f} × ({large * 1e6:.0f} µs against {small * 1e6:.0f} µs); "
        f"{work / small_work:.2f} × in processor time",
        "≤ 1.3 ×",
        large <= 1.3 * small,
    )
    yield Figure(
        "… peak memory",
        f"{memory:.0f} MB ({small_memory:.0f} MB for {few:,})",
        "< 300 MB",
        memory < 300,
    )
