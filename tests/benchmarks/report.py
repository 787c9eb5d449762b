"""The report on May 2018 of the ICP-MS lab against `labqc status`, in processor time."""

import os
import statistics
import subprocess

from tests.benchmarks import Figure
from tests.support.icp_lab import import_icp, pages_of
from tests.support.process import LABQC


def processor_seconds(folder, *arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([LABQC, *arguments], cwd=folder, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return usage.ru_utime + usage.ru_stime


def run(folder, quick):
    for name, preset in (("with the preset", True), ("without it", False)):
        lab = folder / name
        import_icp(lab, preset=preset)
        report = ("report", "--month", "2018-05", "-o", "may.pdf")
        rounds = [
            (processor_seconds(lab, "status"), processor_seconds(lab, *report))
            for _ in range(1 if quick else 3)
        ]
        status, work = map(statistics.median, zip(*rounds, strict=True))
        pdf = lab / "may.pdf"
        yield Figure(
            f"The report on a month of 215 series, {name}, against `labqc status`",
            f"{work / status:.1f} × ({work:.1f} s against {status:.1f} s of processor time); "
            f"{pages_of(pdf)} pages, {pdf.stat().st_size / 1e6:.1f} MB",
            "≤ 20 ×",
            work <= 20 * status,
        )
