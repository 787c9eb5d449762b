"""The benchmarks' lab: many controls in duplicate, their messages, and a filled database."""

import atexit
import json
import os
import random
import shutil
import tempfile
import time
from functools import cache
from itertools import count, islice
from pathlib import Path

from labqc.daemon.config.times import iso
from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.qc.sets import waiting_sets
from tests.support.labs import DAY, LocalLab

LONG_HISTORY = 10**6  # results; `--stored` sets it


def sizes(quick):
    """Of a short and a long history."""
    return (4000, 8000) if quick else (10**5, LONG_HISTORY)


def panel_tables(controls, analytes):
    listed = "".join(f"analytes.a{number} = {{}}\n" for number in range(analytes))
    return tables(controls).replace("unit =", f'preset = "panel"\n{listed}unit =')


def in_panels(stream, analytes):
    """The same results, with so many series to a control."""
    for message in map(json.loads, stream):
        control, analyte = divmod(int(message["control"][1:]), analytes)
        yield json.dumps(message | {"control": f"c{control}", "analyte": f"a{analyte}"}).encode()


def tables(series):
    settings = 'unit = "mg/kg"\nreplicates = 2\nreference = 50\nsigma_r = 0.4\nsigma_i = 0.6\n'
    return "".join(f"[controls.c{number}]\n{settings}" for number in range(series))


def messages(series, start, step, prefix="m"):
    """Endless results of about 200 bytes: a duplicate for each series in turn, `step` s apart.

    They scatter as the config says, so about one set in eight signals by chance.
    """
    chance = random.Random(5725)
    for number in count():
        level = chance.gauss(50, (0.6**2 - 0.4**2) ** 0.5)
        for replicate in (1, 2):
            result = {
                "id": f"{prefix}-{2 * number + replicate:08}",
                "control": f"c{number % series}",
                "value": round(chance.gauss(level, 0.4), 3),
                "unit": "mg/kg",
                "time": iso(round(start + step * (2 * number + replicate), 3)),
                "set": f"{prefix}-run-{number // series:05}",
                "replicate": replicate,
                "operator": f"op-{number // series % 3}",
                "instrument": "icp-1",
            }
            yield json.dumps(result).encode()


def filled(results, series=1000):
    """A SQLite file with four sets a day for each series up to yesterday. Copy it before use."""
    path = _store() / f"{results}-results-{series}-series.db"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=_store()) as folder:
            _fill(Path(folder, "labqc.db"), results, series)
            Path(folder, "labqc.db").rename(path)
    return path


@cache
def _store():
    """Ten million results take a quarter of an hour, so they can be kept for the day's next run."""
    if kept := os.environ.get("LABQC_FILLED"):
        return Path(kept)
    folder = Path(tempfile.mkdtemp(prefix="labqc-filled-"))
    atexit.register(shutil.rmtree, folder)
    return folder


def _fill(path, results, series):
    """The jobs run as they would in a daemon with this history, only less often."""
    lab = LocalLab(tables(series), f"sqlite:///{path}")
    step = DAY / (8 * series)
    lab.now = time.time() - DAY - step * results
    stream = islice(messages(series, lab.now, step, "h"), results)
    while batch := list(islice(stream, 10_000)):
        lab.now += step * len(batch)
        lab.send(*batch)
        _give_up_short_sets(lab)
    lab.now = time.time()
    _give_up_short_sets(lab)
    recompute(lab, range(1, series + 1))
    lab.db.close()


def _give_up_short_sets(lab):
    while True:
        with lab.db.read() as tx:
            if not waiting_sets(tx, due_by=lab.now, limit=1):
                return
        watch(lab)
