"""Run the benchmarks, print their figures and put them into docs/performance.md.

Exits with 1 if a target is missed.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import filled
from tests.benchmarks.page import HEADER, record, row

USUAL = (
    "backlog",
    "latency",
    "analysers",
    "alerting",
    "late",
    "many_series",
    "growth",
    "pages",
    "gate",
    "sealing",
    "importing",
    "precision",
    "report",
    "nodes",
)
SIMULATIONS = ("alarms", "rosters")  # their figures stand beside the methods
ON_REQUEST = (*SIMULATIONS, "soak")

parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
parser.add_argument("names", nargs="*", help=f"of: {', '.join(USUAL + ON_REQUEST)}")
parser.add_argument("--quick", action="store_true", help="small sizes; the figures mean little")
parser.add_argument("--stored", type=int, default=filled.LONG_HISTORY, help="in a long history")
arguments = parser.parse_args()
for unknown in set(arguments.names) - {*USUAL, *ON_REQUEST}:
    parser.error(f"there is no benchmark {unknown}")

filled.LONG_HISTORY = arguments.stored

print(HEADER)
missed = False
for name in arguments.names or USUAL:
    rows = []
    with tempfile.TemporaryDirectory(prefix=f"labqc-{name}-") as folder:
        module = importlib.import_module(f"tests.benchmarks.{name}")
        for figure in module.run(Path(folder), arguments.quick):
            rows.append(row("" if rows else name, figure))
            print(rows[-1], flush=True)
            missed |= figure.met is False
    if not arguments.quick and name not in SIMULATIONS:
        record(name, rows, USUAL + ON_REQUEST)
sys.exit(missed and not arguments.quick)
