"""Record what a release promises: `python -m tests.releases.record`, once, when it is made.

It writes a folder named after the version, with a small filled database as SQL text, its config,
what that database exports, and every public name. Never edit or record a released folder again.
"""

import importlib
import inspect
import json
import sqlite3
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

from labqc.daemon.cli.main import app
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import access, incidents, limits, lots, releases, results, silences
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.lab.review.facts import Facts, digest_of
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.signing import sign
from labqc.daemon.lab.roles import Role
from labqc.daemon.lab.state.exports import COLUMNS
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.web.api.routes import describe
from labqc.daemon.web.app import make_app
from labqc.daemon.web.metrics.counters import Metrics
from labqc.storage.bulk import to_json
from tests.support.labs import DAY, HOUR, START, LocalLab

RELEASES = Path(__file__).parent
PASSWORD = "a test password"
CONFIG = """\
timezone = "Europe/Berlin"

[mqtt]
publish = "labqc"

[controls.gold]
unit = "g/t"
replicates = 2
reference = 10.9
sigma_r = "1%"
sigma_i = 0.2
expected_every = "2d"
rules = { "mean.trend" = true }
lots.L1.expires = 2036-12-31

[controls.till-1]
unit = "mg/kg"
baseline = 3
per_instrument = true
analytes.Cu = {}

[controls.standard]
preset = "panel"
unit = "mg/L"
analytes = { Ni = {}, Zn = {} }

[channels.lims]
type = "webhook"
url = "http://127.0.0.1:8080/qc"
"""


def exports(lab):
    return {kind: json.loads(to_json(lab.export(kind))) for kind in COLUMNS}


def public_names():
    lab = LocalLab(CONFIG)
    health = Health(database=True, active=True, broker=True)
    metrics = Metrics(lab, health)
    names = {*_commands(get_command(app), "labqc"), *_settings(Config, "config ")}
    for package in "labqc.rules", "labqc.rules.precision", "labqc.rules.studies":
        module = importlib.import_module(package)
        for name in module.__all__:
            found = getattr(module, name)
            if hasattr(found, "__members__"):
                parts = found.__members__
            else:
                parts = inspect.signature(found).parameters
            names |= {f"python {package}.{name} {part}" for part in parts}
    for path, methods in describe(make_app(lab, health, metrics), "")["paths"].items():
        for method, operation in methods.items():
            names.add(route := f"route {method.upper()} {path}")
            names |= {f"{route} {given['name']}" for given in operation.get("parameters", ())}
    kinds = (line.split() for line in metrics.scrape().decode().splitlines())
    return names | {f"metric {words[2]}" for words in kinds if words[1] == "TYPE"}


def _commands(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts if flag[0] == "-")
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _settings(kind, prefix):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (key := prefix + (field.alias or name))
            yield from _settings(field.annotation, f"{key}.")
    for inner in get_args(kind):
        yield from _settings(inner, prefix)


def _fill(lab):
    for day in range(11):
        lab.measure("gold", f"10.{85 + day % 4}", f"10.{95 - day % 3}", after=DAY, lot="L1")
    for value in 46.1, 44.9, 47.2, "<2", 45.8:
        lab.measure("till-1", value, analyte="Cu", instrument="icp-1", operator="op-1", set=None)
    releases.post_release(lab, "bar-1", Selection("gold"), None, "op-1")
    lab.measure("gold", 11.9, 11.5, 11.6, 11.7, 11.8, lot="L1")
    recompute(lab, [1])
    incidents.close(lab, 2, "op-1", "a dirty cupel", "cleaned")
    lab.send({"id": "fix", "corrects": "r3", "control": "gold", "value": "10.90"}, b"\xff?")
    results.set_excluded(lab, 1, True, "op-1", "spilled")
    results.note(lab, 1, "op-1", "new flux")
    limits.approve(lab, limits.propose(lab, 1, "op-1").id, "quality-lead", "review")
    silences.silence(lab, Selection("till-1"), lab.now + HOUR, "op-1", "service")
    lab.measure("gold", 10.9, lot="L1", set="waiting")
    access.add_user(lab, "quality-lead", Role.MANAGER, PASSWORD, "admin")
    _sign_off_a_panel(lab)
    new = lots.NewLot(control="gold", name="L2", old="L1")
    lots.add_lot(lab, new, "quality-lead", "a new bottle")


def _sign_off_a_panel(lab):
    """Of the month before, as imported history."""
    lab.send(
        [
            {"control": "standard", "analyte": name, "time": iso(START - day * DAY), "value": value}
            for day in range(15, 2, -1)
            for name, value in (("Ni", f"5.0{day % 7}"), ("Zn", f"20.{day % 5}"))
        ],
        alert=False,
    )
    month = Month.parse("2026-02")
    with lab.db.read() as tx:
        digest = digest_of(Facts.of_month(tx, lab.config, month).parts())
    sign(lab, month, digest, "quality-lead", "nothing to remark")


if __name__ == "__main__":
    folder = RELEASES / version("labqc")
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        filled = LocalLab(CONFIG, f"sqlite:///{scratch}/labqc.db")
        _fill(filled)
        with closing(sqlite3.connect(filled.db.path)) as db:
            (folder / "labqc.sql").write_text("\n".join(db.iterdump()) + "\n", encoding="utf-8")
        records = [{kind: record} for kind, each in exports(filled).items() for record in each]
    (folder / "exports.jsonl").write_text("".join(json.dumps(line) + "\n" for line in records))
    (folder / "labqc.toml").write_text(CONFIG)
    (folder / "names.txt").write_text("\n".join(sorted(public_names())) + "\n")
