"""Run the benchmarks and print a Markdown table. Exits with 1 if a target is missed."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

USUAL = (
    "backlog",
    "latency",
    "analysers",
    "alerting",
    "growth",
    "many_series",
    "pages",
    "gate",
    "importing",
    "precision",
    "report",
    "nodes",
)
ON_REQUEST = ("alarms", "soak", "sealing")

parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
parser.add_argument("names", nargs="*", help=f"of: {', '.join(USUAL + ON_REQUEST)}")
parser.add_argument("--quick", action="store_true", help="small sizes; the figures mean little")
arguments = parser.parse_args()
for unknown in set(arguments.names) - {*USUAL, *ON_REQUEST}:
    parser.error(f"there is no benchmark {unknown}")

print("| what | measured | target | met |\n|---|---|---|---|")
missed = False
for name in arguments.names or USUAL:
    with tempfile.TemporaryDirectory(prefix=f"labqc-{name}-") as folder:
        module = importlib.import_module(f"tests.benchmarks.{name}")
        for figure in module.run(Path(folder), arguments.quick):
            met = {True: "yes", False: "**no**", None: ""}[figure.met]
            print(f"| {figure.what} | {figure.measured} | {figure.target} | {met} |", flush=True)
            missed |= figure.met is False
sys.exit(missed and not arguments.quick)
